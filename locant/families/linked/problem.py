"""Linked covering, as the search takes it. Coordinates have a row a dimension."""

from dataclasses import dataclass

from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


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
