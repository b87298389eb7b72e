"""Sets of sites that a plan must touch if it is to cost less than a bar.

The cost only rises as more sites are lost. So where part of a legal attack reaches the bar by itself, every cheaper
plan fortifies a site of that part.
"""

import math

import numpy as np

from locant.data.ragged import Array
from locant.families.games.interdiction.siege import Siege

_RAIDS_KEPT = 2


def packed(sites: Array) -> int:
    return int.from_bytes(np.packbits(sites, bitorder="little").tobytes(), "little")


def unpacked(bits: int, count: int) -> Array:
    octets = np.frombuffer(bits.to_bytes((count + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(octets, count=count, bitorder="little").astype(bool)


class Threats:
    def __init__(self, siege: Siege, ceiling: float = math.inf) -> None:
        self.siege, self._ceiling = siege, ceiling
        self.bits: list[int] = []
        """Each threat's sites. The list only grows, and since the bar only falls, all of it stays true."""
        self.weakest = math.inf
        """The least cost of a threat."""
        self.exposure = np.zeros(siege.defence.nobody)
        """How many threats hold each site."""
        self._seen: set[int] = set()

    @property
    def bar(self) -> float:
        return min(self._ceiling, self.siege.cutoff)

    def raid(self, fortified: Array, barred: Array) -> bool:
        """Looks cheaply for new threats that these sites miss. It favours those that hold `barred` sites."""
        siege, bar, count = self.siege, self.bar, len(self.bits)
        attacks, costs = siege.raids(fortified, bar)
        distinct = {attack.tobytes(): attack for attack in attacks.T[costs >= bar]}
        for attack in list(distinct.values())[:_RAIDS_KEPT]:
            core = self._core(attack & ~fortified, barred)
            if packed(core) not in self._seen and siege.legal(core) is not None:
                self._add(core)
        return len(self.bits) > count

    def challenge(self, plan: Array, barred: Array) -> None:
        """Adds a threat that a legal plan misses. If there was none, the plan becomes the best and the bar falls."""
        attack = self.siege.judge(plan, self.bar)
        self._add(self._core(attack & ~plan, barred))

    def _core(self, lost: Array, barred: Array) -> Array:
        return self.siege.damage.core(lost, self.bar, np.where(barred, 10.0, 1.0))

    def _add(self, core: Array) -> None:
        self._seen.add(packed(core))
        self.bits.append(packed(core))
        self.exposure += core
        self.weakest = min(self.weakest, float(self.siege.damage.costs(core)))
