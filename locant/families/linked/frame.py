"""The problem moved to the origin and scaled to width 1, with equal clients merged."""

from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.data.regions import Region
from locant.families.linked.problem import LinkedCover

WIDER = 1 + 2e-6
"""Bounds widen each radius and link by this, which is more than any plan may."""


class UnitFrame:
    def __init__(self, given: LinkedCover) -> None:
        dimension = len(given.points)
        rows, number = np.unique(np.vstack([given.points, given.radii]).T.astype(float), axis=0, return_inverse=True)
        points, radii = np.split(np.ascontiguousarray(rows.T), [dimension])
        weight = np.bincount(number.ravel(), given.weight, len(rows))
        self.original = replace(given, points=points, radii=radii, weight=weight)
        self.origin = (points.min(axis=1) + points.max(axis=1)) / 2
        self.scale = scale = float(np.ptp(points, axis=1).max()) or float(radii.max()) or 1.0
        self.slack = 1e-9 + 1e-15 * float(np.abs(points).max()) / scale
        """More than the rounding error in a scaled length."""
        region = given.region
        if region is not None:
            low, high = (region.low - self.origin) / scale, (region.high - self.origin) / scale
            region = Region(low, high, region.normals, (region.limits - region.normals @ self.origin) / scale)
        self.scaled = replace(
            self.original,
            points=(points - self.origin[:, None]) / scale,
            radii=radii / scale,
            reach=np.asarray(given.reach) / scale,
            connected=None if given.connected is None else given.connected / scale,
            region=region,
        )

    def restored(self, positions: Array) -> Array:
        return positions * self.scale + self.origin


def lengths_between(problem: LinkedCover, places: Array, points: Array) -> Array:
    """A row for each row of `places`, and a column for each column of `points`."""
    return problem.norm.length(here[:, None] - there for here, there in zip(places.T, points))
