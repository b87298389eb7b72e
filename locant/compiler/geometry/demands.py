"""The problems in continuous space that have routes of their own, as arrays. Coordinates have a row a dimension."""

from dataclasses import dataclass

from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.lang.nodes import PLACED

STRETCH = 1 + 0.9 * PLACED.relative
"""A radius or link holds just if the distance is within this factor of it. The evaluator allows a little more."""


@dataclass(frozen=True)
class Balls:
    norm: Norm
    centers: Array
    radii: Array
    """Finite, and 0 or more."""


@dataclass(frozen=True)
class Demands:
    """What may be asked of facilities 0, 1, …: demand k holds if facility `first[k]` is within `radius[k]`, in
    `norms[norm[k]]`, of facility `second[k]`, or of `centers[:, k]` where `second[k]` is -1.
    """

    regions: tuple[Region | None, ...]
    """One for each facility."""
    norms: tuple[Norm, ...]
    first: Array
    second: Array
    centers: Array
    radius: Array
    norm: Array
    is_forced: Array
    """Which demands every plan must meet."""
