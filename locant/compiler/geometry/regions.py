"""Geometry of a follower's region: its sides, a change of coordinates, and its nearest point to a given one."""

import numpy as np

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region


def everywhere(dimension: int) -> Region:
    return Region.box(np.full(dimension, -np.inf), np.full(dimension, np.inf))


def moved(region: Region, origin: Array, unit: float = 1.0) -> Region:
    """The region in the coordinates (z - origin) / unit."""
    limits = (region.limits - region.normals @ origin) / unit
    return Region((region.low - origin) / unit, (region.high - origin) / unit, region.normals, limits)


def sides(region: Region) -> tuple[Array, Array]:
    """The whole region, its box included, as `normals @ z <= limits`."""
    axes = np.eye(len(region.low))
    normals = np.vstack([region.normals, axes, -axes])
    limits = np.concatenate([region.limits, region.high, -region.low])
    return normals[np.isfinite(limits)], limits[np.isfinite(limits)]


def ball_extent(norm: Norm) -> Array:
    """How far the unit ball reaches along each axis."""
    return np.ones(norm.dimension) if isinstance(norm, LpNorm) else np.abs(norm.corners).max(axis=0)


def nearest_in(region: Region, point: Array) -> Array:
    """The Euclidean projection, by least-distance programming (Lawson and Hanson, 1974)."""
    if len(region.limits):
        normals, limits = sides(region)
        for _ in range(2):  # the second pass removes the first one's rounding
            excess = normals @ point - limits
            if (worst := excess.max()) <= 0:
                break
            matrix, target = np.vstack([-normals.T, excess / worst]), np.eye(len(point) + 1)[-1]
            residual = matrix @ _nonnegative_fit(matrix, target) - target
            if residual[-1] < -1e-15:
                point = point - worst * residual[:-1] / residual[-1]
    return np.clip(point, region.low, region.high)


def _nonnegative_fit(matrix: Array, target: Array) -> Array:
    """The x >= 0 with `matrix @ x` nearest the target."""
    x = np.zeros(matrix.shape[1])
    for _ in range(3 * len(x)):
        pull = np.where(x > 0, 0.0, (target - matrix @ x) @ matrix)
        if pull.max() <= 1e-14:
            break
        used = x > 0
        used[pull.argmax()] = True
        while used.any():
            fit = np.zeros(len(x))
            fit[used] = np.linalg.lstsq(matrix[:, used], target)[0]
            negative = np.flatnonzero(fit < 0)
            if not len(negative):
                x = fit
                break
            shares = x[negative] / (x[negative] - fit[negative])
            x = x + shares.min() * (fit - x)
            used[negative[shares.argmin()]] = False
            x[~used] = 0.0
    return x


def region_advice(low: Array, high: Array) -> str:
    """Offers the box between these corners, rounded outwards, in words that can be pasted."""
    digits = 1 - int(np.floor(np.log10((high - low).max() or 1.0)))
    ends = np.floor(low * 10.0**digits) / 10.0**digits, np.ceil(high * 10.0**digits) / 10.0**digits
    corners = (", ".join(np.format_float_positional(round(x, digits) + 0.0, trim="-") for x in end) for end in ends)
    return "give it a region, such as the points' own: `with region = box([{}], [{}])`".format(*corners)
