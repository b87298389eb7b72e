"""The fair covering search against enumeration and the compact program."""

import itertools
import math
import threading
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

import locant
from locant.data import ragged
from locant.families.fair import search, tree
from locant.families.fair.problem import Average, Fair, Utility
from locant.families.fair.search import fair_heuristic, solve_fair
from locant.families.fair.worth import POLE, Worths, worth
from locant.runtime.jit import runner
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

MODEL = """
points towns
{facilities}
assign towns to schools as attends {options}
let loads = [sum(t.demand * attends[t, s] for t in towns) for s in schools]
{objective}
"""
CHOSEN, OPTIONAL = "choose 3 schools from towns with radius = 0.35", "with optional = true"


def bound_model(objective, facilities=CHOSEN, options=OPTIONAL, seed=0, size=6):
    rng = np.random.default_rng(seed)
    towns = pd.DataFrame(rng.random((size, 4)) * [1, 1, 9, 0.5], columns=["x", "y", "demand", "reach"])
    return locant.parse(MODEL.format(facilities=facilities, options=options, objective=objective)).bind(towns=towns)


def assert_agree(problem, method):
    found, wanted = problem.solve(method="columns", gap=1e-7), problem.solve(method=method, gap=1e-7)
    assert found.status == wanted.status
    if wanted.objective is not None:
        assert found.objective == pytest.approx(wanted.objective, rel=2e-6)
        assert found.bound == pytest.approx(wanted.objective, rel=2e-6)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    sites, clients = rng.integers([1, 3], [7, 9]).tolist()
    reach = rng.random((sites, clients)) < rng.choice([0.3, 0.5, 0.8])
    weight = rng.integers(0, 5, clients) if rng.random() < 0.4 else rng.lognormal(0, rng.choice([0.3, 2]), clients)
    weight = np.append(1.0, weight[1:]) * rng.choice([1e-12, 1, 1e12])
    shares = rng.random() < 0.4
    most = min(int(rng.integers(2, 5)), 3 if shares else sites)
    averages = {}
    for count in range(rng.choice([1, most, most]), most + 1):
        ranks = [np.eye(count)[0], np.ones(count), np.sort(rng.random(count))[::-1], np.arange(count, 0, -1.0) // 2]
        averages[count] = Average(np.maximum(ranks[seed % 4], np.eye(count)[0]), 0.0)
    required = (np.arange(sites) == 0) & (not shares and rng.random() < 0.3)
    utility = Utility(rng.choice([0, 0, 0.5, 1, 2, 6]), rng.choice([0, 0, 0, weight[0]]))
    site, client = np.nonzero(reach)
    return Fair(ragged.grouped(site, sites), client, weight, utility, averages, required, shares, rng.random() < 0.25)


def ringed_problem(seed):
    """Sites reach neighbours on odd rings of like clients, so that relaxations take halves of clusters."""
    rng = np.random.default_rng(seed)
    rings = [[3, 3, 3], [3, 5], [5, 5], [3, 7]][rng.integers(4)]
    reach = block_diag(*(np.eye(size) + np.roll(np.eye(size), 1, axis=1) for size in rings)) > 0
    site, client = np.nonzero(reach | (rng.random(reach.shape) < rng.choice([0, 0.05, 0.15])))
    count, shares = int(rng.integers(3, 6)), rng.random() < 0.25
    count = min(count, 4) if shares else count
    average = Average([np.eye(count)[0], np.ones(count), np.arange(count, 0, -1.0)][seed % 3], 0.0)
    weight, utility = rng.uniform(1, rng.choice([1, 1.3, 3]), len(reach)), Utility(rng.choice([0.5, 1, 3]))
    required, serves_all = np.zeros(len(reach), dtype=bool), rng.random() < 0.15
    return Fair(
        ragged.grouped(site, len(reach)), client, weight, utility, {count: average}, required, shares, serves_all
    )


def best_value(problem):
    pick = itertools.combinations_with_replacement if problem.shares_sites else itertools.combinations
    best = -math.inf
    for count, average in problem.averages.items():
        for sites in pick(range(problem.sites), count):
            reach, loads = problem.reach(np.array(sites)), np.zeros((1, count))
            if problem.required[list(sites)].sum() < problem.required.sum():
                continue
            for client, weight in enumerate(problem.weight):
                if reach[:, client].any() or problem.serves_all:
                    loads = (loads[:, None] + weight * np.eye(count)[reach[:, client]]).reshape(-1, count)
            worths = problem.utility.of(np.sort(loads))
            best = max(best, (worths[worths[:, 0] > -np.inf] @ average.ranks).max(initial=-math.inf))
    return best


def assert_legal(problem, found):
    plan = found.plan
    served = np.flatnonzero(plan.owner >= 0)
    assert problem.reach(plan.site)[plan.owner[served], served].all()
    assert problem.shares_sites or len(set(plan.site)) == len(plan.site)
    assert set(np.flatnonzero(problem.required)) <= set(plan.site)
    assert not problem.serves_all or len(served) == len(plan.owner)
    assert problem.value(problem.loads(plan)) == pytest.approx(-found.value, rel=1e-7, abs=1e-300)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("make", [random_problem, ringed_problem])
def test_the_tree_alone_finds_and_proves_the_best_plan(make, seed, monkeypatch):
    for module in (search, tree):
        monkeypatch.setattr(module, "improve", lambda incumbent, start, length, heat: incumbent.offer(start))
    problem, bounds = make(seed), []
    best = best_value(problem)
    with forced_open() if seed % 3 else nullcontext():
        found = solve_fair(problem, Limits(gap=0.0, listener=lambda value, bound: bounds.append(bound)))
    if best == -math.inf:
        assert found.plan is None and found.bound == math.inf
        return
    assert_legal(problem, found)
    assert -found.value == pytest.approx(best, rel=1e-7, abs=1e-300)
    assert -found.bound == pytest.approx(best, rel=1e-7, abs=1e-300)
    assert max([*bounds, found.bound]) <= -best + 1e-9 * abs(best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_heuristic_finds_the_best_plan_of_a_tiny_problem(seed):
    problem = random_problem(seed)
    found, best = fair_heuristic(problem, Limits()), best_value(problem)
    assert -found.value == pytest.approx(best, rel=0.01, abs=1e-300)
    if found.plan is not None:
        assert_legal(problem, found)
        assert found.bound <= -best + 1e-9 * abs(best)


def test_a_search_that_is_cut_short_keeps_a_plan_and_a_true_bound(monkeypatch):
    problem = bound_model("maximize fair(loads, 2, gini_average)", size=14)
    best, relax, stop = problem.solve().objective, tree.relax, threading.Event()

    def once(*arguments):
        relaxed = relax(*arguments)
        stop.set()
        return relaxed

    monkeypatch.setattr(tree, "relax", once)
    monkeypatch.setattr(Limits, "expired", lambda limits: stop.is_set())
    found = problem.solve()
    assert found.status == "feasible" and found.objective <= best + 1e-4 * abs(best) and best < found.bound


@pytest.mark.parametrize("alpha", [0, 0.3, 0.5, 1, 2, 8])
@pytest.mark.parametrize("shift", [0, 0.7])
def test_the_loops_utility_is_the_problems(alpha, shift):
    utility, loads = Utility(alpha, shift), np.append(0, np.geomspace(0.01, 500, 20))
    found = [worth(Worths.of(utility), load) for load in loads]
    assert found == pytest.approx(np.maximum(utility.of(loads), POLE), rel=1e-14, abs=0)


def test_its_loops_compile_within_the_deadline(monkeypatch):
    problem, execute, deadlines = ringed_problem(1), runner._execute, {}

    def noting(limits, loop, arguments):
        deadlines[loop.__name__] = limits.deadline
        return execute(limits, loop, arguments)

    monkeypatch.setattr(runner, "_execute", noting)
    solve_fair(problem, Limits(deadline=1e15))
    assert deadlines == {"anneal": 1e15, "_price": 1e15}


@pytest.mark.parametrize(
    "objective",
    [
        "maximize k_average([sqrt(x / 4) for x in loads], 2) - 7",
        "maximize min_average([utility(x, 1.5) for x in loads], 0.3)",
        "maximize sum(log(1 + 2 * x) for x in loads)",
        "maximize min(loads) + 0.1 * sum(loads)",
        "minimize ordered([3 / (1 + x) for x in loads], [0, 1, 2])",
        "maximize min(sum(t.demand for t in towns if attends[t, s]) for s in schools)",
        'maximize gini_average(loads)\nrequire towns["2"] in schools\nrequire not towns["1"] in schools',
    ],
)
def test_other_wordings_take_the_route(objective):
    assert_agree(bound_model(objective), "enumerate")


@pytest.mark.parametrize(
    ("facilities", "options", "objective"),
    [
        ("choose at most 3 schools from towns with radius = 0.4", OPTIONAL, "sum(log(x) - 1 for x in loads)"),
        ("choose at most 2 schools from towns with radius = 0.3", OPTIONAL, "sum(loads)"),
        ("choose at most 2 schools from towns with radius = 0.3", OPTIONAL, "sum(x - 99 for x in loads)"),
        ("choose 3 schools from towns with radius = 0.5", "", "fair(loads, 2, min)"),
        ("choose 2 schools from towns with radius = 0.05", "", "gini_average(loads)"),
        ("let schools = [t for t in towns if t.x < 0.7]", OPTIONAL, "gini_average(loads)"),
    ],
)
def test_other_decisions_take_the_route(facilities, options, objective):
    assert_agree(bound_model(f"maximize {objective}", facilities, options, size=5), "enumerate")


@pytest.mark.parametrize(
    ("settings", "average"),
    [
        ("with radius = 0.3", "gini_average"),
        ("with radius = 0.3, distance = manhattan", "min"),
        ("with radius = 0.4, distance = chebyshev, region = box([0, 0], [0.3, 0.5])", "harmonic_average"),
        ("with radius = 0.2, distance = manhattan", "sum"),
        ("with region = box([0, 0], [1, 1])", "min"),
    ],
)
def test_placed_facilities_agree_with_the_compact_program(settings, average):
    assert_agree(bound_model(f"maximize {average}(loads)", f"place 2 schools {settings}"), "compact")


def test_the_prices_take_their_bests_from_the_route():
    reports = "report a = price_of_fairness(loads)\nreport b = price_of_efficiency(loads)"
    problem = bound_model(f"maximize fair(loads, 0.5, gini_average)\n{reports}", seed=3, size=5)
    found, wanted = problem.solve(), problem.solve(method="enumerate")
    assert (found.method, found.status) == ("search", "optimal")
    assert found.reports == pytest.approx(wanted.reports)


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        ("maximize max(loads)", OPTIONAL),
        ("minimize min(loads)", OPTIONAL),
        ("maximize sum(x ^ 2 for x in loads)", OPTIONAL),
        ("maximize min(loads) - 0.1 * sum(loads)", OPTIONAL),
        ("maximize min(loads) + sum(sqrt(x) for x in loads)", OPTIONAL),
        ("maximize min(sum(t.demand * attends[t, s] for t in towns) / s.reach for s in schools)", OPTIONAL),
        ("maximize min(sum((t.demand - 5) * attends[t, s] for t in towns) for s in schools)", OPTIONAL),
        ("maximize min(loads) + min(sum(attends[t, s] for t in towns) for s in schools)", OPTIONAL),
        ("maximize min(loads)\nrequire max(loads) <= 9", OPTIONAL),
        ("maximize min(loads)\nrequire sum(s.reach for s in schools) <= 0.6", OPTIONAL),
        ("maximize min(loads)", "with optional = true, nearest = true"),
        ("maximize min(loads)", "with optional = true, split = true"),
    ],
)
def test_other_models_do_not_take_the_route(objective, options):
    with pytest.raises(locant.LocantError, match="the method `columns`"):
        bound_model(objective, options=options).solve(method="columns")
