"""The clients' total cost as a function of the lost sites.

It is a base, plus a positive weight for each of some sets of sites that is wholly lost: the prefixes of the clients'
lists, with equal ones merged. Choices of sites are columns, so that one product judges many of them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.minmax.formulation import Bilinear
from locant.families.games.minmax.prefixes import equal_sets
from locant.runtime.thresholds import threshold

_MOST_DENSE_CELLS = 200_000


@dataclass(frozen=True)
class Damage:
    base: float
    members: Any
    """A matrix of zeros and ones, dense or sparse, with a row for each set and a column for each site."""
    weight: Array

    @staticmethod
    def of(form: Bilinear) -> "Damage":
        lists, prefix, sites = form.leader.lists, form.leader.prefix[1:], len(form.leader.rules.required)
        first, number = equal_sets(lists, prefix, sites)
        start = lists.ptr[lists.owner[prefix[first] - 1]]
        ptr, at = ragged.spans(start, prefix[first] - start)
        if len(first) * sites <= threshold(_MOST_DENSE_CELLS, 0):
            members = np.zeros((len(first), sites))
            members[ragged.owners(ptr), lists.site[at]] = 1.0
        else:
            from scipy.sparse import csr_array

            members = csr_array((np.ones(len(at)), lists.site[at], ptr), shape=(len(first), sites))
        return Damage(form.least, members, np.bincount(number, form.weight[1:], len(first)).astype(np.float64))

    def tally(self, per_site: Array) -> Array:
        """For each set, the sum over its sites."""
        return self.members @ per_site.astype(np.float64, copy=False)

    def spread(self, per_set: Array) -> Array:
        """For each site, the sum over its sets."""
        return self.members.T @ per_set

    def costs(self, lost: Array) -> Array:
        return self.base + self.weight @ (self.tally(~lost) == 0)

    def within_reach(self, missing: Array, spends: Array, rooms: Array) -> Array:
        """The sets whose missing sites fit the room left in every budget. `rooms` has a row for each budget."""
        fits = np.ones((len(self.weight), missing.shape[1]), dtype=bool)
        for spend, room in zip(spends.T, rooms):
            fits &= self.tally(missing * spend[:, None]) <= room
        return fits

    def sparing(self, safe: Array) -> "Damage":
        """Without the sets that hold a safe site."""
        kept = np.flatnonzero(self.tally(safe) == 0)
        return Damage(self.base, self.members[kept], self.weight[kept])

    def sites_of(self, sets: Array) -> Array:
        """A column for each of these sets."""
        rows = self.members[sets]
        return (rows if isinstance(rows, np.ndarray) else rows.toarray()).T > 0

    def core(self, lost: Array, bar: float, reluctance: Array) -> Array:
        """A minimal part of the lost sites that still costs `bar`. Sites of low reluctance go first."""
        inside, sites = self.sparing(~lost), np.flatnonzero(lost)
        holds = inside.sites_of(np.arange(len(inside.weight)))[sites]
        weight, core, order = inside.weight.copy(), lost.copy(), reluctance[sites].astype(np.float64)
        while True:
            # Summed afresh, since a huge weight would swallow the others in a difference.
            left = self.base + ~holds @ weight
            can_go = np.flatnonzero((left >= bar) & core[sites])
            if not len(can_go):
                return core
            going = can_go[((weight @ holds[can_go].T) * order[can_go]).argmin()]
            core[sites[going]] = False
            weight[holds[going]] = 0.0
