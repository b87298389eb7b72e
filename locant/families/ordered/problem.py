"""The multifacility ordered median problem (Gázquez, 2022, chapter 2).

    minimise  sum_k ranks_k c_(k),   where  c_i = weight_i min(cap_i, min_j |x_j - a_i|)

over places x_1 … x_p in a convex region, and c_(1) <= … <= c_(n) are the costs in order. The ranks never fall, so the
objective is convex once each client has its facility.
"""

from dataclasses import dataclass

from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


@dataclass(frozen=True)
class OrderedMedian:
    """Place `count` facilities. Coordinates have a row a dimension, and the region is not empty.

    Weights are positive. A cap is the distance to a facility that stands already, or infinite.
    `ranks` are 0 or more, and not all 0.
    """

    norm: Norm
    points: Array
    weight: Array
    cap: Array
    ranks: Array
    count: int
    region: Region | None = None
