"""List the balls that hold each point, and drop the points whose lists lie within another's."""

from collections.abc import Callable

import numpy as np

from locant.compiler.geometry.demands import Balls
from locant.compiler.templates.candidates import nearby
from locant.compiler.templates.candidates.limits import check_size, check_time
from locant.compiler.templates.candidates.sweep import random_keys
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.thresholds import threshold

_WORDS_AT_ONCE = 1 << 19


def undominated(points: Array, balls: Balls, is_expired: Callable[[], bool]) -> tuple[Array, Array, Array]:
    """The points to keep, and their lists of balls, each ascending."""
    point, ptr, ball = _lists(points, balls, is_expired)
    if not len(point):
        return np.zeros(1, dtype=np.int64), np.zeros(2, dtype=np.int64), np.zeros(0, dtype=np.int64)
    keep = ~_is_dominated(ptr, ball, len(balls.radii), is_expired)
    sizes = ragged.lengths(ptr)
    keyed = np.repeat(np.arange(keep.sum()) * len(balls.radii), sizes[keep])
    keyed += ball[np.repeat(keep, sizes)]
    keyed.sort()
    keyed %= len(balls.radii)
    return point[keep], ragged.pointers(sizes[keep]), keyed


def _lists(points: Array, balls: Balls, is_expired: Callable[[], bool]) -> tuple[Array, Array, Array]:
    """One point for each distinct list but the empty one. Neighbours stay together; the tightest balls come first."""
    keys = random_keys(len(balls.radii))
    found, entries = [], 0
    for own, near in nearby.blocks(points, np.zeros(points.shape[1]), balls):
        check_time(is_expired)
        slack = balls.radii[near] - nearby.distances(points[:, own], balls, near)
        holds = slack >= 0
        sizes = holds.sum(axis=1)
        order = np.argsort(np.where(holds, slack, np.inf), axis=1)
        listed = near[order[np.arange(len(near)) < sizes[:, None]]].astype(np.int32)
        found.append((own, sizes, (holds * keys[near]).sum(axis=1, dtype=np.uint64), listed))
        entries += len(listed)
        check_size(entries=entries)
    point, sizes, name, ball = map(np.concatenate, zip(*found))
    keep = np.zeros(len(point), dtype=bool)
    keep[np.unique(name, return_index=True)[1]] = True
    keep &= sizes > 0
    return point[keep], ragged.pointers(sizes[keep]), ball[np.repeat(keep, sizes)]


def _is_dominated(ptr: Array, ball: Array, ball_count: int, is_expired: Callable[[], bool]) -> Array:
    """Intersect, over a list's balls, the sparse bit sets of the other lists that hold each."""
    count, sizes = len(ptr) - 1, ragged.lengths(ptr)
    words = count // 64 + 1
    cell, bits = _bit_sets(ptr, ball, words)
    first_cell = np.searchsorted(cell, np.arange(ball_count + 1) * words)
    work = np.cumsum(ragged.lengths(first_cell)[ball[ptr[:-1]]])
    is_dominated = np.zeros(count, dtype=bool)
    for batch in np.split(np.arange(count), np.flatnonzero(np.diff(work // threshold(_WORDS_AT_ONCE, 4))) + 1):
        runs, at = ragged.select(first_cell, ball[ptr[batch]])
        own, word, rivals = batch[ragged.owners(runs)], cell[at] % words, bits[at]
        rivals[word == own // 64] &= ~_bit(batch)
        rank = 1
        while len(own):
            check_time(is_expired)
            is_alive = rivals != 0
            is_dominated[own[is_alive & (sizes[own] == rank)]] = True
            left = np.flatnonzero(is_alive & (sizes[own] > rank))
            own, word, rivals = own[left], word[left], rivals[left]
            wanted = ball[ptr[own] + rank].astype(np.int64) * words + word
            at = np.minimum(np.searchsorted(cell, wanted), len(cell) - 1)
            rivals &= bits[at] * (cell[at] == wanted)
            rank += 1
    return is_dominated


def _bit_sets(ptr: Array, ball: Array, words: int) -> tuple[Array, Array]:
    """The ascending cells `ball * words + word` that are not 0, and which of the word's 64 lists hold the ball."""
    cells, bits = [], []
    for first in range(0, len(ptr) - 1, 64 * 64):
        part = ptr[first : first + 64 * 64 + 1]
        own = ragged.owners(part) + first
        keyed = np.sort(ball[part[0] : part[-1]].astype(np.int64) * (words * 64) + own)
        starts = np.flatnonzero(np.diff(keyed >> 6, prepend=-1))
        cells.append(keyed[starts] >> 6)
        bits.append(np.bitwise_or.reduceat(_bit(keyed), starts))
    cell = np.concatenate(cells)
    order = np.argsort(cell)
    return cell[order], np.concatenate(bits)[order]


def _bit(numbers: Array) -> Array:
    return np.uint64(1) << (numbers & 63).astype(np.uint64)
