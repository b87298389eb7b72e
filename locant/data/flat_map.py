"""Part of the globe as a plane, for the methods that need a norm."""

import numpy as np

from locant.data.norms import LpNorm
from locant.data.projection import Equidistant
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.data.space import Space
from locant.data.sphere import angles

_SAMPLES = 65
"""Along each side of a region, which is straight in degrees and so bends on the map."""


def corners_of(region: Region) -> Array:
    """Anticlockwise, a column each."""
    (west, south), (east, north) = np.maximum(region.low, [-360, -90]), np.minimum(region.high, [360, 90])
    if not len(region.limits):
        return np.array([[west, east, east, west], [south, south, north, north]])
    sides = np.stack([np.roll(region.normals, 1, axis=0), region.normals], axis=1)
    return np.linalg.solve(sides, np.column_stack([np.roll(region.limits, 1), region.limits])[..., None])[..., 0].T


def outline(region: Region) -> Array:
    """Degrees, by side and sample."""
    corners = corners_of(region)
    return corners[..., None] + (np.roll(corners, -1, axis=1) - corners)[..., None] * np.linspace(0, 1, _SAMPLES)


class FlatMap(Space):
    """The data, projected and multiplied by `scale`. A region is drawn around its true shape, or else within it."""

    def __init__(self, globe: Space, chart: Equidistant, scale: float, is_generous: bool) -> None:
        vars(self).update(vars(globe))
        self.chart, self.scale, self._is_generous, self.is_geographic = chart, scale, is_generous, False
        self._plane = self.drawn(globe._plane)

    def drawn(self, degrees: Array) -> Array:
        return self.chart.plane(degrees) * self.scale

    def in_degrees(self, points: Array) -> Array:
        return self.chart.degrees(points / self.scale)

    def region(self, region: Region) -> Region:
        rim = self.drawn(outline(region))
        # Between two samples a side strays from their chord by less than their second difference.
        margin = np.abs(np.diff(rim, 2)).max()
        low, high = rim.min(axis=(1, 2)) - margin, rim.max(axis=(1, 2)) + margin
        chords = (rim[..., -1] - rim[..., 0]).T
        lengths = np.linalg.norm(chords, axis=1)
        sides = np.flatnonzero(lengths > 1e-9 * lengths.max())
        normals = chords[sides] @ np.array([[0.0, -1.0], [1.0, 0.0]]) / lengths[sides, None]
        heights = np.tensordot(normals, rim, 1)
        inner = heights[np.arange(len(sides)), sides].min(axis=1) - margin
        if self._is_generous or (normals @ rim.mean(axis=(1, 2)) >= inner).any():
            return Region(low, high, normals, heights.max(axis=(1, 2), initial=-np.inf) + margin)
        return Region(low, high, normals, inner)


class FlatMetric(LpNorm):
    """Euclidean on the map for the `moving` members, and along great circles between all others."""

    def __init__(self, radius: float, moving: Array) -> None:
        super().__init__(2.0, 2)
        self._radius, self._moving = radius, moving

    def between(self, space: Space, a: Array, b: Array) -> Array:
        assert isinstance(space, FlatMap)
        ends = (space.chart.vectors(space.coordinates(end) / space.scale) for end in (a, b))
        is_moving = np.isin(a, self._moving) | np.isin(b, self._moving)
        return np.where(is_moving, super().between(space, a, b), self._radius * angles(*ends))

    def embedding(self, space: Space, members: Array, radius: float) -> tuple[Array, float]:
        return space.coordinates(members).T, radius * np.pi / 2
