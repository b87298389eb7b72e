"""What a node of the tree minimises in place of the ordered sum."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.costs import CostCurve

STEEP = 4.0
"""Where no cost may lie, any slope is valid. A steeper one prunes better and prices more slowly."""


@dataclass(frozen=True)
class RankRelaxation:
    """The ordered sum is at least `constant` plus the sum of `curve` over the costs.

    With `ranks`, there is also the ordered sum, under those, of the part of each cost from `floor` to `ceiling`. That
    `adds` to the first bound, or else is a bound by itself.
    """

    constant: float
    curve: CostCurve
    ranks: Array | None = None
    adds: bool = False
    floor: float = 0.0
    ceiling: float = math.inf

    def band(self, cost: Array) -> Array:
        return np.clip(cost - self.floor, 0, self.ceiling - self.floor) if self.adds else cost


@dataclass(frozen=True)
class ClientPrices:
    """A client that is served at cost c adds `blend * curve(c) + rank * band(c) - cover`, which is convex in c."""

    cover: Array
    rank: Array
    blend: float

    def reduced(self, relaxation: RankRelaxation, cost: Array) -> Array:
        return self.combined(relaxation.curve(cost), cost if relaxation.ranks is None else relaxation.band(cost))

    def combined(self, curved: Array, banded: Array) -> Array:
        reduced = (curved if self.blend == 1 else self.blend * curved) - self.cover
        if self.rank.any():
            reduced += self.rank * banded
        return reduced

    def slope(self, relaxation: RankRelaxation, cost: Array) -> Array:
        slope = self.blend * relaxation.curve.slope(cost)
        if relaxation.ranks is None:
            return slope
        return slope + self.rank * ((cost >= relaxation.floor) & (cost < relaxation.ceiling))

    def towards(self, other: "ClientPrices", share: float) -> "ClientPrices":
        pairs = (self.cover, other.cover), (self.rank, other.rank)
        cover, rank = (mine + share * (theirs - mine) for mine, theirs in pairs)
        return ClientPrices(cover, rank, self.blend + share * (other.blend - self.blend))
