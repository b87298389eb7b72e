"""Branching on the threshold, for ranks with one step: a multiple of the sum, plus one of the k largest costs.

If the k-th largest cost is from l to u, then the k largest sum to

    k l  +  sum (c - u)+  +  the sum of the k largest of (min(c, u) - l)+.

The middle term is separable, so a fractional plan cannot lower it by levelling the clients' mean costs. Only the last
is relaxed, and it shrinks with the interval. From 0 to infinity this is the master of Gázquez (2022), section 2.3.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.columns.relaxation import STEEP, RankRelaxation
from locant.families.ordered.costs import CostCurve

_MARGIN = 0.25
"""The least share of an interval that each half keeps."""


@dataclass(frozen=True)
class ThresholdInterval:
    ranks: Array
    k: int
    low: float
    high: float

    @cached_property
    def relaxed(self) -> RankRelaxation:
        base, top = self.ranks[0], self.ranks[-1]
        curve = CostCurve(np.array([0.0, self.high]), np.array([base, top * (STEEP if self.k == 1 else 1)]))
        return RankRelaxation((top - base) * self.k * self.low, curve, self.ranks - base, True, self.low, self.high)

    def split(self, cost: Array, share: Array, value: float) -> tuple[float, list["ThresholdInterval"]]:
        """For a fractional plan that pays each row of costs a share of the time: what is lost, and the halves."""
        band = self.relaxed.band(cost)
        order = np.argsort(-band, axis=None)
        ranked, running = band.ravel()[order], np.cumsum(np.repeat(share, band.shape[1])[order])
        top = float(np.diff(np.minimum(running, self.k), prepend=0.0) @ ranked)
        loss = (self.ranks[-1] - self.ranks[0]) * (top - float(np.sort(share @ band)[-self.k :].sum()))
        kth, width = ranked[min(int(np.searchsorted(running, self.k)), len(ranked) - 1)], self.high - self.low
        level = self.low + float(np.clip(kth, _MARGIN * width, (1 - _MARGIN) * width))
        return loss, [replace(self, high=level), replace(self, low=level)]
