"""Boxes, a row each, and concave lower bounds on them, held as their values at the corners.

A mixture of concave lower bounds is another. Across a kink, a tangent plane errs in proportion to the box's size, but
mixing in a tangent from the far side cancels its tilt.
"""

import numpy as np

from locant.data.ragged import Array
from locant.data.regions import Region


def corner_signs(dimension: int) -> Array:
    return 1.0 - 2 * (np.arange(2**dimension)[:, None] >> np.arange(dimension) & 1)


def halved(low: Array, high: Array, extent: Array) -> tuple[Array, Array]:
    """Cuts each box across its longest side, measured in `extent`. All the lower halves come first."""
    at = np.arange(len(low)), ((high - low) / extent).argmax(axis=1)
    upper_low, lower_high = low.copy(), high.copy()
    upper_low[at] = lower_high[at] = (low[at] + high[at]) / 2
    return np.vstack([low, upper_low]), np.vstack([lower_high, high])


def may_meet(region: Region | None, low: Array, high: Array) -> Array:
    """False for the boxes that lie wholly beyond a slanted side of the region."""
    if region is None:
        return np.ones(len(low), dtype=bool)
    least = low @ np.maximum(region.normals, 0).T + high @ np.minimum(region.normals, 0).T
    return (least <= region.limits + 1e-12 * (1 + np.abs(region.limits))).all(axis=1)


def mixed(one: Array, other: Array) -> Array:
    """Row by row, a convex combination whose least entry is high, and no lower than that of either."""
    rows, change = np.arange(len(one)), other - one
    left, right = one.argmin(axis=1), other.argmin(axis=1)
    best = np.where((one[rows, left] >= other[rows, right])[:, None], one, other)
    for _ in range(2):  # where the lowest rising entry meets the lowest falling one
        closing = change[rows, left] - change[rows, right]
        share = np.clip((one[rows, right] - one[rows, left]) / np.where(closing > 1e-300, closing, np.inf), 0, 1)
        trial = one + share[:, None] * change
        lowest = trial.argmin(axis=1)
        best = np.where((trial[rows, lowest] > best.min(axis=1))[:, None], trial, best)
        rises = change[rows, lowest] > 0
        left, right = np.where(rises, lowest, left), np.where(rises, right, lowest)
    return best


def walled(region: Region | None, corners: Array, middle: Array, half: Array, signs: Array) -> Array:
    """Prices in the slanted side that each box reaches furthest beyond. The bound then holds only in the region."""
    if region is None or not len(region.limits):
        return corners
    side = (middle @ region.normals.T + half @ np.abs(region.normals.T) - region.limits).argmax(axis=1)
    normal = region.normals[side]
    beyond = ((middle * normal).sum(axis=1) - region.limits[side])[:, None] + (normal * half) @ signs.T
    rate = 2 * np.ptp(corners, axis=1) / np.maximum(np.ptp(beyond, axis=1), 1e-12)
    return mixed(corners, corners + rate[:, None] * beyond)
