"""Convex sets in the plane, held as their support function h(u) = max u·x at a fixed fan of directions.

The points within r of a set have h(u) + r·b(u), where b is the unit ball's. An intersection has the smaller value,
lowered to what the neighbouring directions imply. Two sets are disjoint if h(u) + h'(-u) < 0. Each polygon contains
the set that it stands for, so an empty one is a proof, and any other is only a hope.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.runtime.jit import Record

DIRECTIONS = 32
_LEAST_SINE = 1e-3
"""Directions nearer than this to parallel are never combined, which keeps rounding errors small."""


@dataclass(frozen=True, eq=False)
class Fan(Record):
    units: Array
    """A row for each direction, anticlockwise. The second half is opposite to the first."""
    ball: Array
    sine: Array
    """Of the angle from one direction to another."""
    before: Array
    after: Array
    offered: Array


def new_fan(norm: Norm, normals: Array) -> Fan:
    """Has those normals and a polygonal ball's own, so that straight sides are held exactly."""
    even = np.arange(DIRECTIONS // 2) * (2 * math.pi / DIRECTIONS)
    if norm.corner_counts() is not None:
        normals, even = np.vstack([norm.polar_corners[: 2 * DIRECTIONS], normals]), even[:: DIRECTIONS // 8]
    angles: list[float] = []
    for angle in [*(np.arctan2(normals[:, 1], normals[:, 0]) % math.pi)[: 2 * DIRECTIONS], *even]:
        if all(abs(math.sin(angle - other)) > 2 * _LEAST_SINE for other in angles):
            angles.append(angle)
    half = np.column_stack([np.cos(np.sort(angles)), np.sin(np.sort(angles))])
    units = np.vstack([half, -half])
    sine = np.outer(units[:, 0], units[:, 1]) - np.outer(units[:, 1], units[:, 0])
    before, after = np.zeros((2, len(units)), dtype=np.int64)
    return Fan(units, _support(norm, units), sine, before, after, np.zeros(len(units)))


def _support(norm: Norm, units: Array) -> Array:
    if isinstance(norm, LpNorm) and norm.corner_counts() is None:
        return LpNorm(norm.p / (norm.p - 1), 2).length(units.T)
    return (units @ norm.corners.T).max(axis=1)


def overshoot(fan: Fan, norm: Norm) -> float:
    """The greatest length in the unit ball's polygon."""
    sides = np.stack([fan.units, np.roll(fan.units, -1, axis=0)], axis=1)
    limits = np.stack([fan.ball, np.roll(fan.ball, -1)], axis=1)
    return float(norm.length(np.linalg.solve(sides, limits[..., None])[..., 0].T).max())


def copy_rows(target: Array, source: Array) -> None:
    for j in range(len(source)):
        for u in range(len(source[j])):
            target[j, u] = source[j, u]


def are_apart(one: Array, other: Array) -> bool:
    half, gaps = len(one) // 2, 0
    for u in range(half):
        gaps += (one[u] + other[u + half] < 0) | (one[u + half] + other[u] < 0)
    return gaps > 0


def cut(fan: Fan, polygon: Array, other: Array) -> int:
    """Intersects in place. Gives -1 if nothing is left, 1 if the polygon shrank notably, or else 0."""
    half, lowered = len(polygon) // 2, 0
    for u in range(half):
        # Round a cycle of links, polygons could otherwise creep inwards for ever.
        notable = 1e-3 * (polygon[u] + polygon[u + half]) + 1e-9
        lowered += (other[u] < polygon[u] - notable) | (other[u + half] < polygon[u + half] - notable)
    if lowered == 0:
        return 0
    if are_apart(polygon, other):
        return -1
    for u in range(len(polygon)):
        polygon[u] = min(polygon[u], other[u])
    tighten(fan, polygon)
    return 1


def tighten(fan: Fan, polygon: Array) -> None:
    """Moves each side in until it touches: a Graham scan of the sides, which drops those that neighbours imply."""
    before, after, sine, count = fan.before, fan.after, fan.sine, len(polygon)
    for u in range(count):
        before[u], after[u] = u - 1, u + 1
    before[0], after[count - 1] = count - 1, 0
    u, left = 0, count
    while left > 0:
        a, b = before[u], after[u]
        if sine[a, b] > _LEAST_SINE and polygon[u] * sine[a, b] >= polygon[a] * sine[u, b] + polygon[b] * sine[a, u]:
            after[a], before[b] = b, a
            u, left = a, max(left, 2)
        else:
            u, left = b, left - 1
    a = u
    while True:
        b = after[a]
        v = a + 1 if a + 1 < count else 0
        while v != b:
            polygon[v] = min(polygon[v], (polygon[a] * sine[v, b] + polygon[b] * sine[a, v]) / sine[a, b])
            v = v + 1 if v + 1 < count else 0
        a = b
        if a == u:
            return


def propagate(fan: Fan, reach: Array, polygons: Array, waiting: Array, changed: Array) -> bool:
    """Keeps each polygon within reach of its neighbours, starting from those waiting. False if one empties."""
    count, is_busy, is_possible = len(polygons), True, True
    while is_busy:
        is_busy = False
        for j in range(count):
            if not waiting[j]:
                continue
            waiting[j], changed[j] = False, True
            for k in range(count):
                if is_possible and reach[j, k] >= 0:
                    for u in range(len(fan.ball)):
                        fan.offered[u] = polygons[j, u] + reach[j, k] * fan.ball[u]
                    outcome = cut(fan, polygons[k], fan.offered)
                    is_possible = outcome >= 0
                    if outcome > 0:
                        waiting[k] = is_busy = True
    return is_possible
