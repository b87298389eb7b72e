"""Plans from the three matheuristics of Gázquez (2022), section 2.4, and a local search; and a bound to go with them.

Discretisation chooses among the clients. Aggregation does the same for fewer clients. The heuristic pricer is a few
rounds of column generation at the root, whose last prices are checked exactly to give a bound.
"""

from dataclasses import replace

import numpy as np

from locant.compiler.templates.placed import OrderedMedian
from locant.solve.ordered.aggregation import aggregated, cluster_centres, farthest_points
from locant.solve.ordered.costs import is_sum, nearest, part, surrogate
from locant.solve.ordered.geometry import inside
from locant.solve.ordered.ledger import Ledger
from locant.solve.ordered.shaking import settle, shake
from locant.solve.ordered.sites import as_median
from locant.solve.ordered.tree import branch_and_price, why_no_columns
from locant.solve.searches.median import median_heuristic

_MOST_DISCRETE = 700
_MOST_PRICED = 200
_PRICING_ROUNDS = 150
_PATIENCE = 15


def first_plan(ledger: Ledger, patience: int = 2) -> None:
    """Good enough to start an exact method from."""
    if not ledger.is_over:
        settle(ledger, ledger.plan)
    if len(ledger.problem.weight) > _MOST_PRICED and not ledger.is_over:
        _discretise(ledger)
    shake(ledger, patience)


def search(ledger: Ledger) -> None:
    """Plans come before the bound, in case time is short."""
    problem = ledger.problem
    first_plan(ledger)
    if len(problem.weight) <= _MOST_PRICED and not ledger.is_over:
        _discretise(ledger)
    if not ledger.is_over:
        _separate(ledger)
    watch = ledger.watch
    ledger.watch = replace(watch.inner(seconds=0.8 * watch.remaining()), listener=watch.listener)
    shake(ledger, _PATIENCE)
    ledger.watch = watch
    if len(problem.weight) <= _MOST_PRICED and why_no_columns(problem) is None:
        branch_and_price(ledger, 1 if is_sum(problem) else 10, _PRICING_ROUNDS)
    else:
        _aggregate(ledger)


def _discretise(ledger: Ledger) -> None:
    problem = smaller = ledger.problem
    curve = surrogate(problem, nearest(problem, ledger.plan)[1], 8.0)
    if len(problem.weight) > _MOST_DISCRETE:
        if 4 * problem.count > _MOST_DISCRETE:
            return
        smaller = aggregated(problem, cluster_centres(problem, _MOST_DISCRETE, ledger.rng, ledger.watch))[0]
        curve = surrogate(smaller, smaller.weight, 8.0)
    sites = inside(problem.region, smaller.points.T)
    found = median_heuristic(as_median(smaller, curve, sites), ledger.watch.inner(gap=1e-3))
    if found.opened is not None:
        settle(ledger, sites[found.opened])


def _separate(ledger: Ledger) -> None:
    """Of p + 1 clients, two share a facility, so one of those pays for its part of the way between them."""
    problem = ledger.problem
    apart = part(problem, farthest_points(problem, problem.count + 1, ledger.watch))
    if len(apart.weight) <= problem.count:
        return
    least = float((apart.weight * apart.cap).min())
    for client in range(1, len(apart.weight)):
        way = apart.norm.length(apart.points[:, :client] - apart.points[:, client, None])
        least = min(least, float((way / (1 / apart.weight[:client] + 1 / apart.weight[client])).min()))
    ledger.prove(least * problem.ranks[-1])


def _aggregate(ledger: Ledger) -> None:
    problem, watch = ledger.problem, ledger.watch
    if ledger.is_over or 2 * problem.count > _MOST_PRICED:
        return
    farthest = farthest_points(problem, _MOST_PRICED, watch)
    choices = problem.points.T[farthest], cluster_centres(problem, _MOST_PRICED, ledger.rng, watch)
    _relax(ledger, *min((aggregated(problem, places) for places in choices), key=lambda choice: choice[1]))
    if not is_sum(problem):
        _relax(ledger, part(problem, farthest_points(problem, max(3 * problem.count, _MOST_PRICED // 4), watch)), 0.0)


def _relax(ledger: Ledger, smaller: OrderedMedian, error: float) -> None:
    """Takes a plan and a bound from a problem that costs at most `error` more."""
    if ledger.is_over or why_no_columns(smaller) is not None:
        return
    inner = Ledger(smaller, ledger.watch.inner(gap=max(ledger.gap, 2e-3)))
    inner.offer(inner.scaled(ledger.plan))
    first_plan(inner)
    branch_and_price(inner, 1 if is_sum(smaller) else 10, _PRICING_ROUNDS)
    placed = inner.placed()
    ledger.prove(placed.bound - error)
    settle(ledger, np.asarray(placed.positions))
