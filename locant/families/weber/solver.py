"""The Weber problem: the point with the least weighted sum of distances, and a proof from the dual."""

import math
from dataclasses import dataclass

import numpy as np

from locant.compiler.geometry.regions import everywhere, moved, nearest_in
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.families.weber.frame import WeberFrame
from locant.families.weber.medians import weighted_medians
from locant.families.weber.newton import solve_smooth
from locant.families.weber.polyhedral import solve_polyhedral
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

PRECISION = 1e-10
_MOST_DIMENSIONS_FOR_A_CUBE = 6
_LARGEST_SMOOTH_P = 1e8


@dataclass(frozen=True)
class Settled:
    position: Array
    value: float
    """The weighted sum of distances from the position."""
    bound: float
    """Proved: no point of the region has less. Within about the precision of the value, unless time ran out."""


def solve_weber(
    norm: Norm,
    points: Array,
    weight: Array,
    region: Region | None,
    limits: Limits,
    start: Array | None = None,
    precision: float = PRECISION,
) -> Settled:
    """`points` has a row for each dimension. Weights are not negative, and the region is not empty.

    The search stops once value and bound agree to the relative `precision`.
    """
    dimension = len(points)
    region = region or everywhere(dimension)
    points, weight = np.compress(weight > 0, points, axis=1).astype(np.float64, copy=False), weight[weight > 0]

    def exposure(position: Array) -> float:
        return float(norm.length(position[:, None] - points) @ weight)

    if not len(weight):
        return Settled(nearest_in(region, np.zeros(dimension) if start is None else start), 0.0, 0.0)
    if dimension == 1 or (isinstance(norm, LpNorm) and norm.p == 1 and not len(region.limits)):
        position = nearest_in(region, weighted_medians(points, weight))
        value = exposure(position)
        return Settled(position, value, value)

    # The weighted mean is within a factor of two of the optimum, so its value sets the scale. It is measured from
    # the heaviest point, to keep its digits when that point outweighs the rest or the coordinates are large.
    anchor, total = points[:, weight.argmax()], float(weight.sum())
    offsets, share, near = points - anchor[:, None], weight / total, moved(region, anchor)
    origin = nearest_in(near, offsets @ share)
    offsets -= origin[:, None]
    unit = float(norm.length(offsets) @ share)
    if unit == 0:
        return Settled(anchor.copy(), 0.0, 0.0)
    frame = WeberFrame(norm, offsets / unit, share, moved(near, origin, unit), precision)
    z, bound = _solve(frame, None if start is None else frame.inside((start - anchor - origin) / unit), limits)
    position = np.clip(anchor + (origin + unit * z), region.low, region.high)
    value = exposure(position)

    # An optimum at a data point is returned as that very point.
    closest = points[:, np.abs(frame.points - z[:, None]).max(axis=0).argmin()]
    if (nearest_in(region, closest) == closest).all() and (there := exposure(closest)) <= value * (1 + 1e-14):
        position, value = closest.copy(), there
    return Settled(position, value, min(value, max(0.0, bound * unit * total)))


def _solve(frame: WeberFrame, start: Array | None, limits: Limits) -> tuple[Array, float]:
    norm, corner_counts = frame.norm, frame.norm.corner_counts()
    if norm.dimension == 2 and corner_counts == (4, 4) and not len(frame.limits):
        # A parallelogram is the l1 ball of the coordinates along its diagonals.
        corners = norm.corners
        diagonals = corners[[0, np.abs(corners @ [corners[0, 1], -corners[0, 0]]).argmax()]].T
        z = diagonals @ weighted_medians(np.linalg.solve(diagonals, frame.points), frame.weight)
        return z, frame.value(z)
    if not isinstance(norm, LpNorm) or (norm.p == 1 and norm.dimension <= threshold(_MOST_DIMENSIONS_FOR_A_CUBE, 0)):
        return solve_polyhedral(frame, norm.polar_corners, start, limits)
    if norm.p > _LARGEST_SMOOTH_P:
        # No lp length is below the largest coordinate, so that norm's bound holds, and here it is all but equal.
        return solve_polyhedral(frame, LpNorm(math.inf, norm.dimension).polar_corners, start, limits)
    return solve_smooth(frame, norm.p, start, limits)
