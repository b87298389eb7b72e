"""GeoJSON (RFC 7946), with no library. A plain list of records is read too."""

import json
from array import array
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from locant.data import ragged, systems
from locant.data.formats.json_pieces import loads_in_pieces
from locant.data.formats.raw import MOST_CELLS, read_text, reading_as
from locant.data.ragged import Array
from locant.data.shapes import Lines
from locant.data.sheet import Sheet, as_text
from locant.data.source import Source
from locant.data.spelling import with_numbers

_NO_FEATURES = "this is neither a GeoJSON FeatureCollection nor a list of records"
_Part = tuple[str, list[Array]]
"""A point, line or polygon: its kind, and its rings or its one list of vertices."""


def read(source: Source) -> Sheet:
    text, warnings = read_text(source)
    with reading_as(source, "GeoJSON"):
        try:
            whole = loads_in_pieces(text, "features", partial(_Layer, source))
        except json.JSONDecodeError as error:
            raise source.error(f"this is not JSON ({error.msg.lower()})", line=error.lineno) from None
        layer = whole
        if isinstance(whole, dict):
            layer = _Layer(source, [[whole]]) if whole.get("type") == "Feature" else whole.get("features")
        if not isinstance(layer, _Layer):
            raise source.error(_NO_FEATURES)
        columns = with_numbers(list(layer.columns.values()), "", source.reading.decimal)
        sheet = Sheet(source.name, list(map(as_text, layer.columns)), columns, notices=warnings)
        if not columns:
            sheet.add("id", range(1, layer.size + 1))
        if layer.has_geometry:
            if layer.shapes.broken:
                raise source.error(f"the geometry of feature {layer.shapes.broken[0] + 1} is not GeoJSON")
            sheet.shapes = layer.shapes
            crs = whole.get("crs") if isinstance(whole, dict) else None
            sheet.crs = _system_named(crs["properties"] if crs else {})
    return sheet


class _Layer:
    """Features as columns. As objects they would take ten times the file's size."""

    def __init__(self, source: Source, pieces: Iterable[list[Any]]) -> None:
        self.size, self.has_geometry, self.shapes = 0, False, JsonShapes()
        self.columns: dict[str, list[Any]] = {}
        for items in pieces:
            if not all(isinstance(item, dict) for item in items):
                raise source.error(_NO_FEATURES)
            features = [item if "geometry" in item or "properties" in item else {"properties": item} for item in items]
            records = list(map(_record, features))
            new = [title for title in dict.fromkeys(chain.from_iterable(records)) if title not in self.columns]
            if (len(self.columns) + len(new)) * (self.size + len(records)) > MOST_CELLS:
                raise source.error(f"it has more than {MOST_CELLS:,} cells")
            self.columns |= {title: [None] * self.size for title in new}
            for title, column in self.columns.items():
                column += [record.get(title) for record in records]
            geometries = [feature.get("geometry") for feature in features]
            self.shapes.extend(geometries)
            self.size, self.has_geometry = self.size + len(records), self.has_geometry or any(geometries)


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    properties = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, properties):
        return {"id": feature["id"], **properties}
    return properties


def _system_named(properties: dict[str, Any]) -> str:
    """RFC 7946 allows only degrees, but older files name their system."""
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name") or systems.DEGREES)


def _parts(geometry: Any) -> Iterator[_Part]:
    if geometry is None:
        return
    if geometry["type"] == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _parts(member)
        return
    kind = str(geometry["type"]).removeprefix("Multi")
    for part in filter(None, [geometry["coordinates"]] if kind == geometry["type"] else geometry["coordinates"]):
        paths = {"Point": [[part]], "LineString": [part], "Polygon": part}[kind]
        yield (
            kind,
            [np.array([vertex[:2] for vertex in path], dtype=np.float64).reshape(len(path), 2) for path in paths],
        )


class JsonShapes:
    def __init__(self) -> None:
        self._points = array("d")
        """Two numbers a row, which are NaN for any other shape."""
        self._wider: dict[int, list[_Part]] = {}
        self.broken: list[int] = []

    def extend(self, geometries: list[Any]) -> None:
        for geometry in geometries:
            match geometry:
                case {"type": "Point", "coordinates": [float(x) | int(x), float(y) | int(y), *_]}:
                    self._points.extend((x, y))
                case _:
                    self._add_shape(geometry)

    def _add_shape(self, geometry: Any) -> None:
        row, parts = len(self._points) // 2, []
        try:
            parts = [(kind, paths) for kind, paths in _parts(geometry) if all(map(len, paths))]
        except (KeyError, TypeError, ValueError, IndexError):
            self.broken.append(row)
        if len(parts) == 1 and parts[0][0] == "Point":
            self._points.extend(parts[0][1][0][0])
        else:
            self._points.extend((np.nan, np.nan))
            self._wider[row] = parts

    def spots(self) -> tuple[Array, int]:
        spots = np.array(self._points).reshape(-1, 2)
        with np.errstate(all="ignore"):
            for row, parts in self._wider.items():
                spots[row] = _spot(parts)
        return spots.T, len(self._wider)

    def lines(self) -> Lines:
        found = [(row, paths[0]) for row, parts in self._wider.items() for kind, paths in parts if kind == "LineString"]
        sizes, rows = np.array([(len(path), row) for row, path in found], dtype=np.int64).reshape(-1, 2).T
        return Lines(np.vstack([np.zeros((0, 2)), *(path for _, path in found)]), ragged.pointers(sizes), rows)


def _spot(parts: list[_Part]) -> Array:
    """The point that GEOS would pick, so that a layer gives the same plan in every format."""
    if not parts:
        return np.full(2, np.nan)
    if chords := [_widest_chord(paths) for kind, paths in parts if kind == "Polygon"]:
        return max(chords, key=lambda chord: chord[0])[1]
    paths = [paths[0] for _, paths in parts]
    lengths = np.concatenate([np.hypot(*np.diff(path, axis=0).T) for path in paths])
    middles = np.vstack([(path[1:] + path[:-1]) / 2 for path in paths])
    centre = lengths @ middles / lengths.sum() if lengths.sum() > 0 else np.vstack(paths).mean(axis=0)
    inner = np.vstack([path[1:-1] for path in paths])
    vertices = inner if len(inner) else np.vstack(paths)
    nearest: Array = vertices[np.hypot(*(vertices - centre).T).argmin()]
    return nearest


def _widest_chord(rings: list[Array]) -> tuple[float, Array]:
    """The width and middle of the widest stretch inside a polygon, on a level line that passes through no corner."""
    start, end = np.vstack(rings), np.vstack([np.roll(ring, -1, axis=0) for ring in rings])
    heights = start[:, 1]
    low, high = heights.min(), heights.max()
    is_below = heights <= (low + high) / 2
    level = (heights[is_below].max(initial=low) + heights[~is_below].min(initial=high)) / 2
    crosses = (heights > level) != (end[:, 1] > level)
    (x, y), (dx, dy) = start[crosses].T, (end - start)[crosses].T
    chords = np.sort(x + (level - y) * dx / dy).reshape(-1, 2)
    if not len(chords):
        return 0.0, start[0]
    left, right = chords[np.diff(chords).argmax()]
    return right - left, np.array([(left + right) / 2, level])
