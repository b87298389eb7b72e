"""Where facilities may stand, and where they need to. A plan has a row for each facility."""

import numpy as np

from locant.compiler.templates.controversy.regions import ball_extent, nearest_in, sides
from locant.compiler.templates.placed import OrderedMedian
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.data.regions import Region


def edges(region: Region) -> tuple[Array, Array, Array, Array]:
    """Each side of a region in the plane, as `start + t * direction` for t from `first` to `last`."""
    normals, limits = sides(region)
    start, direction = normals * limits[:, None], normals[:, ::-1] * [-1.0, 1.0]
    rate, room = direction @ normals.T, limits - start @ normals.T
    crosses = np.abs(rate) > 1e-12
    reach = room / np.where(crosses, rate, 1.0)
    first = np.where(crosses & (rate < 0), reach, -np.inf).max(axis=1, initial=-np.inf)
    last = np.where(crosses & (rate > 0), reach, np.inf).min(axis=1, initial=np.inf)
    slack = 1e-12 * np.abs(limits).max(initial=0.0)
    is_real = (first <= last + slack) & (crosses | (room >= -slack)).all(axis=1)
    return start[is_real], direction[is_real], first[is_real], last[is_real]


def inside(region: Region | None, places: Array) -> Array:
    """The Euclidean projection of each row."""
    if region is None:
        return places
    clipped = np.clip(places, region.low, region.high)
    out = (clipped @ region.normals.T > region.limits).any(axis=1)
    if out.any() and places.shape[1] == 2:
        start, direction, first, last = edges(region)
        feet = start + np.clip(places[out] @ direction.T, first, last)[:, :, None] * direction
        nearest = ((feet - places[out, None]) ** 2).sum(axis=2).argmin(axis=1)
        clipped[out] = feet[np.arange(len(feet)), nearest]
    elif out.any():
        clipped[out] = [nearest_in(region, place) for place in places[out]]
    return clipped


def search_box(problem: OrderedMedian) -> tuple[Array, Array]:
    """For every allowed place, this box holds one that is no further from any client."""
    region, norm = problem.region, problem.norm
    low, high = problem.points.min(axis=1), problem.points.max(axis=1)
    # Clipping shortens every lp distance. In the plane, the clients' hull serves any norm (Wendell and Hurter, 1973).
    clips = isinstance(norm, LpNorm) and (region is None or not len(region.limits))
    if not clips and not (region is None and len(low) <= 2):
        middle = inside(region, (low + high)[None] / 2)
        margin = norm.length(middle.T - problem.points).max() * ball_extent(norm)
        low, high = low - margin, high + margin
    if region is None:
        return low, high
    return np.clip(low, region.low, region.high), np.clip(high, region.low, region.high)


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
