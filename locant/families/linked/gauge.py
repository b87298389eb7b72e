"""Norms for the compiled loops, for guidance only. Tables are quicker than powers, and good to about eight digits."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.runtime.jit import Record

_KNOTS = 4096


@dataclass(frozen=True, eq=False)
class Gauge(Record):
    facets: Array
    """Of a block norm's ball. An lp norm has none, but tables."""
    power: Array
    """t^p, for t from 0 to 1."""
    root: Array
    """s^(1/p), for s from 1 to the dimension plus 1."""
    is_euclidean: Array
    squares: Array


def new_gauge(norm: Norm, clients: int) -> Gauge:
    knots = np.minimum(np.arange(_KNOTS + 2) / _KNOTS, 1.0)
    p = norm.p if isinstance(norm, LpNorm) else math.inf
    facets = np.zeros((0, norm.dimension)) if isinstance(norm, LpNorm) else np.ascontiguousarray(norm.polar_corners)
    return Gauge(facets, knots**p, (1 + norm.dimension * knots) ** (1 / p), np.array([p == 2]), np.zeros(clients))


def _look_up(table: Array, share: float) -> float:
    knot = int(share * _KNOTS)
    return table[knot] + (share * _KNOTS - knot) * (table[knot + 1] - table[knot])


def length(gauge: Gauge, one: Array, other: Array) -> float:
    longest = 0.0
    if len(gauge.facets):
        for f in range(len(gauge.facets)):
            height = 0.0
            for axis in range(len(one)):
                height += gauge.facets[f, axis] * (one[axis] - other[axis])
            longest = max(longest, height)
        return longest
    if gauge.is_euclidean[0]:
        square = 0.0
        for axis in range(len(one)):
            square += (one[axis] - other[axis]) ** 2
        return math.sqrt(square)
    for axis in range(len(one)):
        longest = max(longest, abs(one[axis] - other[axis]))
    if longest == 0:
        return 0.0
    total = -1.0
    for axis in range(len(one)):
        total += _look_up(gauge.power, abs(one[axis] - other[axis]) / longest)
    return longest * _look_up(gauge.root, max(total, 0.0) / len(one))


def reached(gauge: Gauge, points: Array, rows: Array, place: Array, radii: Array, covers: Array) -> None:
    """Marks the points within their radii. They come twice: with a row a dimension, and with a row each."""
    squares = gauge.squares
    if not gauge.is_euclidean[0]:
        for i in range(len(radii)):
            covers[i] = length(gauge, place, rows[i]) <= radii[i]
        return
    for i in range(len(radii)):
        squares[i] = radii[i] ** 2
    for axis in range(len(place)):
        here, coordinate = place[axis], points[axis]
        for i in range(len(radii)):
            squares[i] -= (coordinate[i] - here) ** 2
    for i in range(len(radii)):
        covers[i] = squares[i] >= 0
