"""The geometry of a map layer's rows."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from locant.data import ragged
from locant.data.cells import pieces
from locant.data.ragged import Array
from locant.lang.extras import from_extra


class Lines(NamedTuple):
    vertices: Array
    """One row each."""
    ptr: Array
    row: Array
    """Each line's row. A row may have several."""


class Shapes(Protocol):
    def spots(self) -> tuple[Array, int]:
        """A point on each shape as a column, NaN where there is none, and how many shapes are more than a point."""

    def lines(self) -> Lines: ...


class ShapelyShapes:
    def __init__(self, geometries: Array) -> None:
        self._shapely, self._geometries = from_extra("shapely", "geo", "reading geometry"), geometries

    @classmethod
    def parsed(cls, cells: Sequence[Any] | Array, form: str, file: str) -> "ShapelyShapes":
        """From `wkb` or `wkt`. What does not parse is a missing shape."""
        parse = getattr(from_extra("shapely", "geo", f"the geometry in {file}"), f"from_{form}")
        shapes = np.array([cell if isinstance(cell, str | bytes) else None for cell in cells], dtype=object)
        with np.errstate(invalid="ignore"):
            for some in pieces(len(shapes)):
                shapes[some] = parse(shapes[some], on_invalid="ignore")
        return cls(shapes)

    def spots(self) -> tuple[Array, int]:
        shapely, points = self._shapely, self._geometries.copy()
        is_wider = shapely.get_num_coordinates(points) > 1
        points[is_wider] = shapely.point_on_surface(points[is_wider])
        coordinates, row = shapely.get_coordinates(points, return_index=True)
        spots = np.full((2, len(points)), np.nan)
        spots[:, row] = coordinates.T
        return spots, int(is_wider.sum())

    def lines(self) -> Lines:
        shapely = self._shapely
        parts, row = shapely.get_parts(self._geometries, return_index=True)
        keep = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
        vertices, line = shapely.get_coordinates(parts[keep], return_index=True)
        return Lines(vertices, ragged.grouped(line, int(keep.sum())), row[keep])
