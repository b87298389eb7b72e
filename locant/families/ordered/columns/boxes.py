"""The exact pricer for any norm: a branch-and-bound over boxes.

Replace each client's convex function by a tangent plane. The least sum over allowed sets is then concave, so its
minimum over a box is at a corner (Drezner, 2007). Where the functions are smooth, the error falls with the square of
the box's size.
"""

import numpy as np

from locant.compiler.geometry.regions import ball_extent
from locant.data.ragged import Array
from locant.families.ordered.columns.pricing import BATCH_CELLS, MOST_SITES
from locant.families.ordered.columns.relaxation import ClientPrices, RankRelaxation
from locant.families.ordered.columns.rules import BranchRules
from locant.families.ordered.corners import corner_signs, halved, may_meet, mixed, walled
from locant.families.ordered.costs import distances
from locant.families.ordered.geometry import inside, search_box
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_MOST_BOXES = 400_000
_FEWEST_BOXES = 48
_LOOSENESS = 0.1
_CROWD = 200
"""So many boxes of one size are a sign of kinks."""


class BoxPricer:
    def __init__(self, problem: OrderedMedian, cells: float = np.inf) -> None:
        """A search gives up after about so many terms, each of a client at a corner."""
        self._most = min(_MOST_BOXES, cells / (len(problem.weight) << len(problem.points)))
        self._problem, self._extent = problem, ball_extent(problem.norm)
        low, high = search_box(problem)
        self._root = low[None], high[None]

    def search(
        self,
        relaxed: RankRelaxation,
        rules: BranchRules,
        prices: ClientPrices,
        enough: float,
        slack: float,
        limits: Limits,
    ) -> tuple[float, Array]:
        problem, (low, high) = self._problem, self._root
        sums = _Sums(problem, relaxed, rules, prices)
        batch = max(BATCH_CELLS // len(problem.weight) >> low.shape[1], 1)
        best, proved, pending, seen = 0.0, 0.0, -float(prices.cover.sum()), 0
        sites, values, goal = [low[:0]], [np.zeros(0)], enough
        while len(low) and seen <= self._most:
            low, high = halved(low, high, self._extent)
            while len(low) < _FEWEST_BOXES:
                low, high = halved(low, high, self._extent)
            meets = may_meet(problem.region, low, high)
            low, high = low[meets], high[meets]
            middle, half, bounds = (low + high) / 2, (high - low) / 2, np.zeros(len(low))
            for first in range(0, len(low), batch):
                if limits.expired():
                    return min(proved, pending), low[:0]
                at = slice(first, first + batch)
                corners, value = sums.tangents(middle[at], half[at], middle[at])
                site = inside(problem.region, middle[at])
                if problem.region is not None and len(problem.region.limits):
                    corners, value = sums.walled(corners, middle[at], half[at]), sums.at(site)
                best = min(best, float(value.min()))
                goal = min(enough, best - max(slack, _LOOSENESS * (enough - best)))
                bound = (
                    sums.tightened(corners, middle[at], half[at], goal)
                    if len(low) > threshold(_CROWD, 0)
                    else corners.min(axis=1)
                )
                if len(low) > threshold(4 * _CROWD, 0) and len(weak := np.flatnonzero(bound < goal)):
                    bound[weak] = np.maximum(bound[weak], sums.by_cases(middle[at][weak], half[at][weak], goal))
                bounds[at] = bound
                sites.append(site)
                values.append(value)
            is_open = bounds < goal
            proved = min(proved, float(bounds[~is_open].min(initial=0.0)))
            pending = float(bounds[is_open].min(initial=0.0))
            low, high, seen = low[is_open], high[is_open], seen + len(bounds)
        return min(proved, pending), np.vstack(sites)[np.argsort(np.concatenate(values))[:MOST_SITES]]


class _Sums:
    """The least sum as a function of the site. Bounds on it have a row for each box and a column for each corner."""

    def __init__(
        self, problem: OrderedMedian, relaxed: RankRelaxation, rules: BranchRules, prices: ClientPrices
    ) -> None:
        self._problem, self._relaxed, self._rules, self._prices = problem, relaxed, rules, prices
        self._signs = corner_signs(len(problem.points))

    def at(self, sites: Array) -> Array:
        cost = self._problem.weight * distances(self._problem, sites)
        return self._rules.least(self._prices.reduced(self._relaxed, cost))

    def tangents(self, middle: Array, half: Array, touch: Array, bias: Array | None = None) -> tuple[Array, Array]:
        """The bound from the tangent planes at `touch`, and the least sum there. A `bias` adds to each client."""
        problem = self._problem
        offsets = touch.T[:, :, None] - problem.points[:, None, :]
        cost = problem.weight * problem.norm.length(offsets)
        reduced = self._prices.reduced(self._relaxed, cost)
        slope = problem.norm.slope(offsets.reshape(len(offsets), -1)).reshape(offsets.shape)
        slope = slope * (problem.weight * self._prices.slope(self._relaxed, cost))
        steps = (middle - touch)[:, None, :] + self._signs * half[:, None, :]
        planes = steps @ slope.transpose(1, 0, 2)
        planes += reduced[:, None, :]
        if not self._relaxed.curve.slope(np.zeros(1)).any():
            # No client adds less than minus its price. That is the better plane if the tangent dips far below it.
            floor = -self._prices.cover
            dips = floor - planes.min(axis=1) > np.minimum(planes.max(axis=1), 0) - floor
            np.copyto(planes, floor, where=dips[:, None, :])
        if bias is not None:
            planes += bias[:, None, :]
        corners = self._rules.least(planes.reshape(-1, len(problem.weight)))
        return corners.reshape(len(middle), -1), self._rules.least(reduced)

    def walled(self, corners: Array, middle: Array, half: Array) -> Array:
        return walled(self._problem.region, corners, middle, half, self._signs)

    def tightened(self, corners: Array, middle: Array, half: Array, enough: float, bias: Array | None = None) -> Array:
        """The bound for each box, once the tangents at its worst corners are mixed in."""
        for _ in range(middle.shape[1]):
            weak = np.flatnonzero(corners.min(axis=1) < enough)
            if not len(weak):
                break
            box = middle[weak], half[weak]
            worst = box[0] + box[1] * self._signs[corners[weak].argmin(axis=1)]
            other = self.tangents(*box, worst, None if bias is None else bias[weak])[0]
            corners[weak] = mixed(corners[weak], self.walled(other, *box))
        return corners.min(axis=1)

    def by_cases(self, middle: Array, half: Array, enough: float) -> Array:
        """Bounds the sets with and without each box's most doubtful client apart, as they may need other tangents.

        A bonus for serving the client, paid back afterwards, changes no set that has it, and only raises the others.
        """
        reduced = self._prices.reduced(self._relaxed, self._problem.weight * distances(self._problem, middle))
        doubt = np.where(self._prices.cover > 0, np.abs(reduced), np.inf)
        bonus = float(self._prices.cover.max())
        bias = bonus * (doubt.argmin(axis=1)[:, None] == np.arange(doubt.shape[1]))
        bounds = []
        for shift, back in ((bias, 0.0), (-bias, bonus)):
            corners = self.walled(self.tangents(middle, half, middle, shift)[0], middle, half)
            bounds.append(self.tightened(corners, middle, half, enough - back, shift) + back)
        return np.minimum(*bounds)
