"""Chooses how to solve an allocation problem.

Without capacities or side rules it is a median problem. Otherwise Lagrangian bounds and local search come first, and a
tree on those bounds for as long as it gains ground. Programs on short lists do the rest. Where any plan will do, a
program on the sites alone goes before them all.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.allocation.filling import earns_its_load, fill
from locant.families.allocation.growth import Growth, only
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.network import CLOSED, FREE, OPEN
from locant.families.allocation.prices import FEW_CLIENTS, Prices, states, with_states
from locant.families.allocation.problem import Allocation
from locant.families.allocation.tree import AllocationTree
from locant.families.median.problem import Median
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

PAIRS_WORTH_PRICING = 250
_HEURISTIC_GAP = 0.05
_ROOT_ROUNDS, _MOST_RAISES = 6, 40
_ROUNDS_OF_A_WALK = 200
_FIRST_NODES = 100
_DOUBT = 0.05
_SECONDS_FOR_SPLIT = 3.0
_MOST_STALLS = 3
_LEAST_GAIN = 0.05
"""The share of its gap that a tree must close as it doubles."""


def solve_allocation(problem: Allocation, limits: Limits, start: Array | None = None) -> Found[Array]:
    """A plan within `limits.gap` of the optimum; or when time runs out, the best plan found and a true bound."""
    return _run(problem, limits, start, is_exact=True)


def allocation_heuristic(problem: Allocation, limits: Limits, start: Array | None = None) -> Found[Array]:
    """A strong plan after a limited amount of work, and whatever bound came with it."""
    return _run(problem, limits, start, is_exact=False)


def _run(problem: Allocation, limits: Limits, start: Array | None, is_exact: bool) -> Found[Array]:
    incumbent = AllocationIncumbent(problem, limits)
    if start is not None:
        incumbent.offer_if_allowed(start)
    with contextlib.suppress(OutOfTime):
        _search(incumbent, is_exact)
    return incumbent.found()


def _search(incumbent: AllocationIncumbent, is_exact: bool) -> None:
    problem, limits, rules = incumbent.problem, incumbent.limits, incumbent.problem.rules

    def goes_on() -> bool:
        return not incumbent.is_done and (is_exact or incumbent.plan is None)

    is_stranded = (ragged.total(rules.allowed[problem.site], problem.ptr) == 0) & ~problem.is_optional
    is_miscounted = max(problem.fewest, rules.required.sum()) > min(rules.most, rules.allowed.sum())
    if is_stranded.any() or is_miscounted or (rules.required & ~rules.allowed).any():
        incumbent.prove(math.inf)
    incumbent.prove(problem.cheapest + problem.extras.offset)
    price, elsewhere = None, math.inf
    if len(problem.cost) > threshold(PAIRS_WORTH_PRICING, 0) and not problem.extras.cost.any():
        if goes_on() and not problem.is_capacitated:
            _as_median(incumbent, is_exact)
        if goes_on() and earns_its_load(problem):
            _by_filling(incumbent, is_exact)
        if goes_on():
            prices = Prices(incumbent)
            if not problem.has_a_cost and not problem.is_optional.any() and problem.demand > 0:
                _by_split_clients(prices)
        if goes_on():
            state, elsewhere = _by_prices(prices, is_exact)
            rules, price = with_states(rules, state), prices.ascent.price
        if goes_on() and not problem.has_a_cost and not problem.has_side_rules:
            _by_fewest_sites(incumbent)
    if goes_on():
        incumbent.reopen()
        Growth(incumbent, rules, price, elsewhere).solve(
            limits if is_exact else limits.inner(max(limits.gap, _HEURISTIC_GAP))
        )


def _by_filling(incumbent: AllocationIncumbent, is_exact: bool) -> None:
    limits = incumbent.limits.inner(incumbent.limits.gap / 2, incumbent.limits.remaining() / 2)
    split = _run(replace(incumbent.problem, is_split=True, grid=0.0), limits, None, is_exact)
    incumbent.prove(split.bound)
    if split.plan is not None:
        fill(incumbent, split.plan)


def _by_split_clients(prices: Prices) -> None:
    """Where any plan will do. Sites that can hold the demand when it is split mostly hold it whole."""
    from locant.families.allocation.hall import sites_that_hold

    incumbent, limits = prices.incumbent, prices.incumbent.limits
    solved = sites_that_hold(prices.problem, limits.inner(seconds=min(_SECONDS_FOR_SPLIT, limits.remaining() / 2)))
    if solved.x is not None:
        prices.guess(solved.x > 0.5)
    elif solved.bound == math.inf:
        incumbent.prove(math.inf)


def _by_fewest_sites(incumbent: AllocationIncumbent) -> None:
    """Where any plan will do, there is no bound to steer by. The number of open sites makes one."""
    problem, rules = incumbent.problem, incumbent.problem.rules
    unlimited, extras = replace(rules, fewest=0, most=problem.sites), replace(problem.extras, offset=0.0)
    counting = replace(problem, rules=unlimited, opening=np.ones(problem.sites), extras=extras, grid=1.0)
    few = AllocationIncumbent(counting, incumbent.limits.inner(gap=0.0))
    # As if one site too many were known to suffice, and the allowed number to be needed: any plan ends the search.
    few.value, few.is_proved = rules.most + 1, True
    few.prove(rules.most)
    _search(few, is_exact=True)
    if few.plan is not None:
        closed = np.flatnonzero(rules.allowed & (few.plan[: problem.sites] == 0))
        few.plan[closed[: max(rules.fewest - round(few.value), 0)]] = 1.0
        incumbent.offer(few.plan)
    elif few.is_settled:
        incumbent.prove(math.inf)


def _as_median(incumbent: AllocationIncumbent, is_exact: bool) -> None:
    """That leaves out the side rules, so it is the answer unless one binds."""
    from locant.families.median.search import median_heuristic, solve_median

    problem, limits = incumbent.problem, incumbent.limits
    ptr, site, cost, fallback = problem.ptr, problem.site, problem.cost, np.where(problem.is_optional, 0.0, np.inf)
    if not (pays := cost < np.repeat(fallback, ragged.lengths(ptr))).all():
        ptr, site, cost = ragged.filtered(ptr, pays), site[pays], cost[pays]
    median = Median(problem.rules, Preferences(ptr, site, cost, fallback), problem.opening, problem.extras.offset)
    inner = limits.inner(seconds=limits.remaining() / 2) if problem.has_side_rules else limits
    found = (solve_median if is_exact else median_heuristic)(median, inner)
    incumbent.prove(found.bound)
    if found.plan is not None:
        first = ragged.first_marked(found.plan[problem.site] & pays, problem.ptr)
        incumbent.offer_if_allowed(problem.plan(found.plan, first[first < problem.ptr[1:]]))
        if incumbent.plan is None:
            Growth(incumbent, only(problem.rules, found.plan)).solve(inner.inner())


def _by_prices(prices: Prices, is_exact: bool) -> tuple[Array, float]:
    """Which sites are then open, closed or free, and a bound for the plans that go against that."""
    incumbent, problem, state = prices.incumbent, prices.problem, states(prices.problem.rules)
    bound = _root(prices, state)
    is_a_cover = not problem.cost.any() and (problem.opening > 0).all() and not problem.is_optional.any()
    if is_a_cover and problem.demand > 0 and not incumbent.is_done:
        from locant.families.allocation.flows import cover_by_flows

        cover_by_flows(incumbent, prices.market.chosen if incumbent.opened is None else incumbent.opened, prices.guess)
    if incumbent.is_done:
        return state, math.inf
    flipped, chosen, price = prices.flipped(), prices.market.chosen.copy(), prices.ascent.price.copy()
    tree, openness = AllocationTree(prices, state, bound), prices.ascent.openness.copy()
    if not is_exact:
        tree.grow(_FIRST_NODES // 5)
    elif problem.distance is not None or (problem.has_a_cost and not len(problem.extras.cost)):
        _grow_while_it_gains(tree, state, chosen)
        _search_kernel(incumbent, openness, price)
    prices.ascent.price[:] = price
    is_fixed = (state == FREE) & (flipped >= incumbent.cutoff)
    return np.where(is_fixed, np.where(chosen, OPEN, CLOSED), state), flipped[is_fixed].min(initial=math.inf)


def _search_kernel(incumbent: AllocationIncumbent, openness: Array, price: Array) -> None:
    """A program that decides only the sites on which the bound and the best plan are not both sure."""
    rules, limits, opened = incumbent.problem.rules, incumbent.limits, incumbent.opened
    if opened is not None and not incumbent.is_done:
        required, allowed = rules.required | (opened & (openness > 1 - _DOUBT)), opened | (openness > _DOUBT)
        inner = limits.inner(max(limits.gap, (incumbent.value - incumbent.bound) / (abs(incumbent.value) or 1.0) / 4))
        kernel = Growth(incumbent, replace(rules, required=required, allowed=allowed), price)
        kernel.solve(inner.inner(seconds=limits.remaining() / 3))


def _root(prices: Prices, state: Array) -> float:
    """Alternates between raising the bound and making plans from the sites that it chooses."""
    incumbent, problem = prices.incumbent, prices.problem
    bound, rise = prices.climb(state, -math.inf, 1, 1), prices.spread / 4
    for _ in range(_MOST_RAISES):
        hope = bound + rise
        if (bound := prices.climb(state, hope, 8, 30)) < hope - rise / 2 or bound == math.inf:
            break
        rise *= 2
    for done in range(_ROOT_ROUNDS):
        incumbent.prove(bound := prices.climb(state, bound + rise / 4, 8, 50))
        if incumbent.is_done:
            break
        opened = prices.market.chosen.copy()
        if problem.rules.fewest <= opened.sum() <= problem.rules.most:
            if done == _ROOT_ROUNDS - 1:
                prices.walk(opened, state, _ROUNDS_OF_A_WALK)
            elif done == 0 or problem.clients <= FEW_CLIENTS:
                prices.anneal(opened, state, _ROUNDS_OF_A_WALK, warmth=0.2)
    return bound


def _grow_while_it_gains(tree: AllocationTree, state: Array, chosen: Array) -> None:
    incumbent, problem, before, stalls = tree.incumbent, tree.problem, math.inf, 0
    is_suited = problem.cost.any() and not problem.has_side_rules
    # A program is at a loss with nearest sites, however slow the tree.
    while stalls < (_MOST_STALLS if is_suited and incumbent.plan is not None else 1) or problem.distance is not None:
        tree.grow(max(_FIRST_NODES, tree.nodes))
        if incumbent.is_done or tree.is_exhausted:
            return
        tree.prices.walk(chosen if incumbent.opened is None else incumbent.opened, state, 4 * tree.nodes)
        gap = incumbent.value - incumbent.bound
        before, stalls = gap, 0 if gap < (1 - _LEAST_GAIN) * before else stalls + 1
