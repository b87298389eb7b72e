"""One point for each maximal set of balls that share a point of the region.

Church (1984) shows that the crossings of the boundaries suffice for covering in the plane. Most are dominated, so the
cells of the maximal sets are found directly, and each gives the mean of some points on its rim.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.geometry.demands import STRETCH, Balls
from locant.compiler.templates.candidates import nearby, sweep
from locant.compiler.templates.candidates.dominance import undominated
from locant.compiler.templates.candidates.limits import check_size, check_time, why_too_many
from locant.compiler.templates.candidates.sides import half_spaces, inner_point, is_within
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.runtime.thresholds import threshold

# Between STRETCH and the evaluator's tolerance, so that rounding neither hides a cell nor moves a point out of it.
_SWEPT, _LISTED = STRETCH + 2e-8, STRETCH + 6e-8
_SAMPLE = 32
_SURELY_FEW = 400


@dataclass(frozen=True)
class Candidates:
    positions: Array
    """A row for each candidate."""
    ptr: Array
    ball: Array
    """Candidate c lies in the balls `ball[ptr[c]:ptr[c + 1]]`, which ascend."""


def why_no_candidates(balls: Balls, region: Region | None = None) -> str | None:
    """Judged from a sample of the balls, so `dominating_points` may still find that there are too many."""
    dimension = len(balls.centers)
    if dimension > 2:
        return f"candidate points are known on the line and in the plane, and these points have {dimension} coordinates"
    if len(balls.radii) <= threshold(_SURELY_FEW, 0) or _holds_all(balls, _middle(balls, region)):
        return None
    if dimension == 1:
        return why_too_many(entries=_on_line(_swept(balls), region)[1])
    return why_too_many(*_estimate(_meeting(_swept(balls), region), region))


def dominating_points(
    balls: Balls, region: Region | None, is_expired: Callable[[], bool] = lambda: False
) -> Candidates:
    """Whatever balls a point of the region lies in, with radii times `STRETCH`, some candidate lies in them all.

    There is at least one candidate, and no list lies within another. Raises `TooManyCandidates` or `OutOfTime`.
    """
    dimension = len(balls.centers)
    if dimension > 2:
        raise ValueError(why_no_candidates(balls))
    check_time(is_expired)
    middle, count = _middle(balls, region), len(balls.radii)
    if _holds_all(balls, middle):
        return Candidates(middle[None], np.array([0, count]), np.arange(count))
    swept = _swept(balls)
    points, entries = _on_line(swept, region) if dimension == 1 else _in_plane(swept, region, is_expired)
    nudge = 2 * np.spacing(np.abs(points).max(axis=0))
    if swept.radii.size and nudge.max(initial=0.0) > (_LISTED - _SWEPT) * swept.radii.min() * balls.norm.stretch:
        # Floats lie so far apart here that a point on a rim may have been rounded out of its cell.
        steps = np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
        points, entries = np.hstack([points + step[:, None] * nudge for step in steps]), entries * len(steps)
    check_size(entries=entries)
    if region is not None:
        points = np.clip(points, region.low[:, None], region.high[:, None])
    # A ball too small to hold any other float is met only at its center.
    dots = balls.centers[:, balls.radii <= 1e-8 * np.abs(balls.centers).max(axis=0)]
    points = np.column_stack([middle, points, np.unique(dots[:, is_within(region, dots)], axis=1)])
    kept, ptr, ball = undominated(points, replace(balls, radii=balls.radii * _LISTED), is_expired)
    return Candidates(np.ascontiguousarray(points[:, kept].T), ptr, ball)


def _middle(balls: Balls, region: Region | None) -> Array:
    """A point of the region, for when no boundary crosses it."""
    centers = balls.centers if balls.radii.size else np.zeros((len(balls.centers), 1))
    return inner_point(region, (centers.min(axis=1) + centers.max(axis=1)) / 2)


def _holds_all(balls: Balls, point: Array) -> bool:
    return bool((balls.norm.length(balls.centers - point[:, None]) <= balls.radii * STRETCH).all())


def _swept(balls: Balls) -> Balls:
    """The distinct balls that have a boundary."""
    table = np.unique(np.vstack([balls.centers, balls.radii * _SWEPT])[:, balls.radii > 0], axis=1)
    return Balls(balls.norm, np.ascontiguousarray(table[:-1]), table[-1])


def _meeting(balls: Balls, region: Region | None) -> Balls:
    """Without the balls that lie well beyond a side of the region."""
    normals, limits = half_spaces(region, 2)
    meets = (normals @ balls.centers - limits[:, None] <= 1.001 * balls.norm.stretch * balls.radii).all(axis=0)
    return Balls(balls.norm, balls.centers[:, meets], balls.radii[meets])


def _on_line(balls: Balls, region: Region | None) -> tuple[Array, float]:
    """The middle of each stretch from a left end to a right end, and how many balls hold them in all."""
    half = balls.radii / balls.norm.length([np.ones(1)])
    left, right = balls.centers[0] - half, balls.centers[0] + half
    if region is not None:
        left, right = np.maximum(left, region.low[0]), np.minimum(right, region.high[0])
    ends = np.concatenate([left[left <= right], right[left <= right]])
    order = np.argsort(ends, kind="stable")
    ends, enters = ends[order], order < len(ends) // 2
    at = np.flatnonzero(enters[:-1] & ~enters[1:])
    return (ends[at] + ends[at + 1])[None] / 2, float(np.cumsum(2 * enters - 1)[at].sum())


def _in_plane(balls: Balls, region: Region | None, is_expired: Callable[[], bool]) -> tuple[Array, float]:
    normals, limits = half_spaces(region, 2)
    balls = _meeting(balls, region)
    if not len(balls.radii):
        return np.zeros((2, 0)), 0.0
    if len(balls.radii) ** 2 > 1e7:
        check_size(pairs=_estimate(balls, region)[0])
    keys = sweep.random_keys(len(balls.radii))
    found, pairs = [], 0
    for own, near in nearby.blocks(balls.centers, balls.radii, balls):
        check_time(is_expired)
        found.append(sweep.peaks(balls, keys, own, near, normals, limits))
        pairs += found[-1].pairs
        check_size(pairs=pairs)
    outgrown = np.concatenate([part.outgrown for part in found])
    outgrown.sort()
    kept = []
    for part in found:
        check_time(is_expired)
        keep = np.ones(len(part.name), dtype=bool)
        if len(outgrown):
            keep = outgrown[np.minimum(np.searchsorted(outgrown, part.name), len(outgrown) - 1)] != part.name
        kept.append((part.name[keep], part.size[keep], part.points[:, keep].T))
    name, size, points = map(np.concatenate, zip(*kept))
    _, first, cell, count = np.unique(name, return_index=True, return_inverse=True, return_counts=True)
    shift = [np.bincount(cell, row, len(first)) / count for row in (points - points[first[cell]]).T]
    return points[first].T + np.array(shift), float(size[first].sum())


def _estimate(balls: Balls, region: Region | None) -> tuple[float, float]:
    """How many ordered pairs of boundaries cross, and how many entries the lists have, from a few walks."""
    count = len(balls.radii)
    keys, everything, sides = sweep.random_keys(count), np.arange(count), half_spaces(region, 2)
    sample = np.random.default_rng(0).permutation(count)[:_SAMPLE]
    pairs = entries = 0.0
    for own in sample:
        part = sweep.peaks(balls, keys, own[None], everything, *sides)
        pairs += part.pairs
        # A peak lasts if the cell's other sides are peaks too. The factor fits points spread evenly.
        entries += 1.3 * part.size.sum() * min(0.5, len(part.size) / max(part.pairs, 1)) ** 3
    return pairs * count / max(len(sample), 1), entries * count / max(len(sample), 1)
