"""Covers every client within a budget, by local search on client weights.

Each step opens a site for one bare client, closes the sites that lose least for their price until the budget holds,
and adds 1 to the weight of every client still bare (Gao, Yao, Weise and Li 2015). With equal prices, the site to open
is judged together with the one that would close (Zhang, Lü, Su, Li, Fang and Ma 2020).
"""

import numpy as np

from locant.data.ragged import Array
from locant.families.cover.incumbent import CoverIncumbent
from locant.families.cover.instance import CoverInstance
from locant.families.cover.kernels import COVERED, WORK_BETWEEN_CHECKS, Incidence, ScoredPlan, reweigh
from locant.runtime.jit import run
from locant.runtime.limits import Limits, OutOfTime


class Weighting:
    def __init__(
        self, instance: CoverInstance, start: Array, price: Array, limits: Limits, rng: np.random.Generator
    ) -> None:
        self._instance, self._limits, self._rng = instance, limits, rng
        self._price = np.maximum(price, 1e-12 * price.max(initial=0.0) or 1.0e-300)
        self._lists = Incidence.of(instance)
        self._plan = ScoredPlan.of(instance, start, np.ones(len(instance.penalty)))
        self._moved = -2 - rng.permutation(instance.site_count)
        self._clock = 0

    def cover(self, budget: float, work: float) -> Array | None:
        """None if the work or the time runs out first."""
        price, steps = self._price, 16
        rules = price, float(budget), int(self._instance.most), bool((price == price[:1]).all())
        while work > 0:
            draws = self._rng.integers(2**40, size=steps)
            try:
                spent = run(self._limits, reweigh, self._lists, self._plan, *rules, self._moved, self._clock, draws)
            except OutOfTime:
                break
            self._clock += steps
            if spent == COVERED:
                return self._plan.opened.copy()
            work -= spent
            steps = max(2, min(2 * steps, int(steps * WORK_BETWEEN_CHECKS / spent)))
        return None


def is_set_cover(instance: CoverInstance) -> bool:
    plain_rules = not len(instance.side_rows) and instance.fewest == 0
    return plain_rules and bool(instance.mandatory.all() and (instance.opening > 0).all())


def shrink_cover(incumbent: CoverIncumbent, start: Array, work: float, rng: np.random.Generator) -> None:
    """Seeks ever cheaper covers, until `work` is spent on one in vain."""
    instance = incumbent.instance
    search = Weighting(instance, start, instance.opening, incumbent.limits, rng)
    while not incumbent.is_done:
        budget = (incumbent.value - instance.offset) * (1 - 1e-9) - instance.step / 2
        opened = search.cover(budget, work)
        if opened is None or not incumbent.offer(opened):
            return
