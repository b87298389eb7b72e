"""Weighted medians, which solve the Weber problem on a line and, axis by axis, in l1."""

import numpy as np

from locant.data.ragged import Array


def weighted_medians(points: Array, weight: Array) -> Array:
    """One for each row of `points`."""
    order = np.argsort(points, axis=1)
    running = np.cumsum(weight[order], axis=1)
    middle = (2 * running >= running[:, -1:]).argmax(axis=1)
    rows = np.arange(len(points))
    return points[rows, order[rows, middle]]
