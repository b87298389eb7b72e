"""Lagrangian bounds on the assignment rows (Cornuéjols, Fisher and Nemhauser 1977; Beasley 1993).

For prices u_i no higher than the fallbacks, let r_j = f_j - sum_i max(0, u_i - c_ij). No plan costs less than
sum_i u_i plus the least total of r_j over a set of sites of allowed size. The prices climb along a running average of
subgradients, and the same average of the chosen sets estimates the linear relaxation's solution (the volume algorithm
of Barahona and Anbil 2000).
"""

import math
import os

import numpy as np

from locant.data.ragged import Array
from locant.solve.searches.median.core import Core
from locant.solve.searches.median.effort import Effort
from locant.solve.searches.median.pricing import Pricing

P = lambda k, d: float(os.environ.get(k, d))
STEPS_PER_ROUND = int(P("R", 25))
A, UP, DN, ST = P("A", .1), P("UP", 1.1), P("DN", .9), P("ST", .1)


class Ascent:
    """`bound` is the best so far, and `price`, `reduced` and `chosen` are those that gave it."""

    def __init__(self, core: Core, price: Array, effort: Effort, stride: float = ST) -> None:
        self.core, self.stride, self._effort = core, stride, effort
        self._floor = core.cost[core.ptr[:-1]]
        self.price = np.clip(price, self._floor, core.fallback)
        self._pricing = Pricing(core, self.price, STEPS_PER_ROUND, effort)
        self.bound, self.reduced, self.chosen, self._direction = self._evaluate(self.price)
        self.share = self.chosen.astype(np.float64)
        """How open each site is, on average."""
        self._scale = self._client_scales()
        self.weight = A
        """Of the newest step in the averages."""

    def _client_scales(self) -> Array:
        """Heavy or remote clients need longer steps."""
        core = self.core
        beyond = core.cost_at(core.position_of(np.nextafter(self.price, np.inf)) + 1)
        scale = np.minimum(beyond, core.dearest()) - self._floor
        if not scale.any():
            return np.ones(len(scale))
        typical = np.median(scale[scale > 0])
        return np.clip(scale / typical, 0.02, 50.0)

    def _evaluate(self, price: Array) -> tuple[float, Array, Array, Array]:
        core = self.core
        reduced = self._pricing.reduced_costs(price)
        chosen = reduced < 0
        wanted = int(np.count_nonzero(chosen))
        count = min(max(wanted, core.fewest), core.most)
        if count != wanted:
            chosen[:] = False
            chosen[reduced.argpartition(count - 1)[:count]] = True
        slope = 1.0 - self._pricing.servers(chosen)
        return core.constant + float(price.sum() + reduced[chosen].sum()), reduced, chosen, slope

    def climb(self, target: float, enough: float) -> None:
        """One round of steps sized to reach `target`, cut short at a bound of `enough`."""
        if self._pricing.outgrown(self.price):
            self._pricing = Pricing(self.core, self.price, STEPS_PER_ROUND, self._effort)
        else:
            self._effort.spend(STEPS_PER_ROUND * self._pricing.entries)
        ceiling = self._pricing.ceiling
        for _ in range(STEPS_PER_ROUND):
            if self.bound >= enough:
                return
            move = self._direction * self._scale
            move[(self.price >= ceiling) & (move > 0)] = 0.0
            length = max(float(move @ self._direction), 1e-3)
            move *= self.stride * (target - self.bound) / length
            price = np.minimum(np.maximum(self.price + move, self._floor), ceiling)
            bound, reduced, chosen, slope = self._evaluate(price)
            if bound > self.bound:
                self.bound, self.price, self.reduced, self.chosen = bound, price, reduced, chosen
                if slope @ move >= 0:
                    self.stride = min(self.stride * UP, 2.0)
            else:
                self.stride *= DN
            self._direction += self.weight * (slope - self._direction)
            self.share += self.weight * (chosen - self.share)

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
