"""Powers as cones and as tangent cuts."""

import pytest
from compiler.random_models import HEADER, random_data

import locant

LOADS = """
choose 2 F from sites with radius = 3
assign towns to F as a with optional = true
maximize fair([sum((t.demand + t.x / 7 + t.y / 11) * a[t, s] for t in towns) for s in F], {}, gini_average)"""


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(
    ("alpha", "has_cones"), [("1/2", True), ("2/7", True), ("1", False), ("2", True), ("5/2", True)]
)
def test_cones_and_tangents_agree_with_enumeration(alpha, has_cones):
    problem = locant.parse(HEADER + LOADS.format(alpha)).bind(**random_data(3, towns=7, sites=4))
    truth = problem.solve(method="enumerate").objective
    for method in ("compact", "cuts"):
        program = problem.explain(method=method)["program"]
        assert bool(program["cones"]) == (has_cones and method == "compact") != program["relaxation"]
        found = problem.solve(method=method, gap=1e-6)
        assert (found.status, found.objective) == ("optimal", pytest.approx(truth, rel=1e-6))


@pytest.mark.parametrize("method", ["compact", "cuts"])
@pytest.mark.parametrize(
    ("goal", "optimum"),
    [("minimize (x - 3) ^ 4 + 4 * x", 9), ("maximize x ^ (1/3) - x / 12", 4 / 3), ("minimize x ^ -2 + x / 4", 0.75)],
)
def test_a_continuous_optimum(goal, optimum, method):
    solution = locant.parse(f"var x with min = 0.5, max = 50\n{goal}").bind().solve(method=method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-4))


def test_a_number_over_a_load_is_its_inverse_power():
    text = HEADER + LOADS.split("maximize")[0]
    text += "minimize sum(3 / sum(sqrt(t.demand + t.x) * a[t, s] for t in towns) for s in F)"
    problem = locant.parse(text).bind(**random_data(3, towns=7, sites=4))
    truth = problem.solve(method="enumerate").objective
    for method in ("auto", "cuts"):
        assert problem.solve(method=method).objective == pytest.approx(truth, rel=1e-4)
