"""From the data's coordinates to a flat sheet on which both axes have one scale."""

import numpy as np

from locant.data.metrics import EARTH_RADIUS_KM
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.results.scene.locations import Locations

_KM_A_DEGREE = np.pi * EARTH_RADIUS_KM / 180


class MapProjection:
    """Degrees become kilometres, true north to south everywhere and east to west at the middle latitude."""

    def __init__(self, locations: Locations) -> None:
        self.locations = locations
        instance, points = locations.instance, locations.flat(np.arange(locations.instance.data.size))
        points = points[~np.isnan(points[:, 0])]
        self.dimension = locations.points.shape[1]
        self.unit = "km" if locations.in_degrees else LpNorm(2.0, self.dimension).unit(instance.space) or ""
        self._scale, self._seam = np.ones(2), 0.0
        if locations.in_degrees:
            middle = np.radians(points[:, 1].min() + points[:, 1].max()) / 2
            self._scale = _KM_A_DEGREE * np.array([max(np.cos(middle), 0.05), 1.0])
            # The globe is cut open in the widest gap between the points, which need not be at 180.
            lons = np.sort(points[:, 0] % 360)
            gaps = np.diff(lons, append=lons[0] + 360)
            self._seam = lons[gaps.argmax()] + gaps.max() / 2
        self.lift = (np.ptp(points[:, 0]) or 1.0) / 8 if self.dimension == 1 else 0.0
        """How far above a line its facilities are drawn, so that allocations do not hide each other."""

    def of(self, members: Array, is_facility: bool = False) -> Array:
        points = self.locations.flat(members)
        return self.shape(points, points) + np.array([0.0, self.lift * is_facility])

    def shape(self, points: Array, anchor: Array) -> Array:
        """Points that stay together, on the anchor's side of the seam."""
        if not self.locations.in_degrees:
            return points
        turns = np.floor((anchor[..., :1] - self._seam) / 360)
        return (points - turns * np.array([360.0, 0.0])) * self._scale

    @property
    def remark(self) -> str:
        if self.dimension > 2:
            return f"Seen along {' and '.join(self.locations.axis_names[:2])}, two of {self.dimension} coordinates."
        return "The places lie on a line, and facilities are drawn above it." if self.dimension == 1 else ""
