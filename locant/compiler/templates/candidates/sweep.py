"""Walk round each ball, and note where the set of balls that hold the boundary is about to stop growing.

The balls of a maximal set meet in a convex cell. Unless that is the whole region, some ball's boundary runs along it,
entering a ball or the region just before and leaving one just after: a peak. A set is named by the sum of its balls'
random 64-bit keys. One that any walk sees grow is not maximal, which rules out nearly all other peaks unlisted.
"""

from dataclasses import dataclass

import numpy as np

from locant.compiler.geometry.demands import Balls
from locant.compiler.templates.candidates import arcs, nearby
from locant.data import ragged
from locant.data.ragged import Array

_TURN = 2 * np.pi


@dataclass(frozen=True)
class Peaks:
    name: Array
    size: Array
    """How many balls are in the set."""
    points: Array
    outgrown: Array
    """The names of sets that were seen to grow."""
    pairs: int


@dataclass(frozen=True)
class _SweptCover:
    """What covers the boundaries walked: `walk` and `item` list the arcs, and `is_whole` has a row for each walk."""

    walk: Array
    item: Array
    start: Array
    end: Array
    is_whole: Array


def random_keys(count: int) -> Array:
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


def peaks(balls: Balls, keys: Array, own: Array, near: Array, normals: Array, limits: Array) -> Peaks:
    """Walk round the balls `own`, which meet only the balls `near`, within `normals @ x <= limits`. No radius is 0."""
    discs, sides = _by_balls(balls, own, near), _by_sides(balls, own, normals, limits)
    count, key = len(own), keys[near]
    # A walk that crosses nothing gets one arc of a full turn, so that it has a peak too.
    walk = np.concatenate([discs.walk, sides.walk, np.arange(count)])
    start = np.concatenate([discs.start, sides.start, np.zeros(count)])
    end = np.concatenate([discs.end, sides.end, np.full(count, _TURN)])
    is_plain = np.bincount(walk, minlength=count) == 1
    used = np.flatnonzero(np.concatenate([np.ones(len(walk) - count, dtype=bool), is_plain]))
    walk, start, width = walk[used], start[used] % _TURN, (end - start)[used]
    is_ball = used < len(discs.walk)
    is_side = ~is_ball & (used < len(discs.walk) + len(sides.walk))
    gain = np.zeros(len(walk), dtype=np.uint64)
    gain[is_ball] = key[discs.item]
    end = start + width
    wraps = end > _TURN
    end = np.where(wraps, np.minimum(end - _TURN, np.nextafter(start, -1)), end)

    angle, owner = np.concatenate([start, end]), np.tile(walk, 2)
    order = np.argsort(angle, kind="stable")  # at a tie, entering comes first: the sets are closed
    order = order[np.argsort(owner[order].astype(np.int16), kind="stable")]
    angle, owner, enters = angle[order], owner[order], order < len(walk)

    def running(steps: Array, whole: Array) -> Array:
        """The total just after each event. A walk's steps sum to 0, so nothing carries over to the next."""
        np.add.at(whole, walk[wraps], steps[wraps])
        return np.cumsum(np.concatenate([steps, -steps])[order]) + whole[owner]

    name = running(gain, (discs.is_whole * key).sum(axis=1, dtype=np.uint64))
    size = running(is_ball.astype(np.int64), discs.is_whole.sum(axis=1))
    is_inside = running(is_side.astype(np.int64), sides.is_whole.sum(axis=1)) == len(limits)
    ptr = ragged.grouped(owner, count)
    following = np.arange(1, len(order) + 1)
    following[ptr[1:] - 1] = ptr[:-1]
    at = np.flatnonzero(is_inside & enters & ~enters[following])
    first, last = angle[at], angle[following[at]] + _TURN * (following[at] < at)
    rim = [arcs.on_boundary(balls.norm, along) for along in (first, (first + last) / 2, last)]
    ball = own[owner[at]]
    points = balls.centers[:, ball] + balls.radii[ball] * (rim[0] + 2 * rim[1] + rim[2]) / 4
    return Peaks(name[at], size[at], points, name[is_inside & enters & enters[following]], len(discs.walk))


def _by_balls(balls: Balls, own: Array, near: Array) -> _SweptCover:
    scale = balls.radii[own, None]
    distance = nearby.distances(balls.centers[:, own], balls, near) / scale
    radius = balls.radii[near] / scale * (1 + arcs.OVERLAP) + arcs.OVERLAP
    is_whole = distance + 1 <= radius
    walk, item = np.nonzero((np.abs(distance - 1) <= radius) & ~is_whole)
    offset = (balls.centers[:, near[item]] - balls.centers[:, own[walk]]) / scale[walk, 0]
    start, end = arcs.ball_arcs(balls.norm, offset, distance[walk, item], radius[walk, item])
    return _SweptCover(walk, item, start, end, is_whole)


def _by_sides(balls: Balls, own: Array, normals: Array, limits: Array) -> _SweptCover:
    width = (normals.T * arcs.farthest(balls.norm, normals.T)).sum(axis=0)
    room = (limits - balls.centers[:, own].T @ normals.T) / balls.radii[own, None] + arcs.OVERLAP * width
    is_whole = room >= width
    walk, item = np.nonzero((room >= -width) & ~is_whole)
    start, end = arcs.half_plane_arcs(balls.norm, normals[item].T, room[walk, item])
    return _SweptCover(walk, item, start, end, is_whole)
