"""Longitude and latitude as points on the unit sphere."""

import numpy as np

from locant.data.ragged import Array

EARTH_RADIUS_KM = 6371.0088


def unit_vectors(degrees: Array) -> Array:
    lon, lat = np.radians(degrees)
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def angles(a: Array, b: Array) -> Array:
    """Between unit vectors, in radians."""
    chord = np.sqrt(sum((u - v) ** 2 for u, v in zip(a, b)))
    return 2 * np.arcsin(np.minimum(chord / 2, 1.0))
