"""Where members lie: the data's coordinates, followed by those of a plan's placed facilities."""

import copy

import numpy as np

from locant.data.dataset import Dataset
from locant.data.members import Members
from locant.data.ragged import Array
from locant.lang.diagnostics import DataError


def _flat(members: Members) -> Array | None:
    return members.globe if members.plane is None else members.plane


class Space:
    def __init__(self, data: Dataset) -> None:
        self.data = data
        located = [members for members in data.sets.values() if _flat(members) is not None]
        self._model = located[0] if located else None
        self.is_geographic = any(members.plane is None for members in located)
        self.crs: str | None = "EPSG:4326" if self.is_geographic else None
        """The system of `coordinates`, as pyproj reads it. Longitude or easting comes first."""
        own = [(m, m.globe if self.is_geographic else m.plane) for m in located]
        self.dimension = next((len(coordinates) for _, coordinates in own if coordinates is not None), 0)
        self._plane = self._joined(own, self.dimension)
        self._globe = self._joined([(members, members.globe) for members in located], 2)

    def _joined(self, parts: list[tuple[Members, Array | None]], dimension: int) -> Array:
        joined = np.full((max(dimension, 1), self.data.size), np.nan)
        for members, coordinates in parts:
            if coordinates is not None and len(coordinates) == dimension:
                joined[:, members.first : members.first + len(members)] = coordinates
        return joined

    @property
    def axis_names(self) -> list[str]:
        if self.is_geographic:
            return ["lon", "lat"]
        return list("xyz"[: self.dimension]) if self.dimension <= 3 else [f"x{k + 1}" for k in range(self.dimension)]

    def with_placed(self, positions: Array) -> "Space":
        extended = copy.copy(self)
        extended._plane = np.hstack([self._plane, positions.T])
        extended._globe = extended._plane if self.is_geographic else self._globe
        return extended

    def coordinates(self, numbers: Array) -> Array:
        """One array like `numbers` for each dimension."""
        return self._checked(self._plane[:, numbers], numbers, on_globe=False)

    def degrees(self, numbers: Array) -> Array:
        """Longitudes, then latitudes."""
        if numbers.size and numbers.max() >= self._globe.shape[1]:
            raise DataError("a placed facility has no latitude and longitude where the data has `x` and `y`")
        return self._checked(self._globe[:, numbers], numbers, on_globe=True)

    def _checked(self, found: Array, numbers: Array, on_globe: bool) -> Array:
        missing = np.isnan(found[0])
        if not missing.any():
            return found
        members = self.data.owner(int(numbers[missing][0]))
        name, file, span, own = members.name, members.sheet.name, members.declaration.span, _flat(members)
        if members.declaration.kind == "network":
            raise DataError(f"the nodes of `{name}` have no coordinates", span, f"measure along it: `distance {name}`")
        if members.declaration.kind != "points":
            raise DataError(f"`{name}` has no positions to measure from", span, "declare it with `points`")
        if own is None:
            help = 'name the columns x and y, or lat and lon, or say which they are: `with x = "…", y = "…"`'
            raise DataError(
                f"`{name}` has no coordinates: {file} has the columns {', '.join(members.sheet.header)}", span, help
            )
        if on_globe or self.is_geographic:
            help = 'if x and y are degrees, say so: `with lon = "x", lat = "y"`'
            raise DataError(
                f"`{name}` has no latitude and longitude, which the other points or the metric use", span, help
            )
        assert self._model is not None
        raise DataError(f"`{name}` has {len(own)} coordinates, but `{self._model.name}` has {self.dimension}", span)
