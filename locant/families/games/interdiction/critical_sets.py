"""Critical sets: sets of sites that a plan must touch if it is to cost less than a bar.

The cost only rises as more sites are lost. So where part of a legal attack reaches the bar by itself, every cheaper
plan fortifies a site of that part (Scaparra and Church 2008).
"""

import math

import numpy as np

from locant.data.ragged import Array
from locant.families.games.interdiction.attack_pool import AttackPool

_GUESSES_KEPT = 2


def packed(sites: Array) -> int:
    return int.from_bytes(np.packbits(sites, bitorder="little").tobytes(), "little")


def unpacked(bits: int, count: int) -> Array:
    octets = np.frombuffer(bits.to_bytes((count + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(octets, count=count, bitorder="little").astype(bool)


class CriticalSets:
    def __init__(self, pool: AttackPool, ceiling: float = math.inf) -> None:
        self.pool, self._ceiling = pool, ceiling
        self.bits: list[int] = []
        """Each set's sites. The list only grows, and since the bar only falls, all of it stays true."""
        self.weakest = math.inf
        """The least cost of a set."""
        self.exposure = np.zeros(pool.defence.nobody)
        """How many sets hold each site."""
        self._seen: set[int] = set()

    @property
    def bar(self) -> float:
        return min(self._ceiling, self.pool.best.cutoff)

    def look_for(self, fortified: Array, barred: Array) -> bool:
        """Looks cheaply for new sets that these sites miss. It favours those that hold `barred` sites."""
        pool, bar, count = self.pool, self.bar, len(self.bits)
        attacks, costs = pool.guesses(fortified, bar)
        distinct = {attack.tobytes(): attack for attack in attacks.T[costs >= bar]}
        for attack in list(distinct.values())[:_GUESSES_KEPT]:
            core = self._core(attack & ~fortified, barred)
            if packed(core) not in self._seen and pool.legal(core) is not None:
                self._add(core)
        return len(self.bits) > count

    def challenge(self, plan: Array, barred: Array) -> None:
        """Adds a set that a legal plan misses. If there was none, the plan becomes the best and the bar falls."""
        attack = self.pool.judge(plan, self.bar)
        self._add(self._core(attack & ~plan, barred))

    def _core(self, lost: Array, barred: Array) -> Array:
        return self.pool.damage.core(lost, self.bar, np.where(barred, 10.0, 1.0))

    def _add(self, core: Array) -> None:
        self._seen.add(packed(core))
        self.bits.append(packed(core))
        self.exposure += core
        self.weakest = min(self.weakest, float(self.pool.damage.costs(core)))
