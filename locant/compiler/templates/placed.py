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


@dataclass(frozen=True)
class LinkedCover:
    """Place facilities so as to minimise the weight of the clients that none covers. Facilities may coincide.

    Facility j covers client i within `radii[j, i]`. Weights are positive. Each row (j, k) of `links` keeps two
    facilities within its `reach`, and a `connected` reach asks for some spanning tree of such links.
    """

    norm: Norm
    points: Array
    weight: Array
    radii: Array
    links: Array
    reach: Array
    connected: float | None = None
    region: Region | None = None


@dataclass(frozen=True)
class OrderedMedian:
    """Place `count` facilities. Client i's cost is `weight[i] * min(distance to the nearest, cap[i])`.

    Minimise the costs, sorted ascending, times `ranks`. Weights are positive. A cap is the distance to a facility that
    stands already, or infinite. `ranks` are 0 or more, never fall, and are not all 0.
    """

    norm: Norm
    points: Array
    weight: Array
    cap: Array
    ranks: Array
    count: int
    region: Region | None = None
