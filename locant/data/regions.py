"""Convex regions that placed facilities must stay in."""

from dataclasses import dataclass

import numpy as np

from locant.data.norms import convex_polygon
from locant.data.ragged import Array


@dataclass(frozen=True)
class Region:
    """The points of the box from `low` to `high` with `normals @ x <= limits`. Normals have length 1."""

    low: Array
    high: Array
    normals: Array
    limits: Array

    @staticmethod
    def box(low: Array, high: Array) -> "Region":
        return Region(low, high, np.zeros((0, len(low))), np.zeros(0))

    @staticmethod
    def polygon(corners: Array) -> "Region | None":
        """None unless the corners go once round a convex polygon."""
        hull = convex_polygon(corners)
        if len(hull) < 3:
            return None
        if abs(_area(corners)) < _area(hull) * (1 - 1e-9):
            return None
        normals = (np.roll(hull, -1, axis=0) - hull) @ np.array([[0.0, -1.0], [1.0, 0.0]])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        return Region(hull.min(axis=0), hull.max(axis=0), normals, (normals * hull).sum(axis=1))

    def holds(self, coordinates: Array) -> Array:
        """For each column, within a millionth of the region's width."""
        widths = self.high - self.low
        slack = 1e-6 * widths[np.isfinite(widths)].max(initial=0.0) + 1e-12 * np.abs(coordinates).max(initial=0.0)
        in_box = (coordinates >= self.low[:, None] - slack) & (coordinates <= self.high[:, None] + slack)
        return in_box.all(axis=0) & (self.normals @ coordinates <= self.limits[:, None] + slack).all(axis=0)


def _area(corners: Array) -> float:
    x, y = (corners - corners[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
