"""The search for whole assignments, and the program on sites alone, against enumeration."""

import itertools
import math

import numpy as np
import pytest

import locant
from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.families.allocation.assignments import assign_below
from locant.families.allocation.hall import hall_rows, sites_that_hold
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.network import PairNetwork
from locant.families.allocation.problem import Allocation
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open


def allocation(cost, load, capacity, is_optional, most):
    """An infinite cost is a pair left out."""
    sites, none = len(capacity), np.zeros(0)
    order = np.argsort(cost, axis=1)
    client, rank = np.nonzero(np.isfinite(np.sort(cost, axis=1)))
    site = order[client, rank]
    return Allocation(
        rules=SiteRules(
            fewest=0, most=most, required=np.zeros(sites, bool), allowed=np.ones(sites, bool), rows=Rows.stack("", [])
        ),
        opening=np.zeros(sites),
        capacity=capacity,
        ptr=ragged.grouped(client, len(cost)),
        site=site,
        cost=cost[client, site],
        load=load[client, site],
        is_optional=is_optional,
        is_split=False,
        extras=Program(none, none, none, none > 0, []),
        side=Affine(np.zeros(1, int), none.astype(int), none, none),
    )


def cheapest_by_enumeration(cost, load, capacity, is_optional):
    clients, sites = cost.shape
    cost, load = np.c_[cost, np.where(is_optional, 0, np.inf)], np.c_[load, np.zeros(clients)]
    plans, each = np.indices((sites + 1,) * clients).reshape(clients, -1).T, np.arange(clients)
    fits = np.all([(load[each, plans] * (plans == j)).sum(axis=1) <= capacity[j] * (1 + 1e-9) for j in range(sites)], 0)
    return cost[each, plans][fits].sum(axis=1).min(initial=np.inf)


@pytest.mark.parametrize("first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (30, 60, 90))])
def test_a_search_below_a_target_finds_the_optimum_or_proves_the_target(first):
    for seed in range(first, first + 30):
        rng = np.random.default_rng(seed)
        money, weight = 10.0 ** rng.choice([-9, 0, 9], 2)
        load = rng.integers(0, 12, (7, 1)) + rng.choice([0, 3]) * rng.random((7, 3))
        cost = math.pi / 10 + rng.integers(-4, 20, (7, 3)) - rng.choice([0, 2]) * load
        cost[:, 1:][rng.random((7, 2)) < 0.15] = np.inf
        capacity = np.ceil(load.sum() / 9 * rng.uniform(0.8, 1.25, 3))
        parts = cost * money, load * weight, capacity * weight, rng.random(7) < 0.1
        problem, truth = allocation(*parts, most=3), cheapest_by_enumeration(*parts)
        for target in (math.inf, truth + 0.01 * money, truth - 0.01 * money):
            best, price = AllocationIncumbent(problem, Limits(gap=1e-7)), rng.normal(size=7) * money
            bound = assign_below(best, PairNetwork.of(problem), np.ones(3, bool), price, target, 10**8)
            assert best.value == pytest.approx(truth if truth < target else math.inf, rel=1e-7, abs=0), seed
            assert bound == min(target, best.cutoff), seed


@pytest.mark.parametrize("seed", range(12))
def test_halls_rows_keep_every_set_that_holds_the_demand_and_no_other(seed):
    rng = np.random.default_rng(seed)
    is_near, demand = rng.random((8, 6)) < 0.45, rng.integers(1, 9, 8) * 10.0 ** rng.choice([-9, 0, 9])
    is_near[np.arange(8), rng.integers(0, 6, 8)] = True
    capacity = demand.sum() * rng.uniform(0.25, 0.45, 6)
    problem = allocation(np.where(is_near, 0.0, np.inf), np.tile(demand[:, None], 6), capacity, np.zeros(8, bool), 3)
    groups, sets = (np.array(list(itertools.product([False, True], repeat=size))) for size in (8, 6))
    holds = np.array([((groups @ is_near) @ (capacity * y) >= groups @ demand).all() for y in sets])
    rows = hall_rows(problem, list(groups))
    meets = [(ragged.total(rows.coefs * y[rows.cols], rows.ptr) >= 1 - 1e-12).all() for y in sets]
    assert meets == holds.tolist()
    solved, allowed = sites_that_hold(problem, Limits()), sets[holds & (sets.sum(axis=1) <= 3)]
    assert (solved.x > 0.5).tolist() in allowed.tolist() if len(allowed) else solved.bound == math.inf


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
@pytest.mark.parametrize("total", ["sum", "max"])
def test_tight_capacities_with_a_budget_agree_with_the_compact_program(seed, total):
    rng = np.random.default_rng(seed)
    towns = {"x": rng.random(12), "y": rng.random(12), "demand": rng.uniform(1, 9, 12)}
    sites = {"x": rng.random(5), "y": rng.random(5), "cost": [1, 2, 3, 4, 5]}
    problem = locant.parse(f"""points towns\npoints sites\nchoose 3 F from sites\nassign towns to F as a
        require sum(t.demand * a[t, s] for t in towns) <= sum(t.demand for t in towns) / 2.95 for s in F
        require sum(s.cost for s in F) <= 9
        minimize {total}(dist(t, s) * a[t, s] for t in towns for s in F)""").bind(towns=towns, sites=sites)
    with forced_open():
        found = problem.solve(method="search", gap=1e-7)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(problem.solve(method="compact", gap=1e-7).objective)
