"""A tabu search for plans that touch every critical set. A set that stays untouched weighs more and more."""

import numpy as np

from locant.data.ragged import Array
from locant.engines.local_search import after_best_move
from locant.families.games.interdiction.critical_sets import CriticalSets, unpacked
from locant.runtime.limits import OutOfTime

_TENURE = 3


class HittingWalk:
    def __init__(self, critical: CriticalSets, plan: Array) -> None:
        self._critical, self._plan = critical, plan
        self._random = np.random.default_rng(critical.pool.limits.seed)
        self._holds, self._weight = np.zeros((0, len(plan) + 1)), np.zeros(0)
        self._clock, self._frozen_until = 0, np.zeros(len(plan) + 1, dtype=np.int64)

    def run(self, patience: int) -> None:
        """Until that many steps bring no better plan. Raises `OutOfTime`."""
        critical, pool = self._critical, self._critical.pool
        idle = 0
        while idle < patience and max(pool.best.bound, pool.damage.base) < critical.bar:
            if pool.limits.expired():
                raise OutOfTime
            before, plan = pool.best.value, self._plan
            self._catch_up()
            touches = self._holds[:, :-1] @ plan
            if (touches == 0).any():
                self._move(touches)
            elif not critical.look_for(plan, np.zeros_like(plan)):
                critical.challenge(plan, np.zeros_like(plan))
            idle = 0 if pool.best.value < before else idle + 1

    def _catch_up(self) -> None:
        fresh = [unpacked(bits, len(self._plan) + 1) for bits in self._critical.bits[len(self._weight) :]]
        if fresh:
            self._holds = np.vstack([self._holds, *fresh])
            self._weight = np.append(self._weight, np.ones(len(fresh)))

    def _move(self, touches: Array) -> None:
        """The best legal addition or swap that takes in a site of a random untouched set."""
        rules, holds, weight, plan = self._critical.pool.defence, self._holds, self._weight, self._plan
        missed, single = np.flatnonzero(touches == 0), np.flatnonzero(touches == 1)
        self._clock += 1
        weight[missed] += 1.0
        entering = np.flatnonzero((holds[self._random.choice(missed), :-1] > 0) & rules.is_free)
        leaving = np.append(np.flatnonzero(plan & rules.is_free), rules.nobody)
        won = weight[missed] @ holds[missed][:, entering]
        relied = holds[single][:, leaving].T * weight[single]
        gain = won - relied @ (1.0 - holds[single][:, entering])
        is_frozen = self._frozen_until > self._clock
        gain = gain + weight.sum() * (2.0 + 4.0 * ~is_frozen[leaving, None] + 4.0 * ~is_frozen[entering])
        following = after_best_move(rules, plan, gain + self._random.random(gain.shape), leaving, entering)
        if following is not None:
            sites = np.append(np.flatnonzero(plan & ~following), np.flatnonzero(following & ~plan))
            self._frozen_until[sites] = self._clock + self._random.integers(2, _TENURE + 1, len(sites))
            if rules.allows(following):
                self._plan = following
