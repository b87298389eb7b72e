"""Maximal covering with interconnected facilities (Blanco and Gázquez, 2021).

    minimise  offset + the sum of weight_i over the clients with |x_j - a_i| > radii_ji for every facility j
    subject to  |x_j - x_k| <= reach_jk for each link (j, k)

over places x_1 … x_p in a convex region. Once each client has its facility or none, what is left is a cone program.
"""

from dataclasses import dataclass

from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


@dataclass(frozen=True)
class LinkedCover:
    """Coordinates have a row a dimension. Facilities may coincide.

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
    offset: float = 0.0
