"""The median search against brute force, and against a plain assignment program where that is too slow."""

import math
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from families import site_rules
from families.site_rules import free_rules, legal_plans
from scipy import optimize, sparse

from locant.compiler.program import Rows
from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.families.median import ascent, listing, search, tree
from locant.families.median.problem import Median
from locant.families.median.search import median_heuristic, solve_median
from locant.families.median.work import WorkMeter
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open


def random_rules(rng, sites):
    """Without rows, and often with few sites to open."""
    rules, few = replace(site_rules.random_rules(rng, sites), rows=Rows.stack("", [])), int(rng.integers(2, 5))
    return replace(rules, fewest=few * int(rng.integers(2)), most=few) if rng.random() < 0.3 else rules


def preferences(costs, listed=None, surcharge=np.inf):
    """Each client lists its `listed` cheapest sites, and falls back on the last of them plus `surcharge`."""
    listed = np.full(len(costs), costs.shape[1]) if listed is None else listed
    order = np.argsort(costs, axis=1)
    ranked, kept = np.take_along_axis(costs, order, axis=1), np.arange(costs.shape[1]) < listed[:, None]
    last = np.column_stack([np.zeros(len(costs)), ranked])[np.arange(len(costs)), listed]
    return Preferences(ragged.pointers(listed), order[kept], ranked[kept], last + surcharge)


def random_median(seed):
    rng = np.random.default_rng(seed)
    sites, clients = (rng.integers(0, 4, 2) if seed % 8 == 0 else rng.integers([6, 8], [12, 40])).tolist()
    draw = rng.integers if rng.random() < 0.5 else rng.uniform
    costs = draw(0, rng.choice([2, 6, 100]), (clients, sites)) - rng.choice([0, 0, 2, 200])
    if sites and rng.random() < 0.2:
        costs = costs[:, rng.integers(0, sites, sites)]
    scale = rng.choice([1e-12, 1e-6, 0.1, 1, 1, 1e6, 1e13])
    listed = rng.integers(rng.choice([0, min(sites, 2), sites // 2, sites]), sites + 1, clients) * (seed % 41 > 0)
    surcharge = scale * draw(0, 9, clients) * rng.choice([0, 1, 1, 1e9])
    surcharge[(rng.random(clients) < rng.choice([0, 0.3, 1])) & ((listed > 0) | (seed % 9 == 0))] = np.inf
    opening = scale * draw(rng.choice([0, 0, -10]), 30, sites) * rng.choice([0, 1])
    lists = preferences(scale * costs, listed, surcharge)
    problem = Median(random_rules(rng, sites), lists, opening, scale * rng.choice([0, 0, 7.3, -500]))
    if seed % 7 == 0 and math.isfinite(optimum := brute_force(problem)):
        return replace(problem, offset=problem.offset - optimum)  # a relative gap is of no help at zero
    return problem


def scattered_median(seed, sites=30, fewest=6, most=6):
    """Costs without geometry leave a wide gap to the linear relaxation."""
    rng = np.random.default_rng(seed)
    opening = rng.uniform(0, 100, sites) * (fewest < most)
    return Median(free_rules(sites, fewest, most), preferences(rng.uniform(0, 100, (45, sites))), opening, 0.0)


def terms(problem, plans):
    clients = problem.clients
    costs = np.repeat(clients.fallback[:, None], plans.shape[1], axis=1)
    costs[ragged.owners(clients.ptr), clients.site] = clients.cost
    paid = np.minimum(np.where(plans[:, None], costs, np.inf).min(axis=2, initial=np.inf), clients.fallback)
    return np.column_stack([paid, plans * problem.opening, np.full(len(plans), problem.offset)])


def brute_force(problem):
    return terms(problem, legal_plans(problem.rules)).sum(axis=1).min(initial=np.inf)


def assignment_optimum(problem):
    clients, rules, sites = problem.clients, problem.rules, len(problem.opening)
    shares, site = sparse.eye_array(len(clients.cost)), sparse.eye_array(sites).tocsr()[clients.site]
    client = sparse.eye_array(len(clients.fallback)).tocsr()[ragged.owners(clients.ptr)].T
    rows = sparse.block_array([[-site, shares], [None, client], [np.ones((1, sites)), None]])
    sizes = [len(clients.cost), len(clients.fallback), 1]
    limits = np.repeat([-1, 1, rules.fewest], sizes), np.repeat([0, 1, rules.most], sizes)
    cost = np.concatenate([problem.opening, clients.cost])
    whole = np.arange(len(cost)) < sites
    return optimize.milp(
        cost, integrality=whole, bounds=(0, 1), constraints=(rows, *limits), options={"mip_rel_gap": 0}
    ).fun


def check(problem, method=solve_median, gap=0.0):
    optimum, reports = brute_force(problem), []
    limits = Limits(gap=gap, listener=lambda *pair: reports.append(pair))
    found = method(problem, limits)
    if optimum == math.inf:
        assert found.plan is None and found.bound == math.inf
        return
    assert (legal_plans(problem.rules) == found.plan).all(axis=1).any()
    paid = terms(problem, found.plan[None])
    noise = 1e-12 * np.abs(paid).sum()
    assert abs(found.value - paid.sum()) <= noise
    assert all(bound - noise <= optimum <= value + noise for value, bound in [*reports, (found.value, found.bound)])
    if method is solve_median:
        assert limits.settled(found.value, found.bound)


def check_seeds(seeds):
    for seed in seeds:
        check(random_median(seed), gap=0.05 if seed % 5 == 0 else 0.0)


@pytest.fixture
def weak(monkeypatch):
    """Poor plans and bounds, so that a proof must find the optimum itself."""
    monkeypatch.setattr(search, "polish", lambda *_: None)
    monkeypatch.setattr(tree, "polish", lambda *_: None)
    monkeypatch.setattr(ascent.Ascent, "climb", lambda *_: None)


@pytest.fixture
def unlisted(monkeypatch):
    monkeypatch.setattr(listing._Listing, "run", lambda _: False)


def test_small_instances_match_brute_force():
    check_seeds(range(200))


def test_listing_matches_brute_force(weak):
    check_seeds(range(200, 400))


def test_a_list_that_grows_too_long_is_left_to_branching(weak, monkeypatch):
    extend = listing._Listing._next
    monkeypatch.setattr(listing._Listing, "_next", lambda *given: None if given[1].members.size else extend(*given))
    check_seeds(range(400, 480))


def test_branching_on_prefixes_matches_brute_force(weak, unlisted, monkeypatch):
    monkeypatch.setattr(WorkMeter, "compiled", False)
    with forced_open():
        check_seeds(range(480, 540))


def test_the_radius_program_matches_brute_force(weak, unlisted, monkeypatch):
    monkeypatch.setattr(tree.MedianTree, "grow", lambda *_: None)
    monkeypatch.setattr(search, "search_kernel", lambda *_, **__: None)
    with forced_open():
        check_seeds(range(560, 620))


@pytest.mark.slow
def test_compiled_loops_match_brute_force():
    with forced_open():
        check_seeds(range(680, 760))


def test_heuristic_finds_a_legal_plan_whenever_there_is_one():
    for seed in range(760, 820):
        check(random_median(seed), median_heuristic)


@pytest.mark.slow
@pytest.mark.parametrize(("fewest", "most"), [(4, 4), (0, 30), (12, 14)])
def test_larger_instances_match_the_assignment_program(fewest, most):
    problem = scattered_median(1, 30, fewest, most)
    found, again = (solve_median(problem, Limits(gap=0)) for _ in range(2))
    assert (found.value, found.bound) == pytest.approx((assignment_optimum(problem),) * 2, rel=1e-8)
    assert (found.plan == again.plan).all()


def test_other_rows_are_ignored():
    problem = scattered_median(2, 8, 3, 3)
    impossible = Rows.dense("none", np.ones((1, 8)), 0, 0)
    found = solve_median(replace(problem, rules=replace(problem.rules, rows=impossible)), Limits(gap=0))
    assert found.value == pytest.approx(brute_force(problem))


class SetAfter:
    """An interrupt that comes once it has been looked at this often."""

    def __init__(self, checks):
        self.checks = checks

    def is_set(self):
        self.checks -= 1
        return self.checks < 0


def test_stopping_at_any_check_leaves_a_true_plan_and_bound(unlisted):
    problem = scattered_median(3, 12, 3, 3)
    optimum, stopped_early = brute_force(problem), 0
    assert solve_median(problem, Limits(deadline=time.monotonic())).bound <= optimum
    for checks in range(0, 120, 3):
        found = solve_median(problem, Limits(gap=0, interrupt=SetAfter(checks)))
        assert found.bound <= optimum + 1e-9 <= found.value + 2e-9
        assert found.value == pytest.approx(terms(problem, found.plan[None]).sum())
        stopped_early += found.bound < optimum - 1e-3
    assert stopped_early > 5


def test_an_interrupt_ends_the_search():
    limits = Limits(gap=0, listener=lambda _, bound: bound > 0 and limits.interrupt.set())
    found = solve_median(scattered_median(4), limits)
    assert 0 < found.bound < solve_median(scattered_median(4), Limits(gap=0)).value <= found.value


@pytest.mark.slow
def test_a_mid_size_problem_loads_no_compiler():
    script = """
import sys
import numpy as np
from locant.compiler.program import Rows
from locant.compiler.structure.parts import Preferences, SiteRules
from locant.families.center import search as center
from locant.families.center.problem import Center
from locant.families.cover import search as cover
from locant.families.cover.problem import Cover
from locant.families.median import search as median
from locant.families.median.problem import Median
from locant.families.median.work import WorkMeter
from locant.runtime.limits import Limits

n = 400
xy = np.random.default_rng(0).random((n, 2))
costs = np.linalg.norm(xy[:, None] - xy, axis=2)
lists = Preferences(np.arange(n + 1) * n, costs.argsort().ravel(), np.sort(costs).ravel(), np.full(n, np.inf))
rules = SiteRules(np.zeros(n, bool), np.ones(n, bool), 5, 5, Rows.stack("", []))
near = np.append(0, (costs < 0.2).sum(axis=1).cumsum()), np.nonzero(costs < 0.2)[1]
median.solve_median(Median(rules, lists, np.zeros(n), 0.0), Limits())
center.solve_center(Center(rules, lists), Limits())
cover.solve_cover(Cover(rules, *near, np.ones(n), np.zeros(n), 0.0), Limits())
print([name for name in ("llvmlite", "scipy") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
