"""Plans from the three matheuristics of Gázquez (2022), section 2.4, and a local search; and a bound to go with them.

Discretisation chooses among the clients. Aggregation does the same for fewer clients. The heuristic pricer is a few
rounds of column generation at the root, whose last prices are checked exactly to give a bound. With many
clients, `ascent` finds the prices instead.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.families.ordered.aggregation import aggregated, cluster_centres, farthest_points, levelled
from locant.families.ordered.ascent import ascend
from locant.families.ordered.costs import STRAIGHT, is_center, is_sum, nearest, part, surrogate
from locant.families.ordered.geometry import inside
from locant.families.ordered.ledger import Ledger
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.shaking import settle, shake
from locant.families.ordered.sites import choose_among
from locant.families.ordered.tree import MANY_CLIENTS, branch_and_price, has_many_clients
from locant.runtime.thresholds import threshold

_MOST_DISCRETE = 700
_MOST_ASCENDED = 2000
_MOST_DIMENSIONS = 3
"""Beyond these, exact pricing takes more work than a heuristic should."""
_PRICED_NODES = 5
_ROUGH_GAP = 2e-3
_PRICING_ROUNDS = 150
_FIRST_PATIENCE, _PATIENCE = 2, 15


def first_plan(ledger: Ledger) -> None:
    """Good enough to start an exact method from."""
    if not ledger.is_over:
        settle(ledger, ledger.plan)
    with ledger.hurried(0.4):
        if has_many_clients(ledger.problem) and not ledger.is_over:
            _discretise(ledger)
        shake(ledger, _FIRST_PATIENCE)


def search(ledger: Ledger) -> None:
    """The bound comes early, since it may end the search, but gets only part of the time."""
    if not ledger.is_over:
        _separate(ledger)
    if not has_many_clients(ledger.problem) and not ledger.is_over:
        _discretise(ledger)
    if len(ledger.problem.points) <= _MOST_DIMENSIONS and not ledger.is_over:
        with ledger.hurried(0.5):
            _bound(ledger)
    shake(ledger, _PATIENCE)


def _discretise(ledger: Ledger) -> None:
    problem = smaller = ledger.problem
    curve = surrogate(problem, nearest(problem, ledger.plan)[1], 8.0)
    if len(problem.weight) > (most := threshold(_MOST_DISCRETE, 4)):
        if 4 * problem.count > most:
            return
        centres = cluster_centres(problem, most, ledger.rng, ledger.limits)
        if ledger.is_over:
            return
        smaller, curve = aggregated(levelled(problem, ledger.plan), centres)[0], STRAIGHT
    choose_among(ledger, smaller, curve, inside(problem.region, smaller.points.T))


def _separate(ledger: Ledger) -> None:
    """Of p + 1 clients, two share a facility, so one of those pays for its part of the way between them."""
    problem = ledger.problem
    apart = part(problem, farthest_points(problem, problem.count + 1, ledger.limits))
    if len(apart.weight) <= problem.count:
        return
    least = float((apart.weight * apart.cap).min())
    for client in range(1, len(apart.weight)):
        way = apart.norm.length(apart.points[:, :client] - apart.points[:, client, None])
        least = min(least, float((way / (1 / apart.weight[:client] + 1 / apart.weight[client])).min()))
    ledger.prove(least * problem.ranks[-1])


def _bound(ledger: Ledger) -> None:
    problem, limits = ledger.problem, ledger.limits
    if not has_many_clients(problem):
        _price(ledger)
        return
    if is_center(problem):
        if 3 * problem.count <= MANY_CLIENTS:
            _relax(ledger, part(problem, farthest_points(problem, 3 * problem.count + 20, limits)), 0.0, _price)
        return
    total = levelled(problem, ledger.plan)
    if len(problem.weight) <= (most := threshold(_MOST_ASCENDED, 6)):
        _relax(ledger, total, 0.0, ascend)
    elif 3 * problem.count <= most:
        farthest = total.points.T[farthest_points(total, most, limits)]
        choices = farthest, cluster_centres(total, most, ledger.rng, limits)
        if not ledger.is_over:
            _relax(ledger, *min((aggregated(total, places) for places in choices), key=lambda pair: pair[1]), ascend)


def _price(ledger: Ledger) -> None:
    branch_and_price(ledger, 1 if is_sum(ledger.problem) else _PRICED_NODES, _PRICING_ROUNDS)


def _relax(ledger: Ledger, smaller: OrderedMedian, error: float, method: Callable[[Ledger], object]) -> None:
    """Takes a bound, and perhaps a plan, from a problem in which no plan costs more than `error` more."""
    is_same = is_sum(ledger.problem) and not error
    limits = ledger.limits.inner(gap=ledger.gap if is_same else max(ledger.gap, _ROUGH_GAP))
    inner = Ledger(smaller, replace(limits, listener=lambda _, bound: ledger.prove(bound - error)))
    inner.offer(inner.scaled(ledger.plan))
    if not is_same:
        with inner.hurried(0.2):
            settle(inner, inner.plan)
    if not inner.is_over:
        method(inner)
    settle(ledger, np.asarray(inner.placed().positions))
