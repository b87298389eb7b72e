"""Where members lie: the data's coordinates, followed by those of a plan's placed facilities."""

import copy

import numpy as np

from locant.data import systems
from locant.data.dataset import Dataset
from locant.data.doubts import seems_in_degrees
from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sphere import unit_vectors
from locant.lang.diagnostics import DataError, Diagnostic, Span

_TOLERATED_STRETCH = 0.05


def _flat(members: Members) -> Array | None:
    return members.globe if members.plane is None else members.plane


def _is_projected(members: Members) -> bool:
    return members.crs not in (None, systems.PLANE)


def _degrees_of(members: Members) -> Array | None:
    if members.plane is None or members.crs is None or not _is_projected(members):
        return members.globe
    return systems.converted(members.plane, members.crs, systems.DEGREES, members.sheet.name)


class Space:
    """Sets in different systems are brought into one.

    That is the globe if any has only latitude and longitude, unless the model measures by a norm and another set
    has a projection. Among projections it is the first that is true to scale.
    """

    def __init__(self, data: Dataset) -> None:
        self.data = data
        self.notices: list[Diagnostic] = []
        located = [members for members in data.sets.values() if members.is_located]
        self._model = located[0] if located else None
        degrees = {members: _degrees_of(members) for members in located}
        stretches = {
            members.crs: systems.stretch(members.crs, found)
            for members, found in degrees.items()
            if members.crs is not None and found is not None and _is_projected(members)
        }
        self.is_geographic = any(m.plane is None for m in located) and not (stretches and data.is_measured_by_norm)
        projection = min(stretches, key=lambda crs: max(abs(stretches[crs] - 1), 0.01), default=None)
        self.crs: str | None = systems.DEGREES if self.is_geographic else projection
        """The system of `coordinates`, as pyproj reads it. Longitude or easting comes first."""
        self._stretch = stretches.get(self.crs or "", 1.0)
        own = [(members, self._reconciled(members, degrees[members])) for members in located]
        self.dimension = next((len(coordinates) for _, coordinates in own if coordinates is not None), 0)
        self._plane = self._joined(own, self.dimension)
        self._globe = self._plane if self.is_geographic else self._joined(list(degrees.items()), 2)

    def _reconciled(self, members: Members, degrees: Array | None) -> Array | None:
        source = systems.DEGREES if members.plane is None else members.crs if _is_projected(members) else None
        if source is not None and self.crs is not None and source != self.crs:
            message = f"`{members.name}` is converted from {systems.title(source)} to {systems.title(self.crs)}"
            unit = "km on the globe" if self.is_geographic else systems.unit(self.crs)
            self.notices.append(Diagnostic(f"{message}, where distances are in {unit}", severity="note"))
            if not self.is_geographic and (own := _flat(members)) is not None:
                return systems.converted(own, source, self.crs, members.sheet.name)
        return degrees if self.is_geographic else members.plane

    def _joined(self, parts: list[tuple[Members, Array | None]], dimension: int) -> Array:
        shape = (max(dimension, 1), self.data.size)
        known = [(members, part) for members, part in parts if part is not None and len(part) == dimension]
        if not known:
            return np.broadcast_to(np.nan, shape)
        if known[0][1].shape == shape:
            return known[0][1]
        joined = np.full(shape, np.nan)
        for members, coordinates in known:
            joined[:, members.first : members.first + len(members)] = coordinates
        return joined

    def doubts_of_a_norm(self, name: str, span: Span | None) -> list[Diagnostic]:
        """Why measuring `coordinates` by a norm may not give true distances."""
        if self.is_geographic:
            message = f"`{name}` over latitude and longitude measures in degrees"
            help = "remove that `distance` for kilometres on the globe"
        elif self.crs is not None and abs(self._stretch - 1) > _TOLERATED_STRETCH:
            message = f"{systems.title(self.crs)} stretches distances here by a factor of {self._stretch:.2f}"
            help = "for true distances in kilometres, add `distance great_circle`"
        elif members := next(filter(seems_in_degrees, self.data.sets.values()), None):
            message = (
                f"`x` and `y` of `{members.name}` look like longitude and latitude, so `{name}` measures in degrees"
            )
            help = 'for kilometres on the globe, add `with crs = "EPSG:4326"`; if they are planar, `with crs = "plane"`'
            span = members.declaration.span
        else:
            return []
        return [Diagnostic(message, span, help, severity="warning")]

    def comparable(self, *sets: Members) -> list[Array] | None:
        """For each set a row a member, such that straight lines rank the distances. None if a set has no position."""
        rows = [self._plane[:, members.first : members.first + len(members)] for members in sets]
        if any(np.isnan(part[0]).any() for part in rows):
            return None
        return [(unit_vectors(part) if self.is_geographic else part).T for part in rows]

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
        return self._checked(self._plane.take(numbers, axis=1), numbers, on_globe=False)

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
        if members.declaration.kind == "network" and own is None:
            raise DataError(f"the nodes of `{name}` have no coordinates", span, f"measure along it: `distance {name}`")
        if members.declaration.kind not in ("points", "network"):
            raise DataError(f"`{name}` has no positions to measure from", span, "declare it with `points`")
        if own is None:
            help = 'name the columns x and y, or lat and lon, or say which they are: `with x = "…", y = "…"`'
            help = members.sheet.layout_help() or help
            raise DataError(
                f"`{name}` has no coordinates: {file} has the columns {', '.join(members.sheet.header)}", span, help
            )
        if on_globe or self.is_geographic:
            help = (
                'name the system of x and y, `with crs = "EPSG:…"`, or if they are degrees, `with lon = "x", lat = "y"`'
            )
            raise DataError(
                f"`{name}` has no latitude and longitude, which the other points or the metric use", span, help
            )
        assert self._model is not None
        raise DataError(f"`{name}` has {len(own)} coordinates, but `{self._model.name}` has {self.dimension}", span)
