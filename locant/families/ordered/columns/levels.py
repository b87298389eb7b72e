"""A separable lower bound on the ordered sum, from an interval for each ranked cost.

Let N(t) count the costs above t, and let L(m) be the sum of the m largest rank weights. The ordered sum is the integral
of L(N(t)) over t, and L is concave. Intervals for the ranked costs confine each N(t) to a range, on which L lies above
its chord (Falk and Soland, 1969). The chords integrate to a constant plus one convex curve of each client's cost, so
what is left is a sum problem. Splitting an interval tightens the chords.

The ordered sum of the clients' mean costs is a second bound (Gázquez, 2022, section 2.3). It is exact once each client
has one facility, but takes a row for each client and each step in the ranks, so it is used only if those are few.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.columns.relaxation import STEEP, RankRelaxation
from locant.families.ordered.costs import CostCurve, steps
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.thresholds import threshold

_MOST_RANK_ROWS = 700
_MOST_RANKS, _CUTS = 32, 48


@dataclass(frozen=True)
class RankIntervals:
    """The m-th largest cost is from `low[m - 1]` to `high[m - 1]`. Neither rises with m."""

    top: Array
    """L(0), L(1), …, L(n), and L(n) again."""
    kinks: Array
    ranks: Array | None
    low: Array
    high: Array

    @staticmethod
    def below(problem: OrderedMedian, value: float) -> "RankIntervals":
        """Holds for every plan of at most this value."""
        top = np.concatenate([[0.0], np.cumsum(problem.ranks[::-1])])
        kinks = steps(problem.ranks)[0]
        high = value / top[1:] if len(kinks) else np.full(len(problem.ranks), np.inf)
        ranks = problem.ranks if 0 < len(kinks) * len(high) <= threshold(_MOST_RANK_ROWS, 0) else None
        return RankIntervals(np.append(top, top[-1]), kinks, ranks, np.zeros(len(high)), high)

    def _counts(self, at: Array) -> tuple[Array, Array]:
        return np.searchsorted(-self.low, -at), np.searchsorted(-self.high, -at)

    def _chords(self, fewest: Array, most: Array) -> tuple[Array, Array]:
        """Their heights at 0, and their slopes."""
        end = np.maximum(most, fewest + 1)
        slope = (self.top[end] - self.top[fewest]) / (end - fewest)
        return self.top[fewest] - slope * fewest, slope

    @cached_property
    def relaxed(self) -> RankRelaxation:
        if not len(self.kinks):
            return RankRelaxation(0.0, CostCurve(np.zeros(1), self.top[1:2]))
        knots = np.unique(np.concatenate([[0.0], self.low, self.high]))
        fewest, most = self._counts(knots)
        height, slope = self._chords(fewest, most)
        # Rounding aside, the slopes ascend already.
        slope = np.minimum.accumulate(np.where(most == 0, STEEP * slope, slope)[::-1])[::-1]
        return RankRelaxation(float(height[:-1] @ np.diff(knots)), CostCurve(knots, slope), self.ranks)

    def split(self, cost: Array, share: Array, value: float) -> tuple[float, list["RankIntervals"]]:
        """For a fractional plan that pays each row of costs a share of the time: what is lost, and the halves."""
        row, client = np.nonzero(cost)
        if not len(self.kinks) or not len(row):
            return 0.0, []
        loss, rank, level = self._best_cut(cost[row, client], share[row])
        return loss, self._halves(rank, level, value)

    def _halves(self, rank: int, level: float, value: float) -> list["RankIntervals"]:
        """The halves that may still hold a plan of at most this value."""
        low, high = self.low.copy(), self.high.copy()
        low[:rank], high[rank - 1 :] = np.maximum(low[:rank], level), np.minimum(high[rank - 1 :], level)
        halves = [(low, np.minimum(self.high, self._ceilings(low, value))), (self.low, high)]
        return [RankIntervals(self.top, self.kinks, self.ranks, *half) for half in halves if (half[0] <= half[1]).all()]

    def _ceilings(self, low: Array, value: float) -> Array:
        """If the m-th cost is t, then those before it are at least t, and those after it at least their lows."""
        paid = np.diff(self.top[:-1]) * low
        return np.minimum.accumulate((value - (paid.sum() - np.cumsum(paid))) / self.top[1:-1])

    def _best_cut(self, cost: Array, share: Array) -> tuple[float, int, float]:
        """What the chords lose, and the rank and level whose halves both value these costs highest."""
        knots = np.unique(np.concatenate([[0.0], self.low, self.high]))
        ranks = self.kinks[:: -(-len(self.kinks) // threshold(_MOST_RANKS, 1))]
        middles = (self.low[ranks - 1] + self.high[ranks - 1]) / 2
        knots = np.unique(np.concatenate([knots, middles, np.linspace(0, cost.max(), _CUTS)]))
        order = np.argsort(cost)
        above = share.sum() - np.append(0.0, np.cumsum(share[order]))
        paid = np.append(0.0, np.cumsum((share * cost)[order]))
        under = np.searchsorted(cost[order], knots)
        width = np.diff(knots)
        mass = np.diff(paid[under] + knots * above[under])  # the integral of N over each band

        def bands(fewest: Array, most: Array) -> Array:
            height, slope = self._chords(fewest, most)
            return height * width + slope * mass

        fewest, most = self._counts(knots[:-1])
        now = bands(fewest, most)
        true = width * np.interp(mass / width, np.arange(len(self.top)), self.top)
        raised = np.cumsum(bands(np.maximum(fewest, ranks[:, None]), most) - now, axis=1)
        lowered = bands(fewest, np.minimum(most, ranks[:, None] - 1)) - now
        lowered = lowered.sum(axis=1, keepdims=True) - np.cumsum(lowered, axis=1)
        loss = float(np.maximum(true - now, 0).sum())
        margin = 0.1 * (self.high - self.low)[ranks - 1, None]
        is_inner = (knots[1:] > self.low[ranks - 1, None] + margin) & (knots[1:] < self.high[ranks - 1, None] - margin)
        score = np.where(is_inner, np.maximum(raised, 1e-3 * loss) * np.maximum(lowered, 1e-3 * loss), -1.0)
        row, column = divmod(int(score.argmax()), score.shape[1])
        return (loss if is_inner.any() else 0.0), int(ranks[row]), float(knots[1 + column])
