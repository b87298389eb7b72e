"""Wordings with one meaning take one route, to one optimum, in much the same memory."""

import tracemalloc

import numpy as np
import pytest
from compiler.random_models import HEADER, random_data

import locant
from locant.compiler.normal import normal_form
from locant.runtime.thresholds import forced_open

CHOOSE = "choose 3 F from sites\n"
OPEN = "var open[sites] with min = 0, max = 1, integer = true\n"
THREE_OPEN = OPEN + "require sum(open[s] for s in sites) == 3\n"
SHARES = "var x[towns, sites] with min = 0\nrequire sum(x[t, s] for s in sites) == 1 for t in towns\n"
LINKS = "require x[t, s] <= open[s] for t in towns for s in sites\n"
HAULS = "sum(t.demand * dist(t, s) * x[t, s] for t in towns for s in sites)"
FLOWS, CARRIAGE = SHARES.replace("== 1", "== t.demand"), HAULS.replace("t.demand * ", "")
ASSIGN = "assign towns to F as a\n"
NEAR_OPEN = "sum(open[s] for s in sites if dist(t, s) <= 2)"
WORST, TRAVEL = "max(t.demand * dist(t, F) for t in towns)", "sum(t.demand * dist(t, F) for t in towns)"
ABOVE = "require z >= t.demand * dist(t, F) for t in towns\n"


def covering(condition, decision=CHOOSE):
    return f"{decision}maximize sum(t.demand for t in towns if {condition})"


# The first of each is the plainest.
WORDINGS = {
    "center": [
        f"{CHOOSE}minimize {WORST}",
        f"{CHOOSE}var z\n{ABOVE}minimize z",
        f"{CHOOSE}var z with min = 0, max = 1e6\nrequire z >= {WORST}\nminimize z",
        f"{CHOOSE}var z with min = 0\nrequire t.demand * dist(t, F) - z <= 0 for t in towns\nminimize z",
        f"{CHOOSE}var z with min = 0\nrequire z / t.demand >= min(dist(s, t) for s in F) for t in towns\nminimize z",
        f"{CHOOSE}var z\nvar d[towns]\nrequire d[t] >= dist(t, F) for t in towns\n"
        "require z >= t.demand * d[t] for t in towns\nminimize z",
        f"{CHOOSE}{ASSIGN}minimize max(t.demand * dist(t, s) * a[t, s] for t in towns for s in F)",
        f"{THREE_OPEN}{SHARES.replace('= 0', '= 0, integer = true')}{LINKS}var z\n"
        "require z >= t.demand * sum(dist(t, s) * x[t, s] for s in sites) for t in towns\nminimize z",
    ],
    "median": [
        f"{CHOOSE}minimize {TRAVEL}",
        f"{CHOOSE}minimize sum(min(t.demand * dist(t, s) for s in F) for t in towns)",
        f"{CHOOSE}var d[towns] with min = 0\nrequire d[t] >= dist(t, F) for t in towns\n"
        "minimize sum(t.demand * d[t] for t in towns)",
        f"{CHOOSE}var z\nrequire z == {TRAVEL}\nminimize z",
        f"{THREE_OPEN}minimize sum(t.demand * dist(t, [s for s in sites if open[s] == 1]) for t in towns)",
        f"{THREE_OPEN}minimize sum(t.demand * min(dist(t, s) for s in sites if open[s]) for t in towns)",
        f"{CHOOSE}{ASSIGN}minimize sum(t.demand * dist(t, s) * a[t, s] for t in towns for s in F)",
        f"{CHOOSE}assign towns to F as a with split = true\n"
        "minimize sum(sum(a[t, s] * dist(t, s) * t.demand for t in towns) for s in F)",
        f"{CHOOSE}assign towns to F as a with nearest = true\n"
        "minimize sum(t.demand * sum(dist(t, s) for s in F if a[t, s] == 1) for t in towns)",
        f"{THREE_OPEN}{SHARES}{LINKS}minimize {HAULS}",
        f"{THREE_OPEN}{SHARES.replace('==', '>=')}{LINKS}minimize {HAULS}",
        f"{THREE_OPEN}{FLOWS}require x[t, s] <= t.demand * open[s] for t in towns for s in sites\nminimize {CARRIAGE}",
    ],
    "plants": [
        f"choose F from sites\nminimize {TRAVEL} + sum(9 * s.cost for s in F)",
        f"{OPEN}{SHARES}{LINKS}minimize sum(9 * s.cost * open[s] for s in sites) + {HAULS}",
        f"{OPEN}var x[sites, towns] with min = 0, max = 1\nrequire sum(x[s, t] for s in sites) == 1 for t in towns\n"
        "require sum(x[s, t] for t in towns) <= count(towns) * open[s] for s in sites\n"
        "minimize sum(9 * s.cost * open[s] + sum(t.demand * dist(s, t) * x[s, t] for t in towns) for s in sites)",
    ],
    "capacities": [
        "choose F from sites\nassign towns to F as x with split = true\n"
        "require sum(t.demand * x[t, s] for t in towns) <= 9 * s.reach for s in F\n"
        f"minimize sum(s.cost for s in F) + {HAULS.replace('sites', 'F')}",
        f"{OPEN}{SHARES}require sum(t.demand * x[t, s] for t in towns) <= 9 * s.reach * open[s] for s in sites\n"
        f"minimize sum(s.cost * open[s] for s in sites) + {HAULS}",
        f"{OPEN}{FLOWS}require sum(x[t, s] for t in towns) <= 9 * s.reach * open[s] for s in sites\n"
        f"minimize sum(s.cost * open[s] for s in sites) + {CARRIAGE}",
    ],
    "table": [
        f"distance fare\n{CHOOSE}minimize {TRAVEL}",
        f"{CHOOSE}minimize sum(t.demand * min(fare[t, s] for s in F) for t in towns)",
        f"{CHOOSE}{ASSIGN}minimize sum(t.demand * fare[t, s] * a[t, s] for t in towns for s in F)",
    ],
    "table cover": [
        covering("covered(t, F, within = 0)", f"distance fare\n{CHOOSE}"),
        covering("any(fare[t, s] <= 0 for s in F)"),
    ],
    "cover": [
        covering("covered(t, F, within = 2)"),
        covering("any(dist(t, s) <= 2 for s in F)"),
        covering("not all(2 < dist(s, t) for s in F)"),
        covering("count(s for s in F if dist(t, s) <= 2) > 0"),
        covering("dist(t, F) <= 2"),
        covering("not min(dist(t, s) for s in F) > 2"),
        covering(f"{NEAR_OPEN} >= 1", THREE_OPEN),
        *(
            f"{THREE_OPEN}var y[towns] with min = 0, max = 1{whole}\nrequire {row} for t in towns\n"
            "maximize sum(t.demand * y[t] for t in towns)"
            for whole, row in (("", f"y[t] <= {NEAR_OPEN}"), (", integer = true", f"{NEAR_OPEN} - y[t] >= 0"))
        ),
        f"{CHOOSE}var y[towns] with max = 1\nrequire y[t] <= covered(t, F, within = 2) for t in towns\n"
        "maximize sum(t.demand * y[t] for t in towns)",
        f"{CHOOSE}var y[towns] with min = 0, max = 1, integer = true\n"
        "require dist(t, F) <= 2 + 1000 * (1 - y[t]) for t in towns\nmaximize sum(t.demand * y[t] for t in towns)",
        f"{THREE_OPEN}var missed[towns] with min = 0, max = 1\nrequire {NEAR_OPEN} + missed[t] >= 1 for t in towns\n"
        "maximize sum(t.demand * (1 - missed[t]) for t in towns)",
        "choose 3 F from sites with radius = 2\nassign towns to F as a with optional = true\n"
        "maximize sum(t.demand * a[t, s] for t in towns for s in F)",
    ],
    "strict cover": [covering("dist(t, F) < 2"), covering("any(dist(t, s) < 2 for s in F)")],
    "backup cover": [
        covering("covered(t, F, within = 2, times = 2)"),
        covering("count(s for s in F if dist(t, s) <= 2) >= 2"),
        covering("sum(open[s] * (dist(t, s) <= 2) for s in sites) > 1", THREE_OPEN),
    ],
    "set cover": [
        "choose F from sites\nrequire covered(t, F, within = 3) for t in towns\nminimize sum(s.cost for s in F)",
        f"{OPEN}require {NEAR_OPEN.replace('2', '3')} >= 1 for t in towns\n"
        "minimize sum(s.cost * open[s] for s in sites)",
    ],
    "dispersion": [
        f"{CHOOSE}maximize min(dist(a, b) for a in F for b in F if a != b)",
        f"{CHOOSE}var z\nrequire z <= dist(a, b) for a in F for b in F if a != b\nmaximize z",
    ],
    "placed cover": [
        covering(condition, "place 2 F\n")
        for condition in (
            "covered(t, F, within = 1)",
            "any(dist(t, s) <= 1 for s in F)",
            "count(s for s in F if dist(t, s) <= 1) != 0",
        )
    ],
    "placed backup": [
        covering("covered(t, F, within = 1, times = 2)", "place 2 F\n"),
        covering("count(s for s in F if dist(t, s) <= 1) > 1", "place 2 F\n"),
    ],
    "placed center": [
        f"place 1 F\nminimize {WORST}",
        f"place 1 F\nvar z with min = 0\n{ABOVE}minimize z",
    ],
    "placed median": [
        f"place 1 F\nminimize {TRAVEL}",
        f"place 1 F\n{ASSIGN}minimize sum(t.demand * dist(t, s) * a[t, s] for t in towns for s in F)",
    ],
}


def bound(text, data=None):
    return locant.parse(HEADER + text).bind(**(data or random_data(3, towns=9, sites=7)))


def pairs(*names):
    return [
        pytest.param(WORDINGS[name][0], text, id=f"{name} {k}")
        for name in names
        for k, text in enumerate(WORDINGS[name][1:], start=1)
    ]


def route(problem):
    found = problem.explain()
    return found["structure"], found["method"], found["how"]


@pytest.mark.parametrize(("plain", "other"), pairs(*WORDINGS))
def test_one_route_and_one_optimum(plain, other):
    problems = bound(plain), bound(other)
    assert route(problems[1]) == route(problems[0])
    expected, found = (problem.solve(gap=1e-7) for problem in problems)
    assert (found.status, found.verified, found.method) == ("optimal", True, expected.method)
    assert found.objective == pytest.approx(expected.objective, rel=1e-6)


def peak_of(text, data):
    problem = bound(text, data)
    tracemalloc.start()
    try:
        assert problem.solve(gap=0.05).status == "optimal"
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "size"), [("center", 400), ("median", 400), ("table", 400), ("cover", 1500)])
def test_at_most_twice_the_memory(name, size):
    data, rng = random_data(0, size, size), np.random.default_rng(0)
    for points in (data["towns"], data["sites"]):
        points["x"], points["y"] = rng.uniform(0, 30, (2, size))
    data["fare"] = np.hypot(*(data["towns"][axis][:, None] - data["sites"][axis] for axis in "xy"))
    plain, *others = WORDINGS[name]
    peak_of(plain, data)
    least = peak_of(plain, data)
    # A `var` for each pair is itself as large as the plain wording's whole solve.
    ratios = {text: peak_of(text, data) / least for text in others if "var x" not in text}
    assert max(ratios.values()) <= 2, ratios


def test_an_eliminated_var_has_its_value_for_ties_and_reports():
    text = f"{CHOOSE}var z\n{ABOVE}minimize z\nthen minimize {TRAVEL} + z\nreport twice = 2 * z"
    found = bound(text).solve()
    expected = bound(f"{CHOOSE}minimize {WORST}\nthen minimize {TRAVEL} + {WORST}").solve(method="enumerate")
    assert (found.status, found.method) == ("optimal", "search")
    assert [found.decisions["z"], *found.tie_breakers] == pytest.approx([expected.objective, *expected.tie_breakers])
    assert found.reports["twice"] == pytest.approx(2 * expected.objective)


def test_exports_keep_the_wording(tmp_path):
    problem = bound(
        f"{THREE_OPEN}var z\nrequire z >= dist(t, [s for s in sites if open[s]]) for t in towns\nminimize z"
    )
    assert {"open", "z"} <= set(problem.to_linopy().variables)
    assert problem.explain()["program"] == {"method": "compact", **problem.write(tmp_path / "center.lp")}


@pytest.mark.parametrize(
    "text",
    [
        f"{CHOOSE}var z with max = 99\n{ABOVE}maximize z",
        f"{CHOOSE}var z\n{ABOVE}minimize abs(z - 50)",
        f"{CHOOSE}var z\n{ABOVE}require z * z >= 900\nminimize z",
        f"{CHOOSE}var z\nrequire (t.demand - 4) * z >= -dist(t, F) for t in towns\nminimize z",
        f"{CHOOSE}{ASSIGN}require sum(a[t, s] for t in towns) <= 3 for s in F\n"
        "minimize sum(dist(t, s) * a[t, s] for t in towns for s in F)",
        f"{CHOOSE}{ASSIGN}minimize max(sum(t.demand * a[t, s] for t in towns) for s in F)",
        f"{CHOOSE}assign towns to F as a with nearest = true\n"
        "minimize sum(fare[t, s] * a[t, s] for t in towns for s in F)",
    ],
)
def test_a_decision_with_more_to_say_stays(text):
    assert normal_form(bound(text)._task) is None


@pytest.mark.parametrize(
    ("text", "status", "objective"),
    [
        (
            "choose at most 1 F from sites\nvar z\nrequire z >= 1 for s in sites if s.cost < 0\nminimize z",
            "unbounded",
            None,
        ),
        (f"{CHOOSE}var z with max = 0.1\n{ABOVE}minimize z", "infeasible", None),
        (f"choose F from sites\nvar z with min = 0\n{ABOVE}minimize count(F) + 0 * z", "optimal", 1),
        (
            f"choose F from sites\n{ASSIGN}minimize count(F) + min(0, sum(a[t, s] for t in towns for s in F))",
            "optimal",
            1,
        ),
    ],
)
def test_infinite_bounds_are_left_to_the_model_as_written(text, status, objective):
    found = bound(text).solve()
    assert (found.status, found.objective if objective else None) == (status, objective)


RADII = ["2", "sqrt(5)", "0", "-1", "inf", "0 / 0", "t.demand / 2", "2 / (t.demand - 3)", "s.reach"]
LOOPS = [
    "any({} for s in F)",
    "all({} for s in F + old)",
    "count(s for s in F if {} and s.cost > 1)",
    "sum(s.cost * ({}) for s in F)",
    'count(s for s in [sites["p0"], sites["p0"]] if {})',
]
CONDITIONS = ["dist(t, s) <= {}", "{} > dist(t, s)", "not dist(s, t) > {}", "not dist(t, s) >= {}", "dist(t, s) > {}"]


@pytest.mark.parametrize(
    "decision",
    [
        "choose F from sites",
        "choose F from sites with radius = 1, distance = manhattan",
        "distance fare\nchoose F from sites",
        "table hours[towns, towns]\ndistance hours\nchoose F from towns",
    ],
)
def test_the_evaluator_gives_each_loop_the_value_that_all_its_pairs_give(decision):
    figures = [loop.format(c.format(r)) for loop in LOOPS for c in CONDITIONS for r in RADII]
    figures += ["min(dist(t, s) for s in F)", "min(dist(s, t) for s in F if s.cost > 2)"]
    lines = [f"report r{k} = [{figure} for t in towns]" for k, figure in enumerate(figures)]
    data, rng = random_data(5, towns=8, sites=8), np.random.default_rng(0)
    data["fare"] = np.where(rng.random((8, 8)) < 0.3, np.inf, data["fare"])
    text = "\n".join([HEADER, decision, "minimize count(F)", *lines])
    if "hours" in decision:
        data["towns"], data["hours"] = data["sites"], data["fare"]
        text = text.replace("s in sites if", "s in towns if").replace('sites["', 'towns["')
    task = locant.parse(text).bind(**data)._task
    instance, equivalent = task.instance, task.instance.equivalent

    def values(plan):
        instance.constants.clear()
        evaluate = task.evaluator({task.slots[0]: plan})
        return np.array([evaluate(report.value).items for report in instance.model.reports])

    for plan in (np.zeros(8), (rng.random(8) < 0.6) * 1.0):
        instance.equivalent = lambda node: node
        expected, instance.equivalent = values(plan), equivalent
        with forced_open():
            wrong = np.flatnonzero((values(plan) != expected).any(axis=1))
        assert [figures[k] for k in wrong] == []


@pytest.mark.parametrize("solver", ["auto", "scip"])
def test_an_infinitely_good_plan_is_seen_also_by_the_program_as_written(solver):
    text = """points T
var y[T] with min = 0, max = 1, integer = true
let F = [s for s in T if y[s] == 1]
require sum(y[s] for s in T) == 1
maximize min(dist(a, b) for a in F for b in F if a != b)"""
    towns = {"x": [0, 1, 3], "y": [0, 0, 0]}
    assert locant.parse(text).bind(T=towns).solve(solver=solver).status == "unbounded"
