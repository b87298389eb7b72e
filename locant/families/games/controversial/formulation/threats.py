"""What can be said of a follower before any plan is known: how it splits by axis, and where it may settle."""

from dataclasses import replace

import numpy as np

from locant.compiler.geometry.regions import ball_extent, everywhere, nearest_in
from locant.compiler.structure.exposure import Threat
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region


def is_separable(threat: Threat) -> bool:
    """In l1 and a box, each coordinate is a Weber problem of its own."""
    norm, region = threat.norm, threat.region
    return isinstance(norm, LpNorm) and norm.p == 1 and (region is None or not len(region.limits))


def along(threat: Threat, axis: int) -> Threat:
    """One coordinate of a separable threat."""
    region = threat.region and Region.box(threat.region.low[[axis]], threat.region.high[[axis]])
    candidates, standing = threat.candidates[[axis]], threat.standing[[axis]]
    return replace(threat, norm=LpNorm(1, 1), candidates=candidates, standing=standing, region=region)


def settling_box(norm: Norm, points: Array, region: Region | None) -> tuple[Array, Array, Array]:
    """A point of the region, and the corners of a box that holds a best position under any weights on the points.

    An lp length grows with each coordinate's size, so clipping to the points' bounding box never hurts. (Their
    convex hull would not do: in l1, the best position for the three unit vectors is the origin.) In the plane and
    without a region, the hull does hold an optimum under any norm (Wendell and Hurter, 1973). Otherwise, let all points
    be within R of some c in the region. A position beyond 2 R of c is farther than c from every one of them.
    """
    is_free, region = region is None, region or everywhere(len(points))
    low, high = points.min(axis=1), points.max(axis=1)
    centre = nearest_in(region, (low + high) / 2)
    is_monotone = isinstance(norm, LpNorm) and not len(region.limits)
    if not is_monotone and not (is_free and len(points) <= 2):
        reach = 2 * norm.length(centre[:, None] - points).max() * ball_extent(norm)
        low, high = centre - reach, centre + reach
    return centre, np.clip(low, region.low, region.high), np.clip(high, region.low, region.high)


def farthest_in_box(norm: Norm, points: Array, low: Array, high: Array) -> Array:
    """Each point's greatest distance to the box."""
    offsets, half = ((low + high) / 2)[:, None] - points, ((high - low) / 2)[:, None]
    if isinstance(norm, LpNorm):
        return norm.length(np.abs(offsets) + half)
    return (norm.polar_corners @ offsets + np.abs(norm.polar_corners) @ half).max(axis=0)
