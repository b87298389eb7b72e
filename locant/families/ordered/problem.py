"""The ordered median, as the methods take it. Coordinates have a row a dimension."""

from dataclasses import dataclass

from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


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
