"""What the compiler makes of particular expressions, and what it refuses."""

import numpy as np
import pytest
from compiler.random_models import HEADER, assert_all_methods_agree, random_data

import locant
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.threshold import grid_units


def bound(text, seed=1):
    return locant.parse(HEADER + text).bind(**random_data(seed))


def test_a_factor_and_a_condition_give_the_same_program(tmp_path):
    choice = "choose 2 F from sites with radius = 2\n"
    bound(choice + "maximize sum(t.demand * covered(t, F) for t in towns)").write(tmp_path / "a.lp")
    bound(choice + "maximize sum(t.demand for t in towns if covered(t, F))").write(tmp_path / "b.lp")
    assert (tmp_path / "a.lp").read_text() == (tmp_path / "b.lp").read_text()


@pytest.mark.parametrize(
    ("objective", "structure"),
    [
        ("minimize sum(min(t.demand * dist(t, s) for s in F) for t in towns)", "a median problem"),
        ("maximize sum(exp(-dist(t, F)) for t in towns)", "a median problem"),
        ("minimize sum(dist(t, F) for t in towns) + sum(s.cost for s in F)", "plant location"),
        ("maximize min(-t.demand * dist(t, F) for t in towns)", "a center problem"),
        ("minimize count(t for t in towns if dist(t, F) > 2)", "a covering problem"),
        ("maximize sum(t.demand * captured(t, F, against = old) for t in towns)", "a covering problem"),
        ("maximize sum(dist(t, F) for t in towns)", "a general single-level model"),
    ],
)
def test_structures_are_found_from_the_terms(objective, structure):
    assert (
        assert_all_methods_agree(HEADER + f"choose 2 F from sites\n{objective}", random_data(6, towns=8, sites=7))
        == structure
    )


@pytest.mark.parametrize(
    ("coefs", "unit"),
    [([4, 6, 10], 2), ([0.3, 0.5], 0.1), ([2 / 3, 5 / 3], 1 / 3), ([1234567, 2], 1), ([1, np.sqrt(2), np.pi], 0)],
)
def test_the_grid_of_a_sum(coefs, unit):
    graph = TermGraph()
    total = (Affine.of_atoms(graph.binaries("y", len(coefs))) * np.array(coefs, dtype=float)).summed(
        np.array([0, len(coefs)])
    )
    assert grid_units(graph, total)[0] == pytest.approx(unit)


def test_an_unbounded_variable_under_a_condition_is_named():
    with pytest.raises(locant.NotSupported, match=r"(?s)a limit on `stock`, which is unbounded.*with max"):
        bound(
            "choose 2 F from sites\nvar stock[sites] with min = 0\nrequire stock[s] <= 1 for s in F\nminimize 0"
        ).solve()


def test_a_requirement_can_supply_the_limit():
    text = "choose 2 F from sites\nvar stock[sites] with min = 0\nrequire sum(stock[s] for s in sites) <= 7\n"
    problem = bound(text + "require stock[s] == 0 for s in sites - F\nmaximize sum(stock[s] for s in sites)")
    assert problem.solve().objective == pytest.approx(7)
    assert [big_m["largest"] for big_m in problem.explain()["big_m"]] == [7]


def test_a_refusal_underlines_the_expression():
    with pytest.raises(locant.NotSupported) as refusal:
        bound("var a with min = 0, max = 1\nvar b with min = 0, max = 1\nmaximize 1 + a * b").solve()
    assert refusal.value.diagnostics[0].span.text == "a * b"


def test_a_tiny_model_that_cannot_be_compiled_is_enumerated():
    solution = bound("choose 2 F from sites\nminimize F[1].cost - F[2].cost").solve()
    assert (solution.status, solution.method) == ("optimal", "enumerate")


def test_a_strict_limit_on_an_irrational_sum_excludes_the_tie():
    total = "sum(dist(t, F) for t in towns)"
    least = bound(f"choose 2 F from sites\nminimize {total}").solve(gap=0).objective
    text = f"choose 2 F from sites\nrequire {total} > {least!r}\nminimize {total}"
    assert bound(text).solve(method="compact").objective == bound(text).solve(method="enumerate").objective > least


def test_an_infinitely_good_plan_is_unbounded():
    assert bound("choose at most 2 F from sites\nmaximize sum(dist(t, F) for t in towns)").solve().status == "unbounded"


def test_an_impossible_requirement_names_its_row():
    solution = bound(
        "choose F from sites\nrequire covered(t, F, within = 0.5) for t in towns\nminimize count(F)"
    ).solve()
    assert solution.status == "infeasible"
    assert solution.diagnostics[0].message.startswith("no site covers `p")


def test_metres_far_from_the_origin_solve_like_the_unit_square():
    text, data = HEADER + "choose 2 F from sites\nmaximize sum(dist(t, F) ^ 2 for t in towns)", random_data(2)
    near = locant.parse(text).bind(**data).solve(gap=1e-7).objective
    for name in ("towns", "sites"):
        data[name] |= {"x": 1e4 * data[name]["x"] + 5e5, "y": 1e4 * data[name]["y"] + 5e6}
    assert locant.parse(text).bind(**data).solve(gap=1e-7).objective == pytest.approx(1e8 * near)


@pytest.mark.parametrize(
    "objective",
    [
        "minimize kolm_pollak([dist(t, F) for t in towns], towns.demand, 0.5)",
        "minimize sqrt(sum(dist(t, F) ^ 1.5 for t in towns) - 4)",
        "maximize 1 - 2 * log(1 + sum(dist(t, F) for t in towns))",
        "maximize sum(dist(t, F) for t in towns) ^ 0.5",
    ],
)
def test_monotone_functions_of_a_total(objective):
    structure = assert_all_methods_agree(
        HEADER + f"choose 2 F from sites\n{objective}", random_data(6, towns=8, sites=7)
    )
    assert structure == "a monotone function of a simpler objective"


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        ("var x\nminimize (x - 3) ^ 2 + 1", 1),
        ("var x with min = 0, max = 10\nmaximize sqrt(x) - x", 0.25),
        ("var x with min = 0.1\nminimize 1 / x + x", 2),
        ("var x\nminimize exp(x) - x", 1),
        ("var x with min = 0.5, max = 9\nmaximize 2 * log(x) - x + 2", 2 * np.log(2)),
    ],
)
def test_convex_functions_of_continuous_values(text, optimum):
    solution = locant.parse(text).bind().solve(gap=1e-6)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=2e-6))


def test_the_side_of_a_function_that_is_not_convex_is_refused():
    with pytest.raises(locant.NotSupported, match="rewarding a convex function"):
        locant.parse("var x with min = 0, max = 3\nmaximize x ^ 2 - x").bind().solve()


@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_a_market_share_by_attraction(sense):
    text = "def pull(t, S) = sum(1 / (1 + dist(t, s)) for s in S)\nchoose 2 F from sites\n"
    text += f"{sense} sum(t.demand * pull(t, F) / (pull(t, F) + pull(t, old)) for t in towns)"
    assert bound(text).solve(gap=1e-7).objective == pytest.approx(bound(text).solve(method="enumerate").objective)
