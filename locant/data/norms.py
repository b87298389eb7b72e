"""Metrics that measure the difference of coordinates."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import product

import numpy as np

from locant.data import systems
from locant.data.metrics import Metric
from locant.data.ragged import Array
from locant.data.space import Space
from locant.lang.builtins.spatial import NORM_NAMES
from locant.lang.diagnostics import NotSupported

MOST_DIMENSIONS = 16
"""Of a unit ball whose corners or facets are listed."""


class Norm(Metric):
    dimension: int

    def length(self, differences: Iterable[Array]) -> Array:
        """From one array for each dimension."""
        raise NotImplementedError

    def slope(self, differences: Array) -> Array:
        """A subgradient of the length at each column."""
        raise NotImplementedError

    @property
    def stretch(self) -> float:
        """The greatest Euclidean length in the unit ball."""
        raise NotImplementedError

    def corner_counts(self) -> tuple[int, int] | None:
        """How many corners the unit ball and its polar have, if they are polytopes."""
        raise NotImplementedError

    @property
    def corners(self) -> Array:
        raise NotImplementedError

    @property
    def polar_corners(self) -> Array:
        raise NotImplementedError

    def unit(self, space: Space) -> str | None:
        return systems.unit(space.crs) if space.crs else None

    def between(self, space: Space, a: Array, b: Array) -> Array:
        return self.length(u - v for u, v in zip(space.coordinates(a), space.coordinates(b)))

    def embedding(self, space: Space, members: Array, radius: float) -> tuple[Array, float]:
        return space.coordinates(members).T, radius * self.stretch


class LpNorm(Norm):
    def __init__(self, p: float, dimension: int) -> None:
        self.p, self.dimension = p, dimension
        self.name = NORM_NAMES.get(p, f"lp({p:g})")

    def length(self, differences: Iterable[Array]) -> Array:
        if self.p not in (1, 2, math.inf):
            sizes = np.abs(np.array(list(differences)))
            largest = sizes.max(axis=0)  # divided out, so that a large p cannot overflow
            return largest * ((sizes / np.where(largest > 0, largest, 1.0)) ** self.p).sum(axis=0) ** (1 / self.p)
        parts = (difference * difference if self.p == 2 else np.abs(difference) for difference in differences)
        total = next(parts)
        for part in parts:
            (np.maximum if self.p == math.inf else np.add)(total, part, out=total)
        return np.sqrt(total, out=total) if self.p == 2 else total

    def slope(self, differences: Array) -> Array:
        if self.p == math.inf:
            slope = np.zeros_like(differences)
            longest = np.abs(differences).argmax(axis=0), np.arange(differences.shape[1])
            slope[longest] = np.sign(differences[longest])
            return slope
        if self.p == 1:
            return np.sign(differences)
        length = self.length(differences)
        unit = differences / np.where(length > 0, length, 1.0)
        return unit if self.p == 2 else np.sign(unit) * np.abs(unit) ** (self.p - 1)

    @property
    def stretch(self) -> float:
        return float(self.dimension ** max(0.0, 0.5 - 1 / self.p))

    def corner_counts(self) -> tuple[int, int] | None:
        counts = (2 * self.dimension, 2**self.dimension)
        return counts if self.p == 1 or self.dimension == 1 else counts[::-1] if self.p == math.inf else None

    def _polytope(self, is_cube: bool) -> Array:
        if is_cube and self.dimension > MOST_DIMENSIONS:
            message = f"not supported: listing the 2^{self.dimension} corners or facets of `{self.name}`"
            raise NotSupported(message, help=f"the limit is {MOST_DIMENSIONS} dimensions; try another `--method`")
        if is_cube:
            return np.array(list(product((1.0, -1.0), repeat=self.dimension)))
        return np.vstack([np.eye(self.dimension), -np.eye(self.dimension)])

    @property
    def corners(self) -> Array:
        return self._polytope(is_cube=self.p != 1)

    @property
    def polar_corners(self) -> Array:
        return self._polytope(is_cube=self.p == 1)


class BlockNorm(Norm):
    """The norm whose unit ball is the hull of some points and their mirror images. They must span the space."""

    def __init__(self, points: Array) -> None:
        self.dimension = points.shape[1]
        self._points = np.unique(np.vstack([points, -points]) + 0.0, axis=0)
        self.name = f"block({points.tolist()})"

    @cached_property
    def _hull(self) -> tuple[Array, Array]:
        points = self._points
        if self.dimension == 1:
            return points[[0, -1]], 1 / points[[0, -1]]
        if self.dimension == 2:
            corners = convex_polygon(points)
            normals = (np.roll(corners, -1, axis=0) - corners) @ np.array([[0.0, -1.0], [1.0, 0.0]])
            return corners, normals / (normals * corners).sum(axis=1, keepdims=True)
        from scipy.spatial import ConvexHull

        hull = ConvexHull(points)
        facets = hull.equations[:, :-1] / -hull.equations[:, -1:]
        _, distinct = np.unique(np.round(facets / np.abs(facets).max(), 10) + 0.0, axis=0, return_index=True)
        return points[hull.vertices], facets[distinct]

    @property
    def corners(self) -> Array:
        return self._hull[0]

    @property
    def polar_corners(self) -> Array:
        return self._hull[1]

    def corner_counts(self) -> tuple[int, int]:
        return len(self.corners), len(self.polar_corners)

    def length(self, differences: Iterable[Array]) -> Array:
        parts = list(differences)
        longest = np.zeros(parts[0].shape)
        for facet in self.polar_corners:
            np.maximum(longest, sum(weight * part for weight, part in zip(facet, parts)), out=longest)
        return longest

    def slope(self, differences: Array) -> Array:
        return self.polar_corners[(self.polar_corners @ differences).argmax(axis=0)].T

    @property
    def stretch(self) -> float:
        return float(np.linalg.norm(self.corners, axis=1).max())


def convex_polygon(points: Array) -> Array:
    """The corners of the hull of points in the plane, anticlockwise (Andrew, 1979)."""

    def half(ordered: list[list[float]]) -> list[list[float]]:
        chain: list[list[float]] = []
        for x, y in ordered:
            while len(chain) > 1:
                (ax, ay), (bx, by) = chain[-2:]
                if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                    break
                chain.pop()
            chain.append([x, y])
        return chain[:-1]

    ordered = sorted(points.tolist())
    return np.array(half(ordered) + half(ordered[::-1]))
