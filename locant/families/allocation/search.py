"""Chooses how to solve an allocation problem.

Without capacities or side rules it is a median problem. Otherwise Lagrangian bounds and local search come first, and a
tree on those bounds for as long as it gains ground. Programs on short lists do the rest.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.filling import earns_its_load, fill
from locant.families.allocation.growth import Growth, only
from locant.families.allocation.ledger import Ledger
from locant.families.allocation.network import CLOSED, FREE, OPEN
from locant.families.allocation.prices import FEW_CLIENTS, Prices, states, with_states
from locant.families.allocation.problem import Allocation
from locant.families.allocation.tree import Tree
from locant.families.median.problem import Median
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

PAIRS_WORTH_PRICING = 500
_HEURISTIC_GAP = 0.05
_ROOT_ROUNDS, _MOST_RAISES = 6, 40
_ROUNDS_OF_A_WALK = 200
_FIRST_NODES = 100
_DOUBT = 0.05
_MOST_STALLS = 3
_LEAST_GAIN = 0.05
"""The share of its gap that a tree must close as it doubles."""


def solve_allocation(problem: Allocation, limits: Limits, start: Array | None = None) -> Ledger:
    """A plan within `watch.gap` of the optimum; or when time runs out, the best plan found and a true bound."""
    return _run(problem, limits, start, is_exact=True)


def allocation_heuristic(problem: Allocation, limits: Limits, start: Array | None = None) -> Ledger:
    """A strong plan after a limited amount of work, and whatever bound came with it."""
    return _run(problem, limits, start, is_exact=False)


def _run(problem: Allocation, limits: Limits, start: Array | None, is_exact: bool) -> Ledger:
    ledger = Ledger(problem, limits)
    if start is not None:
        ledger.offer_if_allowed(start)
    with contextlib.suppress(OutOfTime):
        _search(ledger, is_exact)
    return ledger


def _search(ledger: Ledger, is_exact: bool) -> None:
    problem, limits, rules = ledger.problem, ledger.limits, ledger.problem.rules

    def goes_on() -> bool:
        return not ledger.is_done and (is_exact or ledger.plan is None)

    is_stranded = (ragged.total(rules.allowed[problem.site], problem.ptr) == 0) & ~problem.is_optional
    is_miscounted = max(problem.fewest, rules.required.sum()) > min(rules.most, rules.allowed.sum())
    if is_stranded.any() or is_miscounted or (rules.required & ~rules.allowed).any():
        ledger.prove(math.inf)
    price, elsewhere = None, math.inf
    if len(problem.cost) > threshold(PAIRS_WORTH_PRICING, 0) and not problem.extras.cost.any():
        if goes_on() and not problem.is_capacitated:
            _as_median(ledger, is_exact)
        if goes_on() and earns_its_load(problem):
            _by_filling(ledger, is_exact)
        if goes_on():
            prices = Prices(ledger)
            state, elsewhere = _by_prices(prices, is_exact)
            rules, price = with_states(rules, state), prices.ascent.price
        if goes_on() and not problem.has_a_cost and not problem.has_side_rules:
            _by_fewest_sites(ledger)
    if goes_on():
        Growth(ledger, rules, price, elsewhere).solve(
            limits if is_exact else limits.inner(max(limits.gap, _HEURISTIC_GAP))
        )


def _by_filling(ledger: Ledger, is_exact: bool) -> None:
    limits = ledger.limits.inner(ledger.limits.gap / 2, ledger.limits.remaining() / 2)
    split = _run(replace(ledger.problem, is_split=True, grid=0.0), limits, None, is_exact)
    ledger.prove(split.bound)
    if split.plan is not None:
        fill(ledger, split.plan)


def _by_fewest_sites(ledger: Ledger) -> None:
    """Where any plan will do, there is no bound to steer by. The number of open sites makes one."""
    problem, rules = ledger.problem, ledger.problem.rules
    unlimited, extras = replace(rules, fewest=0, most=problem.sites), replace(problem.extras, offset=0.0)
    counting = replace(problem, rules=unlimited, opening=np.ones(problem.sites), extras=extras, grid=1.0)
    few = Ledger(counting, ledger.limits.inner(gap=0.0))
    few.value, few.bound = rules.most + 1, rules.most  # the first plan that opens no more ends the search
    _search(few, is_exact=True)
    if few.plan is not None:
        closed = np.flatnonzero(rules.allowed & (few.plan[: problem.sites] == 0))
        few.plan[closed[: max(rules.fewest - round(few.value), 0)]] = 1.0
        ledger.offer(few.plan)
    elif few.bound >= few.cutoff:
        ledger.prove(math.inf)


def _as_median(ledger: Ledger, is_exact: bool) -> None:
    """That leaves out the side rules, so it is the answer unless one binds."""
    from locant.families.median.search import median_heuristic, solve_median

    problem, limits = ledger.problem, ledger.limits
    ptr, site, cost, fallback = problem.ptr, problem.site, problem.cost, np.where(problem.is_optional, 0.0, np.inf)
    if not (pays := cost < np.repeat(fallback, ragged.lengths(ptr))).all():
        ptr, site, cost = ragged.filtered(ptr, pays), site[pays], cost[pays]
    median = Median(problem.rules, Preferences(ptr, site, cost, fallback), problem.opening, problem.extras.offset)
    inner = limits.inner(seconds=limits.remaining() / 2) if problem.has_side_rules else limits
    found = (solve_median if is_exact else median_heuristic)(median, inner)
    ledger.prove(found.bound)
    if found.opened is not None:
        first = ragged.first_marked(found.opened[problem.site] & pays, problem.ptr)
        ledger.offer_if_allowed(problem.plan(found.opened, first[first < problem.ptr[1:]]))
        if ledger.plan is None:
            Growth(ledger, only(problem.rules, found.opened)).solve(inner.inner())


def _by_prices(prices: Prices, is_exact: bool) -> tuple[Array, float]:
    """Which sites are then open, closed or free, and a bound for the plans that go against that."""
    ledger, problem, state = prices.ledger, prices.problem, states(prices.problem.rules)
    bound = _root(prices, state)
    is_a_cover = not problem.cost.any() and (problem.opening > 0).all() and not problem.is_optional.any()
    if is_a_cover and problem.demand > 0 and not ledger.is_done:
        from locant.families.allocation.flows import cover_by_flows

        cover_by_flows(ledger, prices.market.chosen if ledger.opened is None else ledger.opened, prices.guess)
    if ledger.is_done:
        return state, math.inf
    flipped, chosen, price = prices.flipped(), prices.market.chosen.copy(), prices.ascent.price.copy()
    tree, openness = Tree(prices, state, bound), prices.ascent.openness.copy()
    if not is_exact:
        tree.grow(_FIRST_NODES // 5)
    elif problem.distance is not None or (problem.has_a_cost and not len(problem.extras.cost)):
        _grow_while_it_gains(tree, state, chosen)
        _search_kernel(ledger, openness, price)
    prices.ascent.price[:] = price
    is_fixed = (state == FREE) & (flipped >= ledger.cutoff)
    return np.where(is_fixed, np.where(chosen, OPEN, CLOSED), state), flipped[is_fixed].min(initial=math.inf)


def _search_kernel(ledger: Ledger, openness: Array, price: Array) -> None:
    """A program that decides only the sites on which the bound and the best plan are not both sure."""
    rules, limits, opened = ledger.problem.rules, ledger.limits, ledger.opened
    if opened is not None and not ledger.is_done:
        required, allowed = rules.required | (opened & (openness > 1 - _DOUBT)), opened | (openness > _DOUBT)
        inner = limits.inner(max(limits.gap, (ledger.value - ledger.bound) / (abs(ledger.value) or 1.0) / 4))
        kernel = Growth(ledger, replace(rules, required=required, allowed=allowed), price)
        kernel.solve(inner.inner(seconds=limits.remaining() / 3))


def _root(prices: Prices, state: Array) -> float:
    """Alternates between raising the bound and making plans from the sites that it chooses."""
    ledger, problem = prices.ledger, prices.problem
    prices.restrict(state)
    bound, rise = prices.climb(state, -math.inf, 1, 1), prices.spread / 4
    for _ in range(_MOST_RAISES):
        hope = bound + rise
        if (bound := prices.climb(state, hope, 8, 30)) < hope - rise / 2 or bound == math.inf:
            break
        rise *= 2
    for done in range(_ROOT_ROUNDS):
        ledger.prove(bound := prices.climb(state, bound + rise / 4, 8, 50))
        if ledger.is_done:
            break
        opened = prices.market.chosen.copy()
        if problem.rules.fewest <= opened.sum() <= problem.rules.most:
            if done == _ROOT_ROUNDS - 1:
                prices.walk(opened, state, _ROUNDS_OF_A_WALK)
            elif done == 0 or problem.clients <= FEW_CLIENTS:
                prices.anneal(opened, state, _ROUNDS_OF_A_WALK, warmth=0.2)
    return bound


def _grow_while_it_gains(tree: Tree, state: Array, chosen: Array) -> None:
    ledger, problem, before, stalls = tree.ledger, tree.problem, math.inf, 0
    is_suited = problem.cost.any() and not problem.has_side_rules
    # A program is at a loss with nearest sites, however slow the tree.
    while stalls < (_MOST_STALLS if is_suited and ledger.plan is not None else 1) or problem.distance is not None:
        tree.grow(max(_FIRST_NODES, tree.nodes))
        if ledger.is_done or tree.is_exhausted:
            return
        tree.prices.walk(chosen if ledger.opened is None else ledger.opened, state, 4 * tree.nodes)
        gap = ledger.value - ledger.bound
        before, stalls = gap, 0 if gap < (1 - _LEAST_GAIN) * before else stalls + 1
