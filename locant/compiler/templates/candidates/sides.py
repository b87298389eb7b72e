"""A region, or its absence, as half-spaces."""

import numpy as np

from locant.data.ragged import Array
from locant.data.regions import Region


def half_spaces(region: Region | None, dimension: int) -> tuple[Array, Array]:
    """The region is `normals @ x <= limits`, with normals of length 1 and finite limits."""
    if region is None:
        return np.zeros((0, dimension)), np.zeros(0)
    normals = np.vstack([np.eye(dimension), -np.eye(dimension), region.normals])
    limits = np.concatenate([region.high, -region.low, region.limits])
    return normals[np.isfinite(limits)], limits[np.isfinite(limits)]


def is_within(region: Region | None, points: Array) -> Array:
    """For each column, but for rounding. `Region.holds` is the evaluator's test, and allows more."""
    if region is None:
        return np.ones(points.shape[1], dtype=bool)
    normals, limits = half_spaces(region, len(points))
    slack = 1e-14 * (np.abs(points).sum(axis=0) + np.abs(limits)[:, None])
    return (normals @ points - limits[:, None] <= slack).all(axis=0)


def inner_point(region: Region | None, wish: Array) -> Array:
    """The wish if the region holds it. If not, the nearest point of a box, or the mean of a polygon's corners."""
    if region is None:
        return wish
    point = np.clip(wish, region.low, region.high)
    if is_within(region, point[:, None])[0]:
        return point
    normals, limits = half_spaces(region, 2)
    limits = limits - normals @ point
    (left, bottom), (right, top) = region.low - point, region.high - point
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    for normal, limit in zip(normals, limits):
        corners = _cut(corners, corners @ normal - limit)
    return point + corners.mean(axis=0)


def _cut(corners: Array, excess: Array) -> Array:
    """The part of a convex polygon where a linear function, given at the corners, is at most 0."""
    after = np.roll(excess, -1)
    crosses = (excess > 0) != (after > 0)
    share = excess / np.where(crosses, excess - after, 1.0)
    crossings = corners + share[:, None] * (np.roll(corners, -1, axis=0) - corners)
    return np.stack([corners, crossings], axis=1)[np.column_stack([excess <= 0, crosses])]
