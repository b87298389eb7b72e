"""A continuous `var` is right in any units, with no limits or with loose ones."""

from functools import cache

import numpy as np
import pytest

import locant

HEAD = """param length = 1
param mass = 1
param loose = inf
param M = 1
points towns
"""
FLOWS = """var x[towns, towns] with min = 0, max = loose
def out(s) = sum(x[t, s] for t in towns)
let travel = sum(dist(t, s) * x[t, s] for t in towns for s in towns)
"""
SERVED = "require sum(x[t, s] for s in towns) {} t.demand for t in towns\n"
LEVEL = "choose 2 F from towns with radius = 0.3 * length\nvar z with min = -loose, max = loose\n"

# Each with the powers of length and of mass in its objective.
MODELS = {
    "center": (f"{LEVEL}require z >= t.demand * dist(t, F) for t in towns\nminimize z", 1, 1),
    "dispersion": (
        f"{LEVEL}require z <= dist(u, v) for u in F for v in F if u != v\nrequire z <= 9 * length\nmaximize z",
        1,
        0,
    ),
    "worst_saving": (f"{LEVEL}require z <= t.demand * (2 * length - dist(t, F)) for t in towns\nmaximize z", 1, 1),
    "negative": (f"{LEVEL}require z >= dist(t, F) - 3 * length for t in towns\nminimize z", 1, 0),
    "chain": (
        f"{LEVEL}var u[towns] with max = loose\nrequire u[t] >= dist(t, F) for t in towns\n"
        "require z >= sum(t.demand * u[t] for t in towns)\nminimize z",
        1,
        1,
    ),
    "capacities": (
        f"choose F from towns\n{FLOWS}{SERVED.format('==')}require out(s) <= 150 * mass * (s in F) for s in towns\n"
        "minimize travel + 20 * length * mass * count(F)",
        1,
        1,
    ),
    "balance": (
        f"choose 3 F from towns\n{FLOWS}require sum(x[t, s] for s in towns) - t.demand == 0 for t in towns\n"
        "require out(s) - 150 * mass * (s in F) <= 0 for s in towns\nminimize travel",
        1,
        1,
    ),
    "fixed_charge": (
        f"{FLOWS}{SERVED.format('==')}minimize travel + 20 * length * mass * sum(out(s) > 0 for s in towns)",
        1,
        1,
    ),
    "sales": (
        f"choose 2 F from towns\n{FLOWS}{SERVED.format('<=')}require out(s) <= 120 * mass * (s in F) for s in towns\n"
        "maximize 0.5 * length * sum(out(s) for s in towns) - travel",
        1,
        1,
    ),
    "deviation": (f"{LEVEL}minimize sum(abs(z - t.demand * dist(t, F)) for t in towns)", 1, 1),
    "written_big_m": (
        f"{LEVEL}require z >= dist(t, s) - 5000 * (1 - (s in F)) * max(1, length) for t in towns for s in towns\n"
        "require z >= 0\nminimize z",
        1,
        0,
    ),
    "lopsided": (
        "choose 2 F from towns\nvar z with max = loose\nrequire z >= dist(t, F) for t in towns\nminimize z",
        1,
        0,
    ),
    "squares": ("var z with min = -loose, max = loose\nminimize sum((z - t.demand) ^ 2 for t in towns)", 0, 2),
    "tie_breaker": (
        f"{LEVEL}require z >= dist(t, F) for t in towns\nminimize z\nthen maximize sum(s.demand for s in F) / mass",
        1,
        0,
    ),
    "shipper": (
        "leader us {\nchoose 2 F from towns\nmaximize sum(s.demand * out(s) for s in towns)\n}\n"
        f"follower them {{\nvar x[towns, towns] with min = 0, max = loose\n{SERVED.format('==')}"
        "require out(s) <= 250 * mass * (s in F) for s in towns\n"
        "minimize sum(dist(t, s) * x[t, s] for t in towns for s in towns)\n}\n"
        "def out(s) = sum(x[t, s] for t in towns)",
        0,
        2,
    ),
}
UNITS = [(1e-8, 1e-7), (1e-15, 1), (1, 1e-15), (1e-4, 1e-3), (1e6, 1e7), (1, 1e13), (1e12, 1e-12), (1e-12, 1e12)]


def bound(text, length=1.0, mass=1.0, seed=4, count=6, **given):
    rng = np.random.default_rng(seed)
    towns = {axis: length * rng.random(count) for axis in "xy"} | {"demand": mass * rng.integers(10, 90, count)}
    return locant.parse(HEAD + text).bind(towns=towns, length=length, mass=mass, **given)


@cache
def in_plain_units(name):
    found = bound(MODELS[name][0]).solve(gap=1e-6)
    assert found.status == "optimal"
    return found.objective


def assert_right(name, length, mass, loose, **options):
    text, lengths, masses = MODELS[name]
    found = bound(text, length, mass, loose=loose).solve(gap=1e-6, time_limit=60, **options)
    expected = pytest.approx(in_plain_units(name), rel=1e-5)
    value = found.objective and found.objective / (length**lengths * mass**masses)
    assert (found.status, value) == ("optimal", expected), (found.status, value, expected, length, mass, loose, options)


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("name", MODELS)
def test_the_ends_of_the_range(name):
    assert_right(name, 1e-8, 1e-7, 1e7)
    assert_right(name, 1e6, 1e7, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_any_units_and_limits(name):
    for length, mass in UNITS:
        for loose in (np.inf, 1e30):
            assert_right(name, length, mass, loose)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_method_and_solver(name):
    methods = set(bound(MODELS[name][0]).explain()["methods"]) - {"heuristic"}
    for units in ((1e-8, 1e-7, 1e7), (1e6, 1e7, np.inf)):
        for method in sorted(methods):
            assert_right(name, *units, method=method)
        assert_right(name, *units, solver="scip")


def test_the_evaluator_rejects_zero_for_a_tiny_bound():
    problem = bound(MODELS["center"][0], 1e-8, 1e-7)
    best = problem.solve()
    assert problem.solve(fix=best.decisions).verified
    assert problem.solve(fix={**best.decisions, "z": 0.0}).status == "infeasible"


def test_a_model_of_ordinary_size_keeps_the_absolute_tolerance():
    problem = locant.parse("var z\nrequire z >= 0\nrequire z <= 5\nmaximize z").bind()
    assert problem.solve(fix={"z": -9e-7}).verified
    assert problem.solve(fix={"z": -2e-6}).status == "infeasible"


@pytest.mark.parametrize("method", ["auto", "compact", "enumerate"])
@pytest.mark.parametrize("goal", ["sum", "max"])
def test_a_tie_breaker_keeps_a_tiny_first_objective(goal, method):
    text = f"choose 2 F from towns\nminimize {goal}(t.demand * dist(t, F) for t in towns)"
    tied = bound(text + "\nthen maximize sum(dist(t, F) for t in towns)", 1e-9, 1e-7).solve(method=method)
    assert (tied.status, tied.objective / 1e-16) == ("optimal", pytest.approx(bound(text).solve().objective))


@pytest.mark.parametrize("method", ["compact", "cuts"])
@pytest.mark.parametrize("var", ["", "var z", "var z with integer = true"])
def test_weights_that_lie_far_apart(var, method):
    def text(var):
        weighted = "(1e12 if t.demand > 80 else 100) * t.demand * dist(t, F) for t in towns"
        return "choose 4 F from towns\n" + (
            f"{var}\nrequire z >= {weighted}\nminimize z" if var else f"minimize max({weighted})"
        )

    optimum = bound(text("")).solve(method="enumerate").objective
    found = bound(text(var)).solve(method=method, gap=1e-6)
    assert optimum < 1e4
    assert (found.status, found.objective) == (
        "optimal",
        pytest.approx(np.ceil(optimum) if "integer" in var else optimum),
    )


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_whole_number_past_the_solvers_precision(solver):
    text = MODELS["center"][0].replace("max = loose", "max = loose, integer = true")
    found = bound(text, 1e6, 1e6).solve(solver=solver, gap=1e-6)
    assert (found.status, found.objective / 1e12) == ("optimal", pytest.approx(in_plain_units("center")))


def test_a_vast_limit_that_does_bind():
    text = "var x with min = 0, max = 1e25\nvar y with min = 0\nrequire y <= x + 3\nmaximize y"
    found = locant.parse(text).bind().solve()
    assert (found.status, found.objective) == ("optimal", pytest.approx(1e25))


def test_a_big_m_that_does_bind():
    text = "var y with min = 0, max = 1, integer = true\nvar x\nrequire x <= 2 + 1e13 * y\nmaximize x - 5 * y"
    found = locant.parse(text).bind().solve()
    assert (found.status, found.objective) == ("optimal", pytest.approx(1e13))


def test_a_tiny_limit_holds_too():
    problem = locant.parse("var z with min = 1e-12, max = 3e-12\nmaximize z").bind()
    assert problem.solve().objective == pytest.approx(3e-12, abs=0)
    with pytest.raises(locant.LocantError, match="`z`"):
        problem.solve(fix={"z": 1e-9})


def test_costs_that_no_scale_can_show_leave_a_gap_and_a_note():
    text = """points towns
choose 2 F from towns
var a with min = 0, max = 1, integer = true
var b with min = 0, max = 1, integer = true
require a >= b
minimize 1e22 * (a - b) - sum(s.demand for s in F)"""
    demand = np.array([5.0, 9.0, 2.0, 7.0, 3.0])
    found = locant.parse(text).bind(towns={"x": demand, "y": demand, "demand": demand}).solve(method="compact")
    assert found.status == "feasible" and (found.bound is None or found.bound <= -16)
    assert any(note.message.startswith("nothing more is proved") for note in found.diagnostics)


@pytest.mark.parametrize("unit", [1.0, 1.2e3, 1.2e6, 1.2e9])
def test_a_small_cost_along_a_long_range(unit):
    text = f"""var a with min = 0, max = {9 * unit}
var b with min = 0, max = {8 * unit}
var c with min = 0, max = {12 * unit}
require a + b + c <= {7 * unit}
minimize (a + b + c) / {unit} + 3 * (a < {unit}) + 9 * (a + b < {3 * unit}) + 15 * (a + b < {5 * unit})"""
    found = locant.parse(text.replace("minimize ", "minimize 4.1e-6 * (") + ")").bind().solve()
    assert (found.status, found.objective / 4.1e-6) == ("optimal", pytest.approx(5, rel=1e-4))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_faint_row_against_a_nearest_distance_is_not_lost_in_the_tolerance(solver):
    text = "points T\nchoose 1 F from T\nvar z[T] with min = 0\nrequire z[t] == t.w * dist(t, F) for t in T\n"
    towns = {"x": [0.0, 1.0, 3.0], "y": [0.0, 0.0, 0.0], "w": [2e-3, 1e-3, 2e-7]}
    problem = locant.parse(text + "minimize sum(z[t] for t in T)").bind(T=towns)
    assert problem.solve(method="compact", solver=solver).objective == pytest.approx(1e-3 + 6e-7, rel=1e-7)


@pytest.mark.parametrize("unit", [1.0, 1e-15])
def test_a_least_distance_that_is_0_in_most_plans(unit):
    towns = {"x": np.arange(12.0), "y": np.zeros(12), "w": np.full(12, unit)}
    sites = {"x": [*np.arange(12.0), 2.5, 7.25], "y": np.zeros(14)}
    text = "points T\npoints S\nchoose 2 F from S\nmaximize min(t.w * dist(t, F) for t in T)"
    solution = locant.parse(text).bind(T=towns, S=sites).solve()
    assert (solution.status, solution.objective / unit) == ("optimal", pytest.approx(0.25))
