"""Lagrangian bounds on the assignment rows (Cornuéjols, Fisher and Nemhauser 1977; Beasley 1993).

For prices u_i no higher than the fallbacks, let r_j = f_j - sum_i max(0, u_i - c_ij). No plan costs less than
sum_i u_i plus the least total of r_j over a set of sites of allowed size. The prices climb along a running average of
subgradients, and the same average of the chosen sets estimates the linear relaxation's solution (the volume algorithm
of Barahona and Anbil 2000).
"""

import math

import numpy as np

from locant.data.ragged import Array
from locant.families.median.core import Core
from locant.families.median.pricing import pricing_near
from locant.families.median.work import WorkMeter

STEPS_PER_ROUND = 25
FIRST_STRIDE, LONGER, SHORTER = 0.1, 1.1, 0.9


class Ascent:
    """`bound` is the best so far, and `price`, `reduced` and `chosen` are those that gave it."""

    def __init__(self, core: Core, price: Array, work: WorkMeter, stride: float = FIRST_STRIDE) -> None:
        self.core, self.stride, self._work = core, stride, work
        self._floor = core.cost[core.ptr[:-1]]
        self.price = np.clip(price, self._floor, core.fallback)
        self._pricing = pricing_near(core, self.price, work)
        self._height, self.reduced, self._picked, self._direction = self._evaluate(self.price)
        self.share = self.chosen.astype(np.float64)
        """How open each site is, on average."""
        self._scale = self._client_scales()
        self.weight = 0.1
        """Of the newest step in the averages."""

    @property
    def bound(self) -> float:
        return self._height - self.core.rounding(self.price)

    @property
    def chosen(self) -> Array:
        return np.bincount(self._picked, minlength=len(self.reduced)) > 0

    def _client_scales(self) -> Array:
        """Heavy or remote clients need longer steps."""
        core = self.core
        beyond = core.cost_at(core.position_of(np.nextafter(self.price, np.inf)) + 1)
        scale = np.minimum(beyond, core.dearest()) - self._floor
        if not scale.any():
            return np.ones(len(scale))
        positive = np.sort(scale[scale > 0])  # np.median would spend 20 ms on importing masked arrays
        return np.clip(scale / positive[len(positive) // 2], 0.02, 50.0)

    def _evaluate(self, price: Array) -> tuple[float, Array, Array, Array]:
        core = self.core
        reduced = self._pricing.reduced_costs(price)
        count = core.most
        if core.fewest < count:
            count = min(max(int(np.count_nonzero(reduced < 0)), core.fewest), count)
        picked = reduced.argpartition(count - 1)[:count]
        height = core.constant + float(np.add.reduce(price) + np.add.reduce(reduced.take(picked)))
        return height, reduced, picked, 1.0 - self._pricing.servers(picked)

    def climb(self, target: float, enough: float) -> None:
        """One round of steps sized to reach `target`, cut short at a bound of `enough`."""
        ceiling = self._pricing.ceiling
        if self._work.compiled or ((self.price >= ceiling) & (ceiling < self.core.fallback)).any():
            self._pricing = pricing_near(self.core, self.price, self._work)
        self._work.spend(STEPS_PER_ROUND * self._pricing.entries)
        ceiling, direction, weight = self._pricing.ceiling, self._direction, self.weight
        blocked = np.where(self.price >= ceiling, 0.0, np.inf)
        for _ in range(STEPS_PER_ROUND):
            if self._height >= enough and self.bound >= enough:
                return
            move = np.minimum(direction * self._scale, blocked)
            move *= self.stride * (target - self._height) / max(float(move.dot(direction)), 1e-3)
            price = np.minimum(np.maximum(self.price + move, self._floor), ceiling)
            height, reduced, picked, slope = self._evaluate(price)
            if height > self._height:
                self._height, self.price, self.reduced, self._picked = height, price, reduced, picked
                blocked = np.where(price >= ceiling, 0.0, np.inf)
                if slope.dot(move) >= 0:
                    self.stride = min(self.stride * LONGER, 2.0)
            else:
                self.stride *= SHORTER
            direction += weight * (slope - direction)
            self.share *= 1 - weight
            self.share[picked] += weight

    def flipped_bounds(self) -> Array:
        """For each site, a bound on the plans that differ from `chosen` there."""
        core, reduced, chosen = self.core, self.reduced, self.chosen
        count = np.count_nonzero(chosen)
        displaced = reduced[chosen].max(initial=0.0 if count < core.most else -math.inf)
        replacement = reduced[~chosen].min(initial=0.0 if count > core.fewest else math.inf)
        return self.bound + np.where(chosen, replacement - reduced, reduced - displaced)

    def rounded(self) -> Array:
        """The plan of the sites that are most open on average."""
        count = min(max(round(float(self.share.sum())), self.core.fewest), self.core.most)
        opened = np.zeros(len(self.share), dtype=bool)
        opened[np.argsort(-self.share, kind="stable")[:count]] = True
        return opened
