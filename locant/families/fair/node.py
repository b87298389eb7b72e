"""A part of the search: what its plans must meet, and the clusters from which its relaxation starts."""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.engines.columns import ColumnBatch
from locant.families.fair.chords import LoadBox
from locant.families.fair.problem import Fair


@dataclass(frozen=True)
class ClusterColumns(ColumnBatch):
    site: Array
    packed: Array
    """A row of bits for each cluster, one a client. Open nodes are many."""
    load: Array

    @staticmethod
    def of(problem: Fair, site: Array, members: Array) -> "ClusterColumns":
        return ClusterColumns(site, np.packbits(members, axis=1), members @ problem.weight)

    def members(self, problem: Fair) -> Array:
        return np.unpackbits(self.packed, axis=1, count=len(problem.weight)).view(bool)


@dataclass(frozen=True)
class ZoneCount:
    """How many facilities stand at some sites."""

    sites: Array
    """A truth value for each."""
    fewest: int
    most: int


@dataclass(frozen=True)
class FairNode:
    bound: float
    box: LoadBox
    columns: ClusterColumns
    allowed: Array
    required: Array
    """Like `allowed`, a truth value for each site."""
    served: Array
    """Which clients must have a facility."""
    leader: Array
    """Clients with the same leader, who is one of them, stay together."""
    apart: tuple[tuple[int, int], ...] = ()
    zones: tuple[ZoneCount, ...] = ()

    def admits(self, problem: Fair, columns: ClusterColumns) -> Array:
        members = columns.members(problem)
        fits = self.allowed[columns.site] & (members == members[:, self.leader]).all(axis=1)
        first, second = np.array(self.apart, dtype=np.int64).reshape(-1, 2).T
        return np.asarray(fits & ~(members[:, first] & members[:, second]).any(axis=1))
