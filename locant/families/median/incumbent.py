"""The shared incumbent, for plans of a median problem."""

import math
from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent, Score
from locant.families.median.core import Core
from locant.families.median.work import WorkMeter
from locant.runtime.limits import Limits

_MOST_ENTRIES_FOR_STEP = 50_000_000
_BLOCK_ENTRIES = 200_000


class MedianIncumbent(Incumbent[Array]):
    """A plan is a truth value for each site of the whole problem."""

    def __init__(self, whole: Core, offset: float, work: WorkMeter) -> None:
        cheapest = whole.constant + whole.cost[whole.ptr[:-1]].sum() + np.minimum(whole.opening, 0).sum()
        super().__init__(partial(_score, whole), work.limits, offset=offset, ceiling=float(cheapest + whole.spread()))
        self.whole, self.work = whole, work

    @property
    def target(self) -> float:
        """The best plan's value, or without one a finite value that no plan reaches."""
        return min(self.value, self.ceiling)

    def close(self, core: Core, opened: Array) -> None:
        """Finish with a region of the core in which this plan is the best."""
        value = core.value(opened, _unhurried())
        if value < self.value + self._noise:
            self.offer(core.plan(opened))
        self.discard(value)

    def find_step(self) -> None:
        """Look for a decimal step that all costs are multiples of."""
        whole = self.whole
        if len(whole.cost) > _MOST_ENTRIES_FOR_STEP:
            return
        blocks = [whole.opening, whole.fallback[np.isfinite(whole.fallback)]]
        blocks += np.array_split(whole.cost, len(whole.cost) // _BLOCK_ENTRIES + 1)
        for scale in 10.0 ** np.arange(10):
            divisor = 0
            for block in blocks:
                self.work.check()
                scaled = block * scale
                steps = np.rint(scaled)
                sizes = np.abs(steps)
                if sizes.max(initial=0) > 1e12 or (np.abs(scaled - steps) > 1e-15 * sizes).any():
                    break
                if divisor != 1:
                    divisor = math.gcd(divisor, int(np.gcd.reduce(steps.astype(np.int64))))
            else:
                self.step = float(divisor / scale)
                return


def _score(whole: Core, plan: Array) -> Score:
    opened = plan[whole.sites]
    if not whole.fewest <= np.count_nonzero(opened) <= whole.most:
        return Score(math.inf)
    terms = np.concatenate([[whole.constant], whole.opening[opened], whole.paid(opened, _unhurried())])
    return Score(float(terms.sum()), 1e-13 * float(np.abs(terms).sum()))


def _unhurried() -> WorkMeter:
    """A plan in hand is worth valuing even after the deadline."""
    return WorkMeter(Limits())
