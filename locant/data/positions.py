"""Where a sheet's rows lie: from its columns or its geometry, in the system that it names."""

import re
from collections.abc import Iterable, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from locant.data import systems
from locant.data.ragged import Array
from locant.data.shapes import ShapelyShapes
from locant.data.sheet import Sheet, as_text
from locant.lang.diagnostics import Diagnostic, Span

_OTHER_NAMES = {"lat": ("lat", "latitude"), "lon": ("lon", "long", "lng", "longitude")}
_WELL_KNOWN_TEXT = r"(?i)(multi)?(point|linestring|polygon)[ zm]*\("
_SYSTEM_HELP = 'if they are not degrees, name their system: `with crs = "EPSG:…"`'


class Coordinates(NamedTuple):
    plane: Array | None = None
    globe: Array | None = None
    """Longitudes, then latitudes."""
    crs: str | None = None
    """The system of `plane`."""


def find_column(sheet: Sheet, titles: Mapping[str, str], name: str) -> int | None:
    return sheet.find(titles[name]) if name in titles else sheet.find(*_OTHER_NAMES.get(name, (name,)))


def find_shapes(sheet: Sheet) -> None:
    """A GIS saves geometry in a CSV file as a column of well-known text."""
    at = None if sheet.shapes or not len(sheet) else sheet.find("wkt", "geometry", "geom", "the_geom")
    if at is not None and re.match(_WELL_KNOWN_TEXT, as_text(sheet.columns[at][0])):
        sheet.shapes = ShapelyShapes.parsed(sheet.columns[at], "wkt", sheet.name)


def positions_of(sheet: Sheet, titles: Mapping[str, str], owner: str, span: Span) -> Coordinates:
    """Columns that the model names come first, then the geometry, then columns with the usual names."""
    crs = sheet.crs
    is_named = bool(titles.keys() - {"id", "node"})
    if is_named or sheet.shapes is None:
        found = _from_columns(sheet, titles, owner, span, crs)
        if found.plane is not None or found.globe is not None:
            return found
        find_shapes(sheet)
    return Coordinates() if sheet.shapes is None else _from_shapes(sheet, crs)


def _from_columns(sheet: Sheet, titles: Mapping[str, str], owner: str, span: Span, crs: str | None) -> Coordinates:
    on_globe = _present(sheet, titles, ("lon", "lat"))
    on_plane = [] if "lat" in titles and "x" not in titles and len(on_globe) == 2 else _axes(sheet, titles, span)
    if len(on_plane) == 1 and not {"x", "x1"} & titles.keys():
        if len(on_globe) == 2:
            on_plane = []
        else:
            message = f"`{owner}` has one coordinate in {sheet.name}, so its points lie on a line"
            help = 'name the second, `with y = "…"`, or confirm the line, `with x = "x"`'
            sheet.notices.append(Diagnostic(message, span, help, severity="warning"))
    if crs and systems.is_geographic(crs) and (len(on_globe) == 2 or len(on_plane) > 1):
        columns = on_plane[:2] if len(on_globe) < 2 or "x" in titles else on_globe
        return Coordinates(globe=_degrees(sheet, _numbers(sheet, columns), columns, crs))
    globe = _degrees(sheet, _numbers(sheet, on_globe), on_globe, systems.DEGREES) if len(on_globe) == 2 else None
    return Coordinates(_numbers(sheet, on_plane) if on_plane else None, globe, crs if len(on_plane) > 1 else None)


def _from_shapes(sheet: Sheet, crs: str | None) -> Coordinates:
    assert sheet.shapes is not None
    spots, wider = sheet.shapes.spots()
    if len(lacking := np.flatnonzero(~np.isfinite(spots).all(axis=0))):
        help = f"{len(lacking)} rows have none" if len(lacking) > 1 else None
        raise sheet.error(f"{sheet.name}, {sheet.row_name(lacking[0])}: the geometry is missing or broken", help=help)
    if wider:
        some = "1 shape that is" if wider == 1 else f"{wider:,} shapes that are"
        sheet.notice(
            f"{sheet.name} has {some} a polygon, a line or several points: a representative point stands for each"
        )
    is_geographic = crs is not None and systems.is_geographic(crs)
    names = ("lon", "lat") if is_geographic else ("x", "y")
    for name, values in zip(names, spots):
        sheet.add(name, values)
    if crs is not None and is_geographic:
        return Coordinates(globe=_degrees(sheet, spots, _present(sheet, {}, names), crs))
    on_globe = [] if crs else _present(sheet, {}, ("lon", "lat"))
    globe = _degrees(sheet, _numbers(sheet, on_globe), on_globe, systems.DEGREES) if len(on_globe) == 2 else None
    return Coordinates(spots, globe, crs)


def _present(sheet: Sheet, titles: Mapping[str, str], names: Iterable[str]) -> list[int]:
    found = []
    for name in names:
        if (at := find_column(sheet, titles, name)) is None:
            break
        found.append(at)
    return found


def _axes(sheet: Sheet, titles: Mapping[str, str], span: Span) -> list[int]:
    numbered = _present(sheet, titles, (f"x{k}" for k in count(1)))
    columns = numbered if "x1" in titles else _present(sheet, titles, "xyz") or numbered
    axes = [f"x{k + 1}" for k in range(len(columns) + 2)] if columns is numbered else ["x", "y", "z"]
    if columns and (stray := [name for name in axes[len(columns) :] if find_column(sheet, titles, name) is not None]):
        message = f"{sheet.name} has the coordinate `{stray[0]}`, but no `{axes[len(columns)]}`"
        raise sheet.error(message, span, f'name its column: `with {axes[len(columns)]} = "…"`')
    return columns


def _numbers(sheet: Sheet, columns: list[int]) -> Array:
    return np.array([sheet.numbers(at, finite=True) for at in columns])


def _degrees(sheet: Sheet, degrees: Array, columns: list[int], crs: str) -> Array:
    for axis, word, most in ((1, "latitude", 90), (0, "longitude", 360)):
        if len(beyond := np.flatnonzero(np.abs(degrees[axis]) > most)):
            value = degrees[axis, beyond[0]]
            help = "are latitude and longitude swapped?" if abs(value) <= 180 else _SYSTEM_HELP if sheet.crs else None
            fault = f"a {word} lies between -{most} and {most}, not at {value:g}"
            raise sheet.cell_error(beyond[0], columns[axis], fault, help=help)
    return systems.converted(degrees, crs, systems.DEGREES, sheet.name)
