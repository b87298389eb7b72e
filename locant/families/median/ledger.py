"""The best plan and the proved bound of one search. Values here leave out `Median.offset`."""

import math

import numpy as np

from locant.data.ragged import Array
from locant.engines.found import Found
from locant.families.median.core import Core
from locant.families.median.effort import Effort
from locant.runtime.limits import Limits

_MOST_ENTRIES_FOR_GRID = 50_000_000
_BLOCK_ENTRIES = 200_000


class Ledger:
    def __init__(self, whole: Core, offset: float, limits: Limits, effort: Effort) -> None:
        self.whole, self.offset, self.limits, self.effort = whole, offset, limits, effort
        self.opened: Array | None = None
        self.value = math.inf
        self.bound = -math.inf
        self.grid = 0.0
        """Plans' values differ by multiples of this."""
        self._discarded = math.inf
        self._magnitude = 0.0
        self._unhurried = Effort(Limits())  # a plan in hand is worth valuing even after the deadline
        spread = whole.spread()
        cheapest = whole.constant + whole.cost[whole.ptr[:-1]].sum() + np.minimum(whole.opening, 0).sum()
        self._impossible = float(cheapest + spread)

    @property
    def target(self) -> float:
        """The best plan's value, or without one a finite value that no plan reaches."""
        return min(self.value, self._impossible)

    @property
    def cutoff(self) -> float:
        """A bound this high, before rounding, ends the search of its region."""
        if self.opened is None:
            return self._impossible
        cutoff = self.limits.cutoff(self.value + self.offset) - self.offset
        if self.grid > self._margin:
            steps = math.floor((self.value - cutoff) / self.grid) + 1
            cutoff = min(cutoff, self.value - steps * self.grid + 2 * self._margin)
        return min(cutoff, self.value - self._noise)

    @property
    def settled(self) -> bool:
        return self.bound >= self.cutoff

    @property
    def _noise(self) -> float:
        return 1e-13 * self._magnitude

    @property
    def _margin(self) -> float:
        return 1e-3 * self.grid + 1e-9 * self._magnitude

    def offer(self, plan: Array) -> None:
        """Keep a plan of the whole problem if it is the best yet."""
        whole = self.whole
        opened = plan[whole.sites]
        if not whole.fewest <= np.count_nonzero(opened) <= whole.most:
            return
        paid = whole.paid(opened, self._unhurried)
        terms = np.concatenate([[whole.constant], whole.opening[opened], paid])
        if (value := float(terms.sum())) < self.value:
            self.opened, self.value, self._magnitude = plan, value, float(np.abs(terms).sum())
            self._report()

    def close(self, core: Core, opened: Array) -> None:
        """Finish with a region of the core in which this plan is the best."""
        value = core.value(opened, self._unhurried)
        if value < self.value + self._noise:
            self.offer(core.plan(opened))
        self.discard(value)

    def discard(self, bound: float) -> None:
        """Give up a region whose plans cost at least `bound`."""
        self._discarded = min(self._discarded, bound)

    def prove(self, bound: float) -> None:
        """Record a bound on all plans that were not discarded."""
        bound = min(bound, self._discarded)
        if bound > self.bound:
            self.bound = bound
            self._report()

    def found(self) -> Found:
        bound = self.bound
        if self.opened is None:
            return Found(bound=math.inf if self.settled else bound + self.offset)
        if bound >= self.value - self._noise:
            bound = self.value
        elif self.grid and math.isfinite(bound):
            steps = math.floor((self.value - bound + self._margin) / self.grid)
            bound = max(bound, self.value - steps * self.grid)
        value, bound = self.value + self.offset, bound + self.offset
        if self.settled:
            bound = max(bound, self.limits.cutoff(value))  # adding the offset can lose the last digit
        return Found(self.opened, value, bound)

    def _report(self) -> None:
        found = self.found()
        self.limits.report(found.value, found.bound)

    def find_grid(self) -> None:
        """Look for a decimal step that all costs are multiples of."""
        whole = self.whole
        if len(whole.cost) > _MOST_ENTRIES_FOR_GRID:
            return
        blocks = [whole.opening, whole.fallback[np.isfinite(whole.fallback)]]
        blocks += np.array_split(whole.cost, len(whole.cost) // _BLOCK_ENTRIES + 1)
        for scale in 10.0 ** np.arange(10):
            divisor = 0
            for block in blocks:
                self.effort.check()
                scaled = block * scale
                steps = np.rint(scaled)
                sizes = np.abs(steps)
                if sizes.max(initial=0) > 1e12 or (np.abs(scaled - steps) > 1e-15 * sizes).any():
                    break
                if divisor != 1:
                    divisor = math.gcd(divisor, int(np.gcd.reduce(steps.astype(np.int64))))
            else:
                self.grid = float(divisor / scale)
                return
