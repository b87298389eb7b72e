"""GeoJSON (RFC 7946), with no library. A plain list of records is read too."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from locant.data import ragged, systems
from locant.data.formats.raw import MOST_CELLS, read_text, reading_as
from locant.data.ragged import Array
from locant.data.shapes import Lines
from locant.data.sheet import Sheet, as_text
from locant.data.source import Source
from locant.data.spelling import with_numbers

_Part = tuple[str, list[Array]]
"""A point, line or polygon: its kind, and its rings or its one list of vertices."""


def read(source: Source) -> Sheet:
    text, warnings = read_text(source)
    with reading_as(source, "GeoJSON"):
        try:
            whole = json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            raise source.error(f"this is not JSON ({error.msg.lower()})", line=error.lineno) from None
        features = _features(whole, source)
        records = [_record(feature) for feature in features]
        titles = list(dict.fromkeys(title for record in records for title in record))
        if len(titles) * len(records) > MOST_CELLS:
            raise source.error(f"it has more than {MOST_CELLS:,} cells")
        columns = with_numbers(
            [[record.get(title) for record in records] for title in titles], "", source.reading.decimal
        )
        sheet = Sheet(source.name, list(map(as_text, titles)), columns, notices=warnings)
        if not titles:
            sheet.add("id", range(1, len(records) + 1))
        if any(feature.get("geometry") for feature in features):
            sheet.shapes = JsonShapes([_parts_of(feature, row, source) for row, feature in enumerate(features)])
            crs = whole.get("crs") if isinstance(whole, dict) else None
            sheet.crs = _system_named(crs["properties"] if crs else {})
    return sheet


def _features(whole: Any, source: Source) -> list[dict[str, Any]]:
    if isinstance(whole, dict):
        whole = [whole] if whole.get("type") == "Feature" else whole.get("features")
    if not isinstance(whole, list) or not all(isinstance(item, dict) for item in whole):
        raise source.error("this is neither a GeoJSON FeatureCollection nor a list of records")
    return [item if item.keys() & {"geometry", "properties"} else {"properties": item} for item in whole]


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    properties = dict(feature.get("properties") or {})
    if "id" in feature and "id" not in map(str.lower, properties):
        return {"id": feature["id"], **properties}
    return properties


def _system_named(properties: dict[str, Any]) -> str:
    """RFC 7946 allows only degrees, but older files name their system."""
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name") or systems.DEGREES)


def _parts_of(feature: dict[str, Any], row: int, source: Source) -> list[_Part]:
    try:
        return list(_parts(feature.get("geometry")))
    except (KeyError, TypeError, ValueError, IndexError):
        raise source.error(f"the geometry of feature {row + 1} is not GeoJSON") from None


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
    def __init__(self, rows: list[list[_Part]]) -> None:
        self._rows = [[(kind, paths) for kind, paths in parts if all(map(len, paths))] for parts in rows]

    def spots(self) -> tuple[Array, int]:
        is_point = [len(parts) == 1 and parts[0][0] == "Point" for parts in self._rows]
        with np.errstate(all="ignore"):
            spots = [parts[0][1][0][0] if alone else _spot(parts) for parts, alone in zip(self._rows, is_point)]
        return np.array(spots).T, is_point.count(False)

    def lines(self) -> Lines:
        found = [
            (row, paths[0]) for row, parts in enumerate(self._rows) for kind, paths in parts if kind == "LineString"
        ]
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
