"""Where every member lies."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from locant.data.metrics import GreatCircle
from locant.data.ragged import Array
from locant.data.systems import DEGREES
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan
from locant.evaluator.values import numbers_of
from locant.lang.diagnostics import DataError


class Locations:
    """`points` has a row for each member, of NaN for one that has no position."""

    def __init__(self, instance: Instance, plan: Plan, prefer_degrees: bool = False) -> None:
        """Of data with both `x`, `y` and degrees, `prefer_degrees` takes the degrees if `x` is in no known system."""
        self.instance, space = instance, instance.geometry(plan).space
        self.axis_names, self.crs, self.in_degrees = space.axis_names, space.crs, space.is_geographic
        self.points = self._located(space.coordinates, space.dimension)
        self.is_native = True
        """Whether these are the coordinates that norms measure."""
        if not self.in_degrees and (isinstance(instance.metric, GreatCircle) or (prefer_degrees and not self.crs)):
            degrees = self._located(space.degrees, 2)
            if space.dimension and (np.isnan(degrees[:, 0]) <= np.isnan(self.points[:, 0])).all():
                self.points, self.axis_names, self.crs = degrees, ["lon", "lat"], DEGREES
                self.in_degrees, self.is_native = True, False

    def _located(self, read: Callable[[Array], Array], dimension: int) -> Array:
        data, count = self.instance.data, self.instance.member_count
        points = np.full((count, dimension), np.nan)
        runs = [(members.first, members.first + len(members)) for members in data.sets.values()]
        for start, end in [*runs, (data.size, count)] if dimension else ():
            with suppress(DataError):
                points[start:end] = read(np.arange(start, end)).T
        return points

    def of(self, members: Array) -> Array:
        return self.points[numbers_of(members)]

    def flat(self, members: Array) -> Array:
        """The first two coordinates. A line lies along the first axis."""
        points = self.of(members)[..., :2]
        return points if points.shape[-1] == 2 else np.concatenate([points, points * 0], axis=-1)

    def edges(self) -> Array:
        """The pairs of nodes that a network joins, where they have positions."""
        data, found = self.instance.data, [np.zeros((0, 2), dtype=np.int64)]
        for declaration, network in data.networks.items():
            ends = np.column_stack([network.tail, network.head]) + data.sets[declaration].first
            found.append(np.unique(np.sort(ends[~np.isnan(self.flat(ends)).any(axis=(1, 2))], axis=1), axis=0))
        return np.concatenate(found)
