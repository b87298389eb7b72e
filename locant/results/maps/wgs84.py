"""Lines and rings in longitude and latitude, as RFC 7946 asks: cut at the antimeridian, and rings anticlockwise.

A side that is straight in a projection is bent in degrees, so it is halved until each piece is nearly straight in both.
Longitudes are then made to run on without a jump. A ring that ends a full turn from its start holds a pole.
"""

from itertools import pairwise

import numpy as np

from locant.data.ragged import Array
from locant.data.systems import DEGREES
from locant.lang.extras import from_extra

_MOST_BEND, _LONGEST_STEP, _NOISE = 0.01, 10.0, 1e-7
"""A piece's bend is a share of its length. The others are in degrees."""
_HALVINGS = 20
_WIDEST_SLIT = 0.01
"""A change of datum leaves smaller ones."""
_NEAR_POLE, _AT_POLE = 90 - 1e-5, 90 - 1e-9
"""Some projections give no true longitude within a metre of a pole."""
_EAST = np.array([1.0, 0.0])
_HALF_TURN = 179.999999
"""Just short of it, so that the parts of a ring that is cut at the antimeridian do not touch."""


class Unprojection:
    """From a projected system to degrees."""

    def __init__(self, crs: str) -> None:
        pyproj = from_extra("pyproj", "geo", "writing latitude and longitude")
        self._transformer = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True)
        self._poles = np.column_stack(self._transformer.transform([0, 0], [90, -90], direction="INVERSE"))

    def _degrees(self, points: Array) -> Array:
        """NaN where the system does not hold."""
        # pyproj takes an array of one for a scalar, which NumPy deprecates.
        found = np.column_stack(self._transformer.transform(*(points.T.tolist() if len(points) == 1 else points.T)))
        return np.where(np.isfinite(found), found, np.nan)

    def _traced(self, points: Array, owner: Array) -> tuple[Array, Array]:
        """Many paths at once, with each point's path in `owner`. Returns the same, in degrees and with more points."""
        degrees, doubtful = self._degrees(points), np.flatnonzero(owner[:-1] == owner[1:])
        for left in reversed(range(_HALVINGS)):
            halfway = self._degrees(middle := (points[doubtful] + points[doubtful + 1]) / 2)
            step, half = (_short_way(end - degrees[doubtful]) for end in (degrees[doubtful + 1], halfway))
            length, bend = np.hypot(*step.T), np.hypot(*(half - step / 2).T)
            is_bent = np.isfinite(length) & (~(bend <= _MOST_BEND * length + _NOISE) | (length > _LONGEST_STEP))
            if not len(at := doubtful[is_bent] + 1):
                break
            if not left:
                # A jump that halving did not close is a pole, or else a slit in the map, as behind a cone's apex.
                halfway[(length > _WIDEST_SLIT) & (np.abs(halfway[:, 1]) < 89.9)] = np.nan
            points, degrees = np.insert(points, at, middle[is_bent], 0), np.insert(degrees, at, halfway[is_bent], 0)
            owner, added = np.insert(owner, at, owner[at]), at + np.arange(len(at))
            doubtful = np.column_stack([added - 1, added]).ravel()
        return degrees, owner

    def bent_lines(self, ends: Array) -> dict[int, Array]:
        """The paths of those lines that two points in degrees do not describe."""
        known = np.flatnonzero(np.isfinite(ends).all(axis=(1, 2)))
        degrees, owner = self._traced(ends[known].reshape(-1, 2), known.repeat(2))
        is_held = ~np.isnan(degrees).any(axis=1)
        lines, starts, sizes = np.unique(owner[is_held], return_index=True, return_counts=True)
        degrees, bent = degrees[is_held], np.flatnonzero(sizes > 2)
        return {int(lines[k]): _past_poles(degrees[starts[k] : starts[k] + sizes[k]]) for k in bent}

    def polygons(self, rings: list[Array]) -> list[list[Array]]:
        """The parts of each convex ring. One has none if it leaves where the system holds, or holds both poles."""
        if not rings:
            return []
        owner = np.arange(len(rings)).repeat([len(ring) + 1 for ring in rings])
        degrees, owner = self._traced(np.vstack([closed(ring) for ring in rings]), owner)
        outlines = np.split(degrees, np.flatnonzero(np.diff(owner)) + 1)
        return [self._parts(ring, outline) for ring, outline in zip(rings, outlines)]

    def _parts(self, ring: Array, outline: Array) -> list[Array]:
        north, south = (_depth(_anticlockwise(ring), pole) for pole in self._poles)
        if np.isnan(outline).any() or min(north, south) > 0:
            return []
        outline = _unwrapped(_without_repeats(closed(_past_poles(outline))))
        if abs(turn := outline[-1, 0] - outline[0, 0]) < 180:
            return polygon_parts(outline[:-1])
        around = np.vstack([outline[:-1] + k * np.copysign(360, turn) * _EAST for k in range(-2, 3)])
        pole = 90.0 if north > south else -90.0
        return _between(_anticlockwise(np.vstack([around, [around[-1, 0], pole], [around[0, 0], pole]])), -180, 180)


def closed(ring: Array) -> Array:
    return np.vstack([ring, ring[:1]])


def _short_way(steps: Array) -> Array:
    return steps - 360 * np.round(steps[:, :1] / 360) * _EAST


def _unwrapped(path: Array) -> Array:
    turns = np.round(np.diff(path[:, 0], prepend=path[0, 0]) / 360).cumsum()
    return path - 360 * turns[:, None] * _EAST


def _past_poles(path: Array) -> Array:
    """A pole has no longitude. The path comes up to it along one meridian, and leaves along another."""
    is_near = np.abs(path[:, 1]) > _NEAR_POLE
    runs = np.flatnonzero(np.diff(is_near, prepend=False, append=False)).reshape(-1, 2)
    for start, end in () if is_near.all() else runs[::-1]:
        beside = [(path[k, 0], np.copysign(_AT_POLE, path[start, 1])) for k in (start - 1, end) if 0 <= k < len(path)]
        path = np.vstack([path[:start], beside, path[end:]])
    return path


def _depth(ring: Array, point: Array) -> float:
    """How far the point is inside an anticlockwise convex ring."""
    if not np.isfinite(point).all():
        return -np.inf
    sides, offsets = np.diff(closed(ring), axis=0), point - ring
    return float(((sides[:, 0] * offsets[:, 1] - sides[:, 1] * offsets[:, 0]) / np.hypot(*sides.T)).min())


def _area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _anticlockwise(ring: Array) -> Array:
    return ring if _area(ring) >= 0 else ring[::-1]


def line_parts(path: Array) -> list[Array]:
    """Each step goes the short way round."""
    if np.ptp(path[:, 0]) < 180 and np.abs(path[:, 0]).max() <= 180:
        return [path]
    points: list[Array] = []
    for start, end in pairwise(path := _unwrapped(path)):
        points.append(start)
        meridian = 360 * np.floor((max(start[0], end[0]) + 180) / 360) - 180
        if min(start[0], end[0]) < meridian < max(start[0], end[0]):
            points.append(_crossing(start, end, meridian))
    path = _without_repeats(np.array([*points, path[-1]]))
    turns = np.floor((path[:-1, 0] + path[1:, 0]) / 720 + 0.5)
    starts = [*np.flatnonzero(np.diff(turns, prepend=np.nan)), len(turns)]
    return [path[first : last + 1] - 360 * turns[first] * _EAST for first, last in pairwise(starts)]


def polygon_parts(ring: Array) -> list[Array]:
    """Of a ring whose longitudes run on without a jump. What would overlap a full turn later is left out."""
    ring, west, east = _anticlockwise(ring), ring[:, 0].min(), ring[:, 0].max()
    if west >= -180 and east <= 180:
        return [ring]
    middle = (west + east) / 2
    pieces = _between(ring, middle - _HALF_TURN, middle + _HALF_TURN)
    turns = np.round(middle / 360) + np.array([1, 0, -1])
    return [part for piece in pieces for turn in turns for part in _between(piece - 360 * turn * _EAST, -180, 180)]


def _between(ring: Array, west: float, east: float) -> list[Array]:
    return [-part for piece in _west_of(ring, east) for part in _west_of(-piece, -west)]


def _west_of(ring: Array, meridian: float) -> list[Array]:
    """The parts of an anticlockwise ring, which need not be convex (Weiler and Atherton, 1977).

    From where an arc leaves, its part goes on north along the meridian. So the k-th exit from the south leads to the
    k-th entry.
    """
    is_inside = ring[:, 0] < meridian
    if is_inside.all() or not is_inside.any():
        return [ring] if is_inside.all() else []
    ring = closed(np.roll(ring, -int(is_inside.argmin()), axis=0))
    changes = np.flatnonzero(np.diff(ring[:, 0] < meridian)).reshape(-1, 2)
    arcs = [
        np.vstack(
            [_crossing(ring[a], ring[a + 1], meridian), ring[a + 1 : b + 1], _crossing(ring[b + 1], ring[b], meridian)]
        )
        for a, b in changes
    ]
    exits, entries = (np.argsort([arc[end, 1] for arc in arcs]).tolist() for end in (-1, 0))
    following, parts = dict(zip(exits, entries)), []
    while following:
        at, own = next(iter(following)), []
        while at in following:
            own.append(arcs[at])
            at = following.pop(at)
        parts.append(_without_repeats(np.vstack(own)))
    return [part for part in parts if np.ptp(part[:, 0]) > 1e-11]


def _crossing(start: Array, end: Array, meridian: float) -> Array:
    return np.array([meridian, start[1] + (end[1] - start[1]) * (meridian - start[0]) / (end[0] - start[0])])


def _without_repeats(path: Array) -> Array:
    return path[np.append(True, np.diff(path, axis=0).any(axis=1))]
