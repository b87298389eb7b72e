"""The p-center search against brute force."""

import math
import time

import numpy as np
import pytest
from families.site_rules import free_rules, legal_plans, random_rules

from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.engines.incumbent import Found
from locant.families.center import search
from locant.families.center.problem import Center
from locant.families.center.search import center_heuristic, solve_center
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open


def from_matrix(rules, costs, listed, unlisted):
    """Each client lists its `listed` cheapest sites, and falls back on the next cost plus `unlisted`."""
    order = np.argsort(costs, axis=1)
    ranked = np.column_stack([np.take_along_axis(costs, order, axis=1), np.full(len(costs), np.inf)])
    kept = np.arange(costs.shape[1]) < listed[:, None]
    fallback = ranked[np.arange(len(costs)), listed] + unlisted
    return Center(rules, Preferences(ragged.pointers(listed), order[kept], ranked[:, :-1][kept], fallback))


def random_center(seed):
    rng = np.random.default_rng(seed)
    sites, clients = (rng.integers(0, 4, 2) if seed % 8 == 0 else rng.integers([5, 5], [10, 25])).tolist()
    costs = rng.integers(0, 6, (clients, sites)) if rng.random() < 0.4 else rng.uniform(0, 6, (clients, sites))
    costs = (costs - rng.choice([0, 0, 2, 9])) * rng.choice([1e-6, 1, 1e6])
    listed = rng.integers(rng.choice([0, sites // 2, sites]), sites + 1, clients)
    unlisted = np.where(rng.random(clients) < rng.choice([0, 0.3, 1]), np.inf, 0)
    return from_matrix(random_rules(rng, sites), costs, listed, unlisted)


def planar_center(points, count):
    rng = np.random.default_rng(0)
    xy = rng.random((points, 2))
    costs = np.linalg.norm(xy[:, None] - xy, axis=2) * rng.uniform(1, 2, (points, 1))
    return from_matrix(free_rules(points, count, count), costs, np.full(points, points - count), 0)


def values(problem, plans):
    clients = problem.clients
    costs = np.repeat(clients.fallback[:, None], plans.shape[1], axis=1)
    costs[ragged.owners(clients.ptr), clients.site] = clients.cost
    paid = np.where(plans[:, None], costs, np.inf).min(axis=2, initial=np.inf)
    return np.minimum(paid, clients.fallback).max(axis=1, initial=-np.inf)


def check(problem, method, gap=0.0):
    plans, reports = legal_plans(problem.rules), []
    optimum = values(problem, plans).min(initial=np.inf)
    found = method(problem, Limits(gap=gap, listener=lambda *pair: reports.append(pair)))
    if optimum == math.inf:
        assert found.plan is None and found.bound == math.inf
        return
    assert (plans == found.plan).all(axis=1).any()
    assert found.value == values(problem, found.plan[None])[0]
    assert all(bound <= optimum <= value for value, bound in [*reports, (found.value, found.bound)])
    if method is solve_center:
        assert Limits(gap=gap).settled(found.value, found.bound)


def test_small_instances_match_brute_force():
    for seed in range(200):
        check(random_center(seed), solve_center, gap=0.3 if seed % 5 == 0 else 0.0)


@pytest.mark.slow
def test_compiled_search_matches_brute_force():
    with forced_open():
        for seed in range(200, 270):
            check(random_center(seed), solve_center)


def test_branching_alone_matches_brute_force(monkeypatch):
    monkeypatch.setattr(search._RadiusSearch, "_seek", lambda *_, **__: Found())
    monkeypatch.setattr(search._RadiusSearch, "_relax", lambda *_: Found())
    for seed in range(320, 400):
        check(random_center(seed), solve_center)


def test_heuristic_finds_a_legal_plan_whenever_there_is_one():
    for seed in range(400, 460):
        check(random_center(seed), center_heuristic)


def test_the_seed_decides_the_plan_but_not_the_value():
    problem = planar_center(100, 8)
    first, again, other = (solve_center(problem, Limits(gap=0, seed=seed)) for seed in (1, 1, 2))
    assert (first.plan == again.plan).all()
    assert first.value == first.bound == other.value == values(problem, first.plan[None])[0]


@pytest.mark.parametrize("reports", [1, 3, 6])
def test_an_interrupt_leaves_a_true_plan_and_bound(reports):
    problem, seen = planar_center(60, 6), []
    optimum = solve_center(problem, Limits(gap=0)).value

    def listen(value, bound):
        seen.append(value)
        if len(seen) == reports:
            limits.interrupt.set()

    limits = Limits(gap=0, listener=listen)
    found = solve_center(problem, limits)
    assert found.bound <= optimum <= found.value == values(problem, found.plan[None])[0]
    assert solve_center(problem, Limits(deadline=time.monotonic())).bound <= optimum
