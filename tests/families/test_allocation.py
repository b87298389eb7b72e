"""The allocation search against enumeration and the compact program, with thresholds forced so that every part runs."""

import itertools
import random

import numpy as np
import pytest

import locant
from locant.families.allocation import growth, search, shortlists
from locant.families.allocation.knapsack import Items, cheapest_cover
from locant.runtime.thresholds import forced_open

HEADER = "points towns\npoints sites\ntable fare[towns, sites]\nlet old = [s for s in sites if s.built]\n"
LOAD = "sum(t.demand * serves[t, s] for t in towns)"
TRIPS = "sum(t.demand * dist(t, s) * serves[t, s] for t in towns for s in G)"
FARES = "sum(fare[t, s] * serves[t, s] for t in towns for s in G)"
SERVED = "sum(t.demand * serves[t, s] for t in towns for s in G)"
OPENING = "sum(s.cost for s in F)"
CAPACITIES = [
    f"require {LOAD} <= s.capacity for s in G",
    f"require {LOAD} <= s.capacity for s in sites",
    f"require {LOAD} <= s.capacity for s in G if s.cost > 8",
    "require sum((1 + abs(fare[t, s])) * serves[t, s] for t in towns) <= s.capacity for s in G",
    "",
]
SIDE_RULES = [
    f"require {LOAD} >= s.capacity / 2 for s in F",
    "require serves[a, s] == serves[b, s] for a in towns for b in towns if a.team == 1 and b.team == 2 for s in G",
    f"require {OPENING} <= 30",
    f"require {FARES} <= count(towns)",
    f"require {FARES} >= 3 * count(towns)",
    "require sum(serves[t, s] for t in towns) <= count(towns) / 2 for s in G",
    "require sum(dist(t, s) * serves[t, s] for s in G) <= 5 for t in towns",
    "require serves[t, s] == 0 for t in towns for s in G if fare[t, s] > 4",
    "require s in F for s in old",
]
GOALS = [
    f"minimize {TRIPS}",
    f"minimize {TRIPS} + {OPENING}",
    f"minimize {FARES} + {OPENING} / 3 - 7",
    f"maximize 4 * {SERVED} - {TRIPS} - {OPENING}",
    f"maximize {SERVED}\nthen minimize {TRIPS}",
    f"minimize count(F)\nthen minimize {FARES}",
    f"minimize {TRIPS} + max({LOAD} for s in sites)",
    "minimize max(sum(dist(t, s) * serves[t, s] for s in G) for t in towns)",
]


def random_case(seed, towns, sites):
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    size = pick(["2", "3", "3", "at most 3", "at least 2", ""])
    options = ", ".join(f"{name} = true" for name in ("split", "optional", "nearest") if rng.random() < 0.22)
    lines = [
        f"choose {size} F from sites{pick(['', '', ' with radius = 6'])}\nlet G = {pick(['F', 'F', 'F + old'])}",
        f"assign towns to G as serves{options and ' with '}{options}",
        pick(CAPACITIES),
        pick(SIDE_RULES) if rng.random() < 0.5 else "",
        pick(GOALS),
    ]
    text = HEADER + "\n".join(lines)
    return text, locant.parse(text).bind(**random_data(rng, towns, sites))


def random_data(rng, towns, sites):
    demand = rng.integers(1, 9, towns)
    places = [{name: rng.integers(0, 8, count) for name in "xy"} for count in (towns, sites)]
    capacity = np.round(demand.sum() * rng.uniform(0.25, 0.55, sites))
    return {
        "towns": places[0] | {"demand": demand, "team": np.arange(towns)},
        "sites": places[1] | {"capacity": capacity, "cost": rng.integers(0, 20, sites), "built": np.eye(sites)[0]},
        "fare": rng.integers(-1, 7, (towns, sites)),
    }


def assert_agrees(text, problem, truth):
    with forced_open():
        found, rough = problem.solve(gap=1e-7), problem.solve(method="heuristic")
    assert found.status == truth.status, text
    if truth.status == "optimal":
        expected = [truth.objective, *truth.tie_breakers]
        assert [found.objective, *found.tie_breakers] == pytest.approx(expected, rel=1e-5, abs=1e-5), text
        sign = 1 if truth.sense == "minimize" else -1
        assert rough.verified and sign * (rough.objective - truth.objective) >= -1e-5, text
        assert rough.bound is None or sign * (rough.bound - truth.objective) <= 1e-5, text


@pytest.mark.parametrize("seed", range(10))
def test_tiny_models_agree_with_enumeration(seed):
    text, problem = random_case(seed, towns=4, sites=4)
    assert_agrees(text, problem, problem.solve(method="compact" if "split" in text else "enumerate", gap=1e-7))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 130))
def test_small_models_agree_with_the_compact_program(seed):
    text, problem = random_case(seed, towns=10, sites=6)
    assert_agrees(text, problem, problem.solve(method="compact", gap=1e-7))


def median(seed, extra="", options="", towns=24):
    rng = np.random.default_rng(seed)
    data = {name: rng.integers(1, 50, towns) for name in "xy"} | {"demand": rng.integers(1, 20, towns)}
    text = f"""points towns\nchoose 4 F from towns\nassign towns to F as serves {options}
        require {LOAD} <= {data["demand"].sum() // 4 + 3} for s in F\n{extra}
        minimize sum(floor(dist(t, s)) * serves[t, s] for t in towns for s in F)"""
    return text, locant.parse(text).bind(towns=data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_tree_alone_finds_the_optimum_of_a_tight_median(seed, monkeypatch):
    text, problem = median(seed, towns=16)
    monkeypatch.setattr(search.Prices, "anneal", lambda *given, **named: None)
    assert problem.explain()["structure"] == "capacitated allocation"
    assert_agrees(text, problem, problem.solve(method="compact", gap=1e-7))


def test_lists_grow_only_where_they_run_out(monkeypatch):
    text, problem = median(1, f"require {LOAD} >= 55 for s in F", "with split = true")
    truth, sizes, build = problem.solve(method="compact", gap=1e-7), [], shortlists.Shortlists.program
    monkeypatch.setattr(search, "_by_prices", lambda prices, _: (search.states(prices.problem.rules), np.inf))
    monkeypatch.setattr(
        growth.Shortlists, "program", lambda s, *a, **k: sizes.append(len(s.pairs)) or build(s, *a, **k)
    )
    with forced_open():
        assert problem.solve(gap=1e-7).objective == pytest.approx(truth.objective), text
    assert sizes[0] < max(sizes) < 24 * 24


def test_without_capacities_it_is_a_median(monkeypatch):
    monkeypatch.setattr(search, "Growth", None)
    monkeypatch.setattr(search, "Prices", None)
    towns = dict(zip("xy", np.random.default_rng(0).random((2, 40))))
    start = "points towns\nchoose 4 F from towns\n"
    trips = "assign towns to F as serves\nminimize sum(dist(t, s) * serves[t, s] for t in towns for s in F)"
    plain = locant.parse(start + "minimize sum(dist(t, F) for t in towns)").bind(towns=towns).solve(gap=0)
    assert locant.parse(start + trips).bind(towns=towns).solve(gap=0).objective == pytest.approx(plain.objective)


@pytest.mark.parametrize(
    "model",
    [
        f"let G = sites\nassign towns to G as serves\n{CAPACITIES[0]}\nminimize {FARES}",
        f"""choose 2 F from sites\nchoose 1 E from old\nlet G = F + E\nassign towns to G as serves
            {CAPACITIES[0]}\nminimize {TRIPS}""",
        f"""choose G from sites\neach k in old + [s for s in sites if s.cost > 14] {{
                assign towns to G as serves\nrequire {LOAD} <= s.capacity + k.cost for s in G\n}}
            minimize sum(s.cost for s in G) +
                sum(dist(t, s) * serves[k][t, s] for k in old for t in towns for s in G)""",
    ],
    ids=["standing sites", "a union", "copies"],
)
def test_other_kinds_of_facilities(model):
    problem = locant.parse(HEADER + model).bind(**random_data(np.random.default_rng(5), towns=8, sites=5))
    assert_agrees(model, problem, problem.solve(method="compact", gap=1e-7))


def test_held_sites_leave_the_assignment():
    _, problem = median(2, towns=16)
    plan = {"F": ["1", "2", "3", "4"]}
    found = problem.solve(fix=plan)
    assert found.method == "search"
    assert found.objective == problem.solve(fix=plan, method="compact").objective


@pytest.mark.parametrize("seed", range(20))
def test_the_knapsack_picks_the_cheapest_cover(seed):
    rng, items = np.random.default_rng(seed), Items.room_for(8, 8)
    items.worth[:], items.weight[:] = rng.random(8), rng.integers(0, 9, 8)
    need = float(rng.uniform(0.1, 1) * items.weight.sum())
    picks = np.array(list(itertools.product([0, 1], repeat=8)))
    best = (picks @ items.worth)[picks @ items.weight >= need].min()
    assert cheapest_cover(items, 0, 8, need, False) == pytest.approx(best)
    assert items.picked @ items.worth == pytest.approx(best)
    assert cheapest_cover(items, 0, 8, need, True) <= best + 1e-12


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("is_whole", [True, False])
def test_capacitated_covers_against_the_compact_program(seed, is_whole):
    rng = np.random.default_rng(seed)
    towns = {
        "x": rng.random(16),
        "y": rng.random(16),
        "demand": rng.integers(5, 40, 16) + (not is_whole) * rng.random(16),
    }
    sites = {
        "x": rng.random(7),
        "y": rng.random(7),
        "capacity": rng.integers(60, 130, 7),
        "cost": rng.integers(1, 4, 7),
    }
    for choice, option, goal in [
        ("2 G from sites with radius = 0.5", " with optional = true", f"maximize {SERVED}"),
        ("G from sites with radius = 0.7", " with split = true" * is_whole, "minimize sum(s.cost for s in G)"),
    ]:
        lines = ["points towns\npoints sites", f"choose {choice}", f"assign towns to G as serves{option}"]
        problem = locant.parse("\n".join([*lines, CAPACITIES[0], goal])).bind(towns=towns, sites=sites)
        with forced_open():
            found, truth = (problem.solve(method=method, gap=1e-7) for method in ("search", "compact"))
        assert (found.status, found.objective) == (truth.status, pytest.approx(truth.objective))
