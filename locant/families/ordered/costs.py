"""What clients pay under a plan, and convex curves that stand in for the ranks."""

from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.thresholds import threshold

CELLS = 1_000_000
"""The most entries in one temporary table of distances."""
_FAR = 1e30


def distances(problem: OrderedMedian, places: Array) -> Array:
    """A row for each place and a column for each client. Caps are not applied."""
    return problem.norm.length(x[:, None] - a for x, a in zip(places.T, problem.points))


def nearest(problem: OrderedMedian, plan: Array) -> tuple[Array, Array]:
    """Each client's nearest facility, and its cost."""
    size = len(problem.weight)
    if len(plan) * size > threshold(CELLS, 4) and size > 1:
        halves = [nearest(part(problem, which), plan) for which in (slice(size // 2), slice(size // 2, size))]
        return np.concatenate([owner for owner, _ in halves]), np.concatenate([cost for _, cost in halves])
    table = distances(problem, plan)
    return table.argmin(axis=0), problem.weight * np.minimum(table.min(axis=0), problem.cap)


def ordered(problem: OrderedMedian, cost: Array) -> float:
    return float(np.sort(cost) @ problem.ranks)


def value_of(problem: OrderedMedian, plan: Array) -> float:
    return ordered(problem, nearest(problem, plan)[1])


def rank_weights(problem: OrderedMedian, cost: Array) -> Array:
    """A subgradient of the ordered sum, along the last axis."""
    weights = np.empty_like(cost)
    np.put_along_axis(weights, cost.argsort(axis=-1), problem.ranks, axis=-1)
    return weights


def is_sum(problem: OrderedMedian) -> bool:
    return bool(problem.ranks[0] == problem.ranks[-1])


def is_center(problem: OrderedMedian) -> bool:
    return not problem.ranks[:-1].any()


def steps(ranks: Array) -> tuple[Array, Array]:
    """The ordered sum is `ranks[0]` times the sum, plus `rise[s]` times the sum of the `k[s]` largest costs."""
    rise = np.diff(ranks)[::-1]
    at = np.flatnonzero(rise > 0)
    return at + 1, rise[at]


def part(problem: OrderedMedian, clients: Array | slice) -> OrderedMedian:
    """Some of the clients, with the top ranks. No plan costs more here than in the whole."""
    weight = problem.weight[clients]
    ranks = problem.ranks[len(problem.ranks) - len(weight) :]
    return replace(problem, points=problem.points[:, clients], weight=weight, cap=problem.cap[clients], ranks=ranks)


class CostCurve:
    """A convex function of a cost: 0 at 0, with slope `slopes[k]` from `knots[k]` on. The first knot is 0."""

    def __init__(self, knots: Array, slopes: Array) -> None:
        bends = np.append(True, slopes[1:] != slopes[:-1])
        self._slopes, self._knots = slopes[bends], np.append(knots[bends], _FAR)
        self._values = np.append(0.0, np.cumsum(self._slopes * np.diff(self._knots)))

    def __call__(self, cost: Array) -> Array:
        return self._slopes[0] * cost if len(self._slopes) == 1 else np.interp(cost, self._knots, self._values)

    def slope(self, cost: Array) -> Array:
        if len(self._slopes) == 1:
            return self._slopes[0]
        return self._slopes[np.searchsorted(self._knots[1:-1], cost, side="right")]


STRAIGHT = CostCurve(np.zeros(1), np.ones(1))


def surrogate(problem: OrderedMedian, cost: Array, sharpness: float) -> CostCurve:
    """A curve whose sum over the clients moves like the ordered sum near these costs.

    Its slope at a cost is the weight of the rank that the cost would take, blurred so that near misses count too.
    """
    k, rise = steps(problem.ranks)
    if not len(k) or cost.max() <= 0:
        return STRAIGHT
    groups = np.arange(0, len(k), -(-len(k) // 32))
    total = np.add.reduceat(rise, groups)
    level = np.maximum(np.add.reduceat(rise * np.sort(cost)[-k], groups) / total, 1e-3 * cost.max())
    knots = np.linspace(0, 1.5 * cost.max(), 49)
    odds = ((knots + knots[1] / 2)[:, None] / level) ** sharpness
    return CostCurve(knots, problem.ranks[0] + (1 - 1 / (1 + odds)) @ total)
