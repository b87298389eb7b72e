"""Covers every client within a budget, by local search on client weights.

Each step opens a site for one bare client, closes the sites that lose least for their price until the budget holds,
and adds 1 to the weight of every client still bare (Gao, Yao, Weise and Li 2015). With equal prices, the site to open
is judged together with the one that would close (Zhang, Lü, Su, Li, Fang and Ma 2020).
"""

import numpy as np

from locant.data.ragged import Array
from locant.families.cover import compiled
from locant.families.cover.instance import Instance, Record
from locant.runtime.limits import Limits


class Weighting:
    def __init__(
        self, instance: Instance, start: Array, price: Array, limits: Limits, rng: np.random.Generator
    ) -> None:
        self._instance, self._limits, self._rng = instance, limits, rng
        self._price = np.maximum(price, 1e-12 * price.max(initial=0.0) or 1.0e-300)
        self._lists = compiled.lists(instance.sites_of), compiled.lists(instance.clients_of)
        self._state = compiled.state(instance, start, np.ones(len(instance.penalty)))
        self._moved = -2 - rng.permutation(instance.site_count)
        self._clock = 0

    def cover(self, budget: float, work: float) -> Array | None:
        """None if the work runs out first."""
        reweigh, price, steps = compiled.kernel("reweigh", self._limits), self._price, 16
        by_pairs = bool((price == price[:1]).all())
        while work > 0 and not self._limits.expired():
            draws = self._rng.integers(2**40, size=steps)
            side_rows = float(budget), int(self._instance.most)
            done, spent = reweigh(
                *self._lists, self._state, price, *side_rows, by_pairs, self._moved, self._clock, draws
            )
            self._clock += steps
            if done:
                return self._state[-1].copy()
            work -= spent
            steps = max(2, min(2 * steps, int(steps * compiled.WORK_BETWEEN_CHECKS / spent)))
        return None


def is_set_cover(instance: Instance) -> bool:
    plain_rules = not len(instance.side_rows) and instance.fewest == 0
    return plain_rules and bool(instance.mandatory.all() and (instance.opening > 0).all())


def shrink_cover(record: Record, start: Array, work: float, rng: np.random.Generator) -> None:
    """Seeks ever cheaper covers, until `work` is spent on one in vain."""
    instance = record.instance
    search = Weighting(instance, start, instance.opening, record.limits, rng)
    while not record.finished:
        before = record.value
        budget = (before - instance.offset) * (1 - 1e-9) - instance.step / 2
        opened = search.cover(budget, work)
        if opened is None or record.offer(opened) >= before:
            return
