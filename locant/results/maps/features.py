"""The scene as GIS layers: GeoJSON geometries, each with a row of a table."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.data.systems import DEGREES, converted
from locant.results.maps.areas import clipped, coverage
from locant.results.maps.wgs84 import Unprojection, closed, line_parts, polygon_parts
from locant.results.scene.locations import Locations
from locant.results.scene.tables import Table, client_table, facility_table, link_table, stacked
from locant.results.scene.view import Scene, View

Geometry = dict[str, Any] | None
LAYERS = {
    "coverage": ("coverage", "Polygon"),
    "allocations": ("allocation", "LineString"),
    "links": ("link", "LineString"),
    "clients": ("client", "Point"),
    "facilities": ("facility", "Point"),
}
"""Bottom to top: what one feature is, and its geometry."""
_OF_A_LINE = ("scenario", "set", "decision", "player", "id", "weight", "facility", "facility_of", "share", "distance")


class Layer(NamedTuple):
    geometries: list[Geometry]
    table: Table


class Features:
    def __init__(self, scene: Scene, in_wgs84: bool = False) -> None:
        """In the data's own system, unless `in_wgs84` and that is known."""
        self._locations = locations = Locations(scene.instance, scene.plan, prefer_degrees=True)
        self.crs = DEGREES if in_wgs84 and locations.crs else locations.crs
        self._in_degrees = locations.in_degrees or self.crs == DEGREES
        self._unprojection = Unprojection(locations.crs) if locations.crs and locations.crs != self.crs else None
        by_view = [dict(self._layers(view)) for view in scene.views]
        self.layers = {
            name: Layer(
                list(chain.from_iterable(layers[name].geometries for layers in by_view)),
                stacked([layers[name].table for layers in by_view]),
            )
            for name in LAYERS
        }

    def _layers(self, view: View) -> Iterator[tuple[str, Layer]]:
        locations, none = self._locations, np.zeros(0, dtype=np.int64)
        facilities, clients = facility_table(view, locations), client_table(view, locations)
        sites = locations.flat(view.facilities.members)
        members, rows = [none], [none]
        for service in view.services:
            members.append(service.clients[service.listing.client])
            rows.append(np.where(service.listing.share > 0, view.rows(service, service.listing), -1))
        places, row = locations.flat(np.concatenate(members)), np.concatenate(rows)
        served = np.flatnonzero(row >= 0)
        served = served[(places[served] != sites[row[served]]).any(axis=1)]  # a line of no length is not valid
        yield "facilities", Layer(self._points(sites), facilities)
        yield "clients", Layer(self._points(places), clients)
        lines = self._lines(np.stack([places[served], sites[row[served]]], axis=1))
        yield "allocations", Layer(lines, {title: clients[title][served] for title in _OF_A_LINE if title in clients})
        yield "links", Layer(self._lines(sites[view.links[0]]), link_table(view, locations))
        rings = {at: ring for at, ring in coverage(view, locations) if len(ring) > 2}
        areas = self._polygons(list(rings.values()))
        yield (
            "coverage",
            Layer(areas, {t: c[list(rings)] for t, c in facilities.items() if t not in locations.axis_names}),
        )

    def _convert(self, points: Array) -> Array:
        if self._locations.crs and self.crs and (known := np.isfinite(points).all(axis=1)).any():
            points = points.copy()
            points[known] = converted(points[known].T, self._locations.crs, self.crs, "the plan").T
        return points

    def _wrapped(self, points: Array) -> Array:
        if not self._in_degrees:
            return points
        lon = points[..., 0]
        return np.stack([np.where(np.abs(lon) > 180, (lon + 180) % 360 - 180, lon), points[..., 1]], axis=-1)

    def _points(self, points: Array) -> list[Geometry]:
        pairs = zip(self._wrapped(self._convert(points)).tolist(), np.isfinite(points.sum(axis=1)))
        return [{"type": "Point", "coordinates": point} if is_known else None for point, is_known in pairs]

    def _lines(self, ends: Array) -> list[Geometry]:
        paths = self._unprojection.bent_lines(ends) if self._unprojection else {}
        ends = self._wrapped(self._convert(ends.reshape(-1, 2))).reshape(-1, 2, 2)
        pairs = zip(ends.tolist(), np.isfinite(ends).all(axis=(1, 2)) & (ends[:, 0] != ends[:, 1]).any(axis=1))
        lines: list[Geometry] = [{"type": "LineString", "coordinates": line} if ok else None for line, ok in pairs]
        for at in np.flatnonzero(np.abs(ends[:, 0, 0] - ends[:, 1, 0]) > 180).tolist() if self._in_degrees else ():
            paths.setdefault(at, ends[at])
        for at, path in paths.items():
            lines[at] = _geometry("LineString", [part.tolist() for part in line_parts(path)])
        return lines

    def _polygons(self, rings: list[Array]) -> list[Geometry]:
        if self._unprojection:
            shapes = self._unprojection.polygons(rings)
        elif self._in_degrees:
            shapes = [polygon_parts(_between_poles(ring)) for ring in rings]
        else:
            shapes = [[ring] for ring in rings]
        return [_geometry("Polygon", [[closed(part).tolist()] for part in parts]) for parts in shapes]


def _between_poles(ring: Array) -> Array:
    """A norm's ball, measured in degrees, can reach past them."""
    if np.abs(ring[:, 1]).max() <= 90:
        return ring
    north = np.array([0.0, 1.0])
    lon, lat = clipped(clipped(ring, north, 90), -north, 90).T
    return np.column_stack([lon, lat.clip(-90, 90)])


def _geometry(kind: str, parts: list[Any]) -> Geometry:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts} if parts else None
