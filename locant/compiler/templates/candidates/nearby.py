"""Which balls may reach which points, block by block, without a full matrix of pairs."""

from collections.abc import Iterator

import numpy as np

from locant.compiler.geometry.demands import Balls
from locant.data.ragged import Array
from locant.runtime.thresholds import threshold

_MOST_POINTS = 128
_MOST_CELLS = 1 << 17


def blocks(points: Array, reach: Array, balls: Balls) -> Iterator[tuple[Array, Array]]:
    """The leaves of a k-d tree of the points, each with the balls that may come within a point's `reach` of it."""
    stretch = balls.norm.stretch * (1 + 1e-5)
    stack = [(np.arange(points.shape[1]), np.arange(len(balls.radii)))] if points.size else []
    while stack:
        own, near = stack.pop()
        here, centers = points[:, own], balls.centers[:, near]
        low, high = here.min(axis=1, keepdims=True), here.max(axis=1, keepdims=True)
        gap = np.maximum(low - centers, centers - high).max(axis=0)
        near = near[gap <= (balls.radii[near] + reach[own].max()) * stretch]
        if len(own) == 1 or (len(own) <= threshold(_MOST_POINTS, 2) and len(own) * len(near) <= _MOST_CELLS):
            yield own, near
        else:
            halves = np.array_split(own[np.argsort(here[(high - low).argmax()])], 2)
            stack += [(half, near) for half in halves]


def distances(points: Array, balls: Balls, near: Array) -> Array:
    """A row for each point and a column for each of the balls `near`."""
    return balls.norm.length(center[near] - point[:, None] for point, center in zip(points, balls.centers))
