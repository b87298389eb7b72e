"""The covering search against brute force, and against HiGHS alone where that is too slow."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest
from families.site_rules import free_rules, legal_plans, random_rules

from locant.compiler.program import Rows
from locant.data import ragged
from locant.families.cover import instance, search, sets
from locant.families.cover.milp import solve_milp
from locant.families.cover.problem import Cover
from locant.families.cover.relaxation import lagrangian
from locant.families.cover.search import cover_heuristic, solve_cover
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open


def from_matrix(rules, covers, penalty, opening, offset):
    client, site = np.nonzero(covers)
    return Cover(rules, ragged.grouped(client, len(covers)), site, penalty, opening, offset)


def random_cover(seed):
    rng = np.random.default_rng(seed)
    sites, clients = (rng.integers(0, 4, 2) if seed % 8 == 0 else rng.integers([5, 5], [10, 25])).tolist()
    covers = rng.random((clients, sites)) < rng.choice([0.15, 0.3, 0.5])
    if sites and rng.random() < 0.3:
        covers = covers[:, rng.integers(0, sites, sites)]
    scale = rng.choice([1e-6, 1, 1, 1e6])
    penalty = scale * (rng.integers(1, 4, clients) if rng.random() < 0.5 else rng.uniform(0.01, 5, clients))
    offset = rng.choice([0, -penalty.sum(), 7.3 * scale])
    penalty[(rng.random(clients) < rng.choice([0, 0, 0.3, 1])) & (covers.any(axis=1) | (seed % 9 == 0))] = np.inf
    openings = [np.zeros(sites), np.ones(sites), rng.integers(-2, 4, sites), rng.uniform(0, 4, sites), -np.ones(sites)]
    return from_matrix(random_rules(rng, sites), covers, penalty, scale * openings[rng.integers(5)], offset)


def planar_cover(seed, kind, points=130):
    rng = np.random.default_rng(seed)
    xy = rng.random((points, 2))
    covers = np.linalg.norm(xy[:, None] - xy, axis=2) < 0.16
    demand, rules, opening = rng.uniform(1, 9, points), free_rules(points, 0, points), np.zeros(points)
    if kind == "count":
        rules = free_rules(points, 9, 9)
    elif kind == "budget":
        rules = replace(rules, rows=Rows.dense("budget", rng.uniform(1, 2, (1, points)), -np.inf, 10))
    else:
        opening = rng.uniform(20, 30, points)
        demand[rng.random(points) < (1 if kind == "everyone" else 0.2)] = np.inf
    return from_matrix(rules, covers, demand, opening, -demand[demand < np.inf].sum())


def values(problem, plans):
    covers = np.zeros((len(problem.opening), len(problem.penalty)))
    covers[problem.site, ragged.owners(problem.ptr)] = 1
    return problem.offset + plans @ problem.opening + np.where(plans @ covers > 0, 0, problem.penalty).sum(axis=1)


def check(problem, method, gap=0.0):
    plans, reports = legal_plans(problem.rules), []
    optimum = values(problem, plans).min(initial=np.inf)
    found = method(problem, Limits(gap=gap, listener=lambda *pair: reports.append(pair)))
    if optimum == math.inf:
        assert found.plan is None and found.bound == math.inf
        return
    noise = 1e-9 * (problem.penalty[problem.penalty < np.inf].sum() + np.abs(problem.opening).sum() + abs(optimum))
    assert (plans == found.plan).all(axis=1).any()
    assert found.value == pytest.approx(values(problem, found.plan[None])[0], abs=noise)
    assert all(bound - noise <= optimum <= value + noise for value, bound in [*reports, (found.value, found.bound)])
    if method is solve_cover:
        assert found.value - found.bound <= gap * abs(found.value) + noise


@pytest.fixture
def compiled():
    with forced_open():
        yield


def test_small_instances_match_brute_force():
    for seed in range(300):
        check(random_cover(seed), solve_cover, gap=0.2 if seed % 5 == 0 else 0.0)


@pytest.mark.slow
def test_compiled_search_matches_brute_force(compiled):
    for seed in range(300, 450):
        check(random_cover(seed), solve_cover, gap=0.2 if seed % 5 == 0 else 0.0)


def test_a_short_trial_of_highs_hands_over_to_the_compiled_search(compiled, monkeypatch):
    def cut_short(*given, **options):
        return solve_milp(*given, **options | ({"mip_max_nodes": 0} if "mip_max_nodes" in options else {}))

    monkeypatch.setattr(search, "_is_mid_size", lambda _: True)
    monkeypatch.setattr(search, "solve_milp", cut_short)
    for seed in range(620, 680):
        check(random_cover(seed), solve_cover)


def test_heuristic_finds_a_legal_plan_whenever_there_is_one():
    for seed in range(450, 520):
        check(random_cover(seed), cover_heuristic)


@pytest.mark.slow
def test_bounds_and_fixing_hold_for_a_poor_first_plan(compiled, monkeypatch):
    monkeypatch.setattr(search, "_local_search", lambda *_: None)
    for seed in range(520, 620):
        check(random_cover(seed), solve_cover)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["count", "budget", "everyone", "mixed"])
def test_planar_instances_match_the_plain_program(compiled, kind):
    problem = planar_cover(1, kind)
    rules, sites_of = problem.rules, sets.Sets(problem.ptr, problem.site, len(problem.opening))
    costs = problem.penalty, problem.opening, problem.offset
    optimum = solve_milp(
        instance.CoverInstance(sites_of, *costs, rules.fewest, rules.most, rules.rows), Limits(gap=0)
    ).value
    found = solve_cover(problem, Limits(gap=0))
    assert (found.value, found.bound) == pytest.approx((optimum, optimum))
    first, second = (cover_heuristic(problem, Limits(seed=3)) for _ in range(2))
    assert (first.plan == second.plan).all()
    assert first.bound <= optimum + 1e-6 <= first.value + 2e-6


def test_forcing_a_site_bounds_exactly_the_relaxed_problem():
    rng = np.random.default_rng(0)
    for _ in range(50):
        fewest, most = sorted(rng.integers(0, 6, 2).tolist())
        cost, plans = rng.normal(size=5), legal_plans(free_rules(5, fewest, most))
        empty = sets.Sets(np.zeros(1, int), np.zeros(0, int), 5)
        bounds = lagrangian(
            instance.CoverInstance(empty, np.zeros(0), cost, 0, fewest, most, Rows.stack("", [])), 0, cost
        )
        assert bounds.if_open == pytest.approx(np.where(plans, (plans @ cost)[:, None], np.inf).min(axis=0))
        assert bounds.if_closed == pytest.approx(np.where(plans, np.inf, (plans @ cost)[:, None]).min(axis=0))


def test_an_interrupt_leaves_a_true_plan_and_bound(compiled):
    problem = planar_cover(2, "count")
    optimum = solve_cover(problem, Limits(gap=0)).value
    limits = Limits(gap=0, listener=lambda value, _: value < math.inf and limits.interrupt.set())
    found = solve_cover(problem, limits)
    assert found.bound <= optimum <= found.value == pytest.approx(values(problem, found.plan[None])[0])
    assert solve_cover(problem, Limits(deadline=time.monotonic())).bound <= optimum


def test_transposing_more_items_than_fit_sixteen_bits():
    family = sets.Sets(np.array([0, 2, 4]), np.array([70_000, 5, 4_464, 70_000]), 70_001).transposed()
    assert [family[item].tolist() for item in (5, 4_464, 70_000)] == [[0], [1], [0, 1]]
