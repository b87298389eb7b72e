"""A range for the load of each rank, and the best bound on the average that is a sum over the facilities.

Let N(v) be the number of facilities whose utility is at least v, and G(n) the sum of the n top ranks' weights. The
average is the integral of G(N(v)), and G is convex. The ranges confine N(v) to an interval, on which the chord of G
lies above it. Integrating the chords gives a concave reward for each load, exact where N is at an end of its interval.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.problem import Average, Fair, Utility

_MOST_CUTS = 160
_TIE_BREAK = 1e-3


@dataclass(frozen=True)
class LoadBox:
    """The kth least load is at least `low[k]`, and below `high[k]`. Both ascend."""

    low: Array
    high: Array

    @staticmethod
    def widest(problem: Fair, count: int) -> "LoadBox":
        least = problem.weight[problem.weight > 0].min() if problem.utility.has_a_pole else 0.0
        most = np.sort(problem.most_load)
        most = np.full(count, most[-1]) if problem.shares_sites else most[-count:]
        reachable = problem.weight[np.unique(problem.client)].sum()
        return LoadBox(
            np.full(count, least), np.nextafter(np.minimum(most, reachable / np.arange(count, 0, -1)), np.inf)
        )

    def ceiling(self, problem: Fair) -> float:
        return problem.value(self.high)

    def reaching(self, problem: Fair, value: float) -> "LoadBox | None":
        """Without the least loads that fall short of this value, even if the other ranks had all that they may."""
        average = problem.averages[len(self.low)]
        if self.ceiling(problem) < value:
            return None
        above = average.ranks[1:] @ problem.utility.of(self.high[1:])
        needed = problem.utility.load_at(np.asarray((value - average.offset - above) / average.ranks[0]))
        low = np.maximum(self.low, needed * (1 - 1e-12))
        return LoadBox(low, self.high) if (low < self.high).all() else None

    def split(self, rank: int, load: float) -> tuple["LoadBox", "LoadBox"]:
        ranks = np.arange(len(self.low))
        below = LoadBox(self.low, np.where(ranks <= rank, np.minimum(self.high, load), self.high))
        return below, LoadBox(np.where(ranks >= rank, np.maximum(self.low, load), self.low), self.high)


class Chords:
    """Band s holds the loads from `level[s]` up to `level[s + 1]`. Its reward is `slope[s] * utility + base[s]`."""

    def __init__(self, box: LoadBox, average: Average, utility: Utility) -> None:
        self.box, self._ranks, self._utility = box, average.ranks, utility
        count = len(box.low)
        self.level = level = np.unique(np.append(box.low, box.high))
        self.fewest, self.most = count - np.searchsorted(box.low, level), count - box.high.searchsorted(level, "right")
        """How many loads are at each level or above."""
        self.is_open = self.most[:-1] > self.fewest[1:]
        self.slope = self._chord(self.fewest[1:], self.most[:-1], 0.0)
        worth = utility.of(level)
        self.base = np.append(0.0, np.cumsum(self.slope * np.diff(worth)))[:-1] - self.slope * worth[:-1]
        self.constant = float(average.ranks @ utility.of(box.low) - self.reward(box.low).sum()) + average.offset

    @cached_property
    def _top(self) -> Array:
        return np.append(0.0, np.cumsum(self._ranks[::-1]))

    def _chord(self, fewest: Array, most: Array, otherwise: Array | float) -> Array:
        return np.where(most > fewest, (self._top[most] - self._top[fewest]) / np.maximum(most - fewest, 1), otherwise)

    def band(self, loads: Array) -> Array:
        return np.searchsorted(self.level, loads, side="right") - 1

    def admits(self, loads: Array) -> Array:
        return np.asarray(np.append(self.is_open, False)[self.band(loads)])

    def reward(self, loads: Array) -> Array:
        band = self.band(loads)
        return np.asarray(self.slope[band] * self._utility.of(loads) + self.base[band])

    def narrowed(self, rise: Array, margin: float) -> LoadBox:
        """Given a bound that passes the cutoff by `margin`, and gains `rise` for each further load at each level."""
        with np.errstate(divide="ignore", over="ignore"):
            leeway = np.floor(margin / np.abs(rise))
        fewest, most = np.where(rise > 0, self.most - leeway, 0), np.where(rise < 0, self.fewest + leeway, np.inf)
        number = np.arange(len(self._ranks), 0, -1)[:, None]
        low = np.where(fewest >= number, self.level, 0.0).max(axis=1)
        high = np.where(most < number, self.level, np.inf).min(axis=1)
        return LoadBox(np.maximum(self.box.low, low), np.minimum(self.box.high, high))

    def best_split(self, loads: Array, share: Array, enough: float) -> tuple[tuple[float, float], int, float]:
        """What each half's chords would take off these shares of loads, and the rank and load at which to split.

        The split is the one for which the product of those losses, each up to `enough`, is greatest.
        """
        count, order = len(self._ranks), np.argsort(loads)
        cuts = np.unique(np.append(self.level, loads))
        for _ in range(2):
            cuts = np.unique(np.append(cuts, (cuts[1:] + cuts[:-1]) / 2)) if 2 * len(cuts) < _MOST_CUTS else cuts
        band, width = self.band(cuts[:-1]), np.diff(self._utility.of(cuts))
        fewest, most, slope = self.fewest[band + 1], self.most[band], self.slope[band]
        above = np.append(np.cumsum(share[order][::-1])[::-1], 0.0)[np.searchsorted(loads[order], cuts[1:])]
        above = np.clip(above, fewest, most)
        # Row k: fewer than count - k loads reach the cut, or at least that many do.
        number, own = (count - np.arange(count))[:, None], self._ranks[:, None]
        is_inside = (fewest < number) & (number <= most)
        lowered = (slope - self._chord(fewest, number - 1, own)) * (above - fewest) * width * is_inside
        raised = (self._chord(number, most, own) - slope) * (most - above) * width * is_inside
        lowered, raised = np.cumsum(lowered[:, ::-1], axis=1)[:, ::-1][:, 1:], np.cumsum(raised, axis=1)[:, :-1]
        score = np.clip(lowered, 0.0, enough) * np.clip(raised, 0.0, enough)
        lesser = np.abs(np.minimum(lowered, raised))
        score *= 1 + _TIE_BREAK * lesser / (enough + lesser)
        if not score.size or not score.max() > 0:
            return (0.0, 0.0), 0, 0.0
        rank, cut = np.unravel_index(score.argmax(), score.shape)
        return (float(lowered[rank, cut]), float(raised[rank, cut])), int(rank), float(cuts[cut + 1])
