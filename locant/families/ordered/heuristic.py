"""Plans from the three matheuristics of Gázquez (2022), section 2.4, and a local search; and a bound to go with them.

Discretisation chooses among the clients. Aggregation does the same for fewer clients. The heuristic pricer is a few
rounds of column generation at the root, whose last prices are checked exactly to give a bound. With many
clients, `ascent` finds the prices instead.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.families.ordered.aggregation import aggregated, cluster_centres, farthest_points, levelled
from locant.families.ordered.columns.ascent import ascend
from locant.families.ordered.columns.tree import MANY_CLIENTS, branch_and_price, has_many_clients
from locant.families.ordered.costs import STRAIGHT, is_center, is_sum, nearest, part, surrogate
from locant.families.ordered.geometry import inside
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.local_search import settle, shake
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.sites import choose_among
from locant.runtime.thresholds import threshold

_MOST_DISCRETE = 700
_MOST_ASCENDED = 2000
_MOST_DIMENSIONS = 3
"""Beyond these, exact pricing takes more work than a heuristic should."""
_PRICED_NODES = 5
_ROUGH_GAP = 2e-3
_PRICING_ROUNDS = 150
_FIRST_PATIENCE, _PATIENCE = 2, 15


def first_plan(incumbent: OrderedIncumbent) -> None:
    """Good enough to start an exact method from."""
    if not incumbent.is_done:
        settle(incumbent, incumbent.plan)
    with incumbent.hurried(0.4):
        if has_many_clients(incumbent.problem) and not incumbent.is_done:
            _discretise(incumbent)
        shake(incumbent, _FIRST_PATIENCE)


def improve_and_bound(incumbent: OrderedIncumbent) -> None:
    """The bound comes early, since it may end the search, but gets only part of the time."""
    if not incumbent.is_done:
        _separate(incumbent)
    if not has_many_clients(incumbent.problem) and not incumbent.is_done:
        _discretise(incumbent)
    if len(incumbent.problem.points) <= _MOST_DIMENSIONS and not incumbent.is_done:
        with incumbent.hurried(0.5):
            _bound(incumbent)
    shake(incumbent, _PATIENCE)


def _discretise(incumbent: OrderedIncumbent) -> None:
    problem = smaller = incumbent.problem
    curve = surrogate(problem, nearest(problem, incumbent.plan)[1], 8.0)
    if len(problem.weight) > (most := threshold(_MOST_DISCRETE, 4)):
        if 4 * problem.count > most:
            return
        centres = cluster_centres(problem, most, incumbent.rng, incumbent.limits)
        if incumbent.is_done:
            return
        smaller, curve = aggregated(levelled(problem, incumbent.plan), centres)[0], STRAIGHT
    choose_among(incumbent, smaller, curve, inside(problem.region, smaller.points.T))


def _separate(incumbent: OrderedIncumbent) -> None:
    """Of p + 1 clients, two share a facility, so one of those pays for its part of the way between them."""
    problem = incumbent.problem
    apart = part(problem, farthest_points(problem, problem.count + 1, incumbent.limits))
    if len(apart.weight) <= problem.count:
        return
    least = float((apart.weight * apart.cap).min())
    for client in range(1, len(apart.weight)):
        way = apart.norm.length(apart.points[:, :client] - apart.points[:, client, None])
        least = min(least, float((way / (1 / apart.weight[:client] + 1 / apart.weight[client])).min()))
    incumbent.prove(least * problem.ranks[-1])


def _bound(incumbent: OrderedIncumbent) -> None:
    problem, limits = incumbent.problem, incumbent.limits
    if not has_many_clients(problem):
        _price(incumbent)
        return
    if is_center(problem):
        if 3 * problem.count <= MANY_CLIENTS:
            _relax(incumbent, part(problem, farthest_points(problem, 3 * problem.count + 20, limits)), 0.0, _price)
        return
    total = levelled(problem, incumbent.plan)
    if len(problem.weight) <= (most := threshold(_MOST_ASCENDED, 6)):
        _relax(incumbent, total, 0.0, ascend)
    elif 3 * problem.count <= most:
        farthest = total.points.T[farthest_points(total, most, limits)]
        choices = farthest, cluster_centres(total, most, incumbent.rng, limits)
        if not incumbent.is_done:
            _relax(incumbent, *min((aggregated(total, places) for places in choices), key=lambda pair: pair[1]), ascend)


def _price(incumbent: OrderedIncumbent) -> None:
    branch_and_price(incumbent, 1 if is_sum(incumbent.problem) else _PRICED_NODES, _PRICING_ROUNDS)


def _relax(
    incumbent: OrderedIncumbent, smaller: OrderedMedian, error: float, method: Callable[[OrderedIncumbent], object]
) -> None:
    """Takes a bound, and perhaps a plan, from a problem in which no plan costs more than `error` more."""
    is_same = is_sum(incumbent.problem) and not error
    limits = incumbent.limits.inner(gap=incumbent.gap if is_same else max(incumbent.gap, _ROUGH_GAP))
    inner = OrderedIncumbent(smaller, replace(limits, listener=lambda _, bound: incumbent.prove(bound - error)))
    inner.offer(inner.scaled(incumbent.plan))
    if not is_same:
        with inner.hurried(0.2):
            settle(inner, inner.plan)
    if not inner.is_done:
        method(inner)
    settle(incumbent, np.asarray(inner.restored().plan))
