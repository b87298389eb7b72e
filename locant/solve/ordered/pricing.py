"""Finds the facility, and the set of clients, of least reduced cost (Gázquez, 2022, section 2.3.2).

Under the master's prices, a client that a facility at x serves adds a convex function of x. The heuristic pricer tries
a pool of sites. The exact one is a branch-and-bound over boxes: each function is replaced by its tangent plane at the
box's middle, the least sum over allowed sets is then concave, and so its minimum is at a corner (Drezner, 2007). Where
the functions are smooth, the error falls with the square of the box's size.
"""

from typing import Protocol

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.templates.controversy.regions import ball_extent
from locant.compiler.templates.placed import OrderedMedian
from locant.data.ragged import Array
from locant.solve.ordered.costs import distances
from locant.solve.ordered.geometry import corner_signs, halved, inside, may_meet, search_box
from locant.solve.ordered.relaxation import Prices, Relaxation
from locant.solve.ordered.rules import Rules

_BATCH_CELLS = 60_000
_MOST_BOXES = 400_000
_FEWEST_BOXES = 48
_SHORTLIST = 150


def leaders(rules: Rules, reduced: Array, least: Array, limit: float) -> Array:
    """The rows under the limit that are best for some client. They cover the map, where the best few would not."""
    rows = np.flatnonzero(least < limit)
    rows = rows[np.argsort(least[rows])[: max(_SHORTLIST, reduced.shape[1])]]
    return rows[np.unique(rules.best_sets(reduced[rows]).argmax(axis=0))] if len(rows) else rows


class Pricer(Protocol):
    def search(
        self, relaxed: Relaxation, rules: Rules, prices: Prices, enough: float, slack: float, watch: Watch
    ) -> tuple[float, Array]:
        """A lower bound on the least sum, and good sites. Unless stopped, it is `enough`, or within `slack` of one."""


class Listed:
    """The exact pricer, where a finite set of sites is known to hold a best one."""

    def __init__(self, problem: OrderedMedian, sites: Array) -> None:
        self._sites, self._cost = sites, problem.weight * distances(problem, sites)

    def sums(self, relaxed: Relaxation, rules: Rules, prices: Prices) -> Array:
        batches = np.array_split(self._cost, 1 + self._cost.size // _BATCH_CELLS)
        return np.concatenate([rules.least(prices.reduced(relaxed, cost)) for cost in batches])

    def search(
        self, relaxed: Relaxation, rules: Rules, prices: Prices, enough: float, slack: float, watch: Watch
    ) -> tuple[float, Array]:
        sums = self.sums(relaxed, rules, prices)
        return float(sums.min()), self._sites[np.argsort(sums)[: 10 * _SHORTLIST]]


class Boxes:
    def __init__(self, problem: OrderedMedian) -> None:
        self._problem = problem
        self._signs, self._extent = corner_signs(len(problem.points)), ball_extent(problem.norm)
        low, high = search_box(problem)
        self._root = low[None], high[None]

    def search(
        self, relaxed: Relaxation, rules: Rules, prices: Prices, enough: float, slack: float, watch: Watch
    ) -> tuple[float, Array]:
        problem, (low, high) = self._problem, self._root
        batch = max(_BATCH_CELLS // (len(problem.weight) * len(self._signs)), 1)
        best, proved, pending, seen = 0.0, 0.0, -float(prices.cover.sum()), 0
        sites, values = [], []
        while len(low) and seen < _MOST_BOXES:
            low, high = halved(low, high, self._extent)
            while len(low) < _FEWEST_BOXES:
                low, high = halved(low, high, self._extent)
            meets = may_meet(problem.region, low, high)
            low, high = low[meets], high[meets]
            bounds = np.zeros(len(low))
            for first in range(0, len(low), batch):
                if watch.expired():
                    return min(proved, pending), np.zeros((0, low.shape[1]))
                at = slice(first, first + batch)
                bounds[at], site, value = self._bound(low[at], high[at], relaxed, rules, prices)
                best = min(best, float(value.min()))
                sites.append(site)
                values.append(value)
            is_open = bounds < min(enough, best - slack)
            proved = min(proved, float(bounds[~is_open].min(initial=0.0)))
            pending = float(bounds[is_open].min(initial=0.0))
            low, high, seen = low[is_open], high[is_open], seen + len(bounds)
        return min(proved, pending), np.vstack(sites)[np.argsort(np.concatenate(values))[: 10 * _SHORTLIST]]

    def _bound(
        self, low: Array, high: Array, relaxed: Relaxation, rules: Rules, prices: Prices
    ) -> tuple[Array, Array, Array]:
        """For each box: a bound, an allowed site at or near its middle, and the least sum there."""
        problem, region = self._problem, self._problem.region
        middle, half, size = (low + high) / 2, (high - low) / 2, len(problem.weight)
        offsets = middle.T[:, :, None] - problem.points[:, None, :]
        cost = problem.weight * problem.norm.length(offsets)
        reduced = prices.reduced(relaxed, cost)
        slope = problem.norm.slope(offsets.reshape(len(offsets), -1)).reshape(offsets.shape)
        slope = slope * (problem.weight * prices.slope(relaxed, cost))
        tilts = self._signs @ (slope * half.T[:, :, None]).reshape(len(slope), -1)
        tilts += reduced.ravel()
        corners = rules.least(tilts.reshape(-1, size)).reshape(len(self._signs), -1)
        bound = corners.min(axis=0)
        if region is not None and len(region.limits):
            # The side that the middle is least within is priced in, at the rate of the pull across it.
            excess = middle @ region.normals.T - region.limits
            normal = region.normals[excess.argmax(axis=1)]
            rate = np.maximum(-((slope * rules.best_sets(reduced)).sum(axis=2).T * normal).sum(axis=1), 0)
            beyond = excess.max(axis=1) + self._signs @ (normal * half).T
            bound = np.maximum(bound, (corners + rate * beyond).min(axis=0))
            middle = inside(region, middle)
            cost = problem.weight * distances(problem, middle)
            reduced = prices.reduced(relaxed, cost)
        return bound, middle, rules.least(reduced)
