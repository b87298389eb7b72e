"""Where facilities may stand, and where they need to. A plan has a row for each facility."""

import numpy as np

from locant.compiler.geometry.regions import ball_extent, nearest_in, sides
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.families.ordered.problem import OrderedMedian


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
