"""Azimuthal projections of the unit sphere about the middle of some points (Snyder 1987).

Degrees come as longitudes, then latitudes. A point at the angle a from the middle keeps its bearing, and is drawn at
the distance a (equidistant) or 2 tan(a / 2) (stereographic).
"""

import numpy as np

from locant.data.ragged import Array
from locant.data.sphere import unit_vectors

_CENTERING_STEPS = 100
_FARTHEST_RIM = np.radians(170)


def _middle(vectors: Array) -> Array:
    """Near the center of the smallest cap, by ever shorter steps to the farthest point (Bădoiu and Clarkson 2003)."""
    middle = vectors[:, 0] if vectors.size else np.array([1.0, 0.0, 0.0])
    for step in range(2, _CENTERING_STEPS if vectors.size else 0):
        moved = middle + (vectors[:, (middle @ vectors).argmin()] - middle) / step
        middle = moved / length if (length := np.linalg.norm(moved)) > 1e-9 else middle
    return middle


class Equidistant:
    """Within a cap of angle a under a right angle, it lengthens every distance, by a factor of at most a / sin a."""

    def __init__(self, degrees: Array) -> None:
        up = _middle(unit_vectors(degrees))
        lon = np.arctan2(up[1], up[0])
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        self._frame = np.array([east, np.cross(up, east), up])
        self._west = 0.0 if degrees[0].max(initial=0.0) > 180 else -180.0

    def _polar(self, degrees: Array) -> tuple[Array, Array]:
        local = np.tensordot(self._frame, unit_vectors(degrees), 1)
        sine = np.hypot(local[0], local[1])
        bearing = np.where(sine > 0, local[:2], np.sqrt(0.5)) / np.where(sine > 0, sine, 1.0)
        return np.arctan2(sine, local[2]), bearing

    def plane(self, degrees: Array) -> Array:
        angle, bearing = self._polar(degrees)
        return angle * bearing

    def _angle(self, length: Array) -> Array:
        return length

    def vectors(self, plane: Array) -> Array:
        length = np.hypot(*plane)
        angle = self._angle(length)
        local = np.array([*(plane * (np.sin(angle) / np.where(length > 0, length, 1.0))), np.cos(angle)])
        return np.tensordot(self._frame.T, local, 1)

    def degrees(self, plane: Array) -> Array:
        """Longitudes run from 0 to 360 if the given ones did."""
        x, y, z = self.vectors(plane)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return np.array([np.where(lon < self._west, lon + 360, lon), lat])


class Stereographic(Equidistant):
    """It draws every cap that misses the middle's antipode as a disc."""

    def plane(self, degrees: Array) -> Array:
        angle, bearing = self._polar(degrees)
        return 2 * np.tan(angle / 2) * bearing

    def _angle(self, length: Array) -> Array:
        return 2 * np.arctan(length / 2)

    def discs(self, centers: Array, angles: Array) -> tuple[Array, Array] | None:
        """The caps' centers and radii in the plane, or None if one comes near the antipode."""
        away, bearing = self._polar(centers)
        if (away + angles > _FARTHEST_RIM).any():
            return None
        size = 2 / (np.cos(away) + np.cos(angles))
        return size * np.sin(away) * bearing, size * np.sin(angles)
