"""A Weber problem in its own scale, and the lower bound that any dual guess gives.

Take u_j of dual norm at most 1, and prices m >= 0 on the region's sides N z <= h. For z in the region,

    f(z) = sum_j w_j |z - a_j|  >=  sum_j w_j u_j (z - a_j) + m (N z - h).

The right side is affine in z, and constant only for an exact dual solution. Its least value over a box that holds
every optimum is a bound however inexact the guess. The triangle inequality gives the box: with weights that sum to 1
and the origin in the region, |z| <= f(z) + f(0) <= 2 f(0) at an optimum.
"""

import numpy as np

from locant.compiler.geometry.regions import ball_extent, nearest_in, sides
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


class WeberFrame:
    """The weights sum to 1, the origin is in the region, and f is 1 there."""

    def __init__(self, norm: Norm, points: Array, weight: Array, region: Region, precision: float) -> None:
        self.norm, self.points, self.weight, self.region = norm, points, weight, region
        self.precision = precision
        self.normals, self.limits = sides(region)
        self.extent = ball_extent(norm)
        self.low, self.high = np.maximum(region.low, -2 * self.extent), np.minimum(region.high, 2 * self.extent)

    def value(self, z: Array) -> float:
        return float(self.norm.length(z[:, None] - self.points) @ self.weight)

    def inside(self, z: Array) -> Array:
        return nearest_in(self.region, np.clip(z, self.low, self.high))

    def bound(self, z: Array, height: float, slope: Array) -> float:
        """From an affine function that is nowhere above f in the region: its height at z, and its slope."""
        return height + float(np.minimum(slope * (self.low - z), slope * (self.high - z)).sum())
