"""TSPLIB files (Reinelt, 1991). A set gets the nodes, and a table the library's own whole-number distances."""

import re
from collections.abc import Callable

import numpy as np

from locant.data.formats.raw import MOST_CELLS, read_text
from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_numbers, as_text
from locant.data.source import Source

_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t:]*", re.MULTILINE)
_KEYWORD = re.compile(r"^[ \t]*([A-Z_]+)[ \t]*:[ \t]*(\S*)", re.MULTILINE)
_Differences = list[Array]
_LENGTHS: dict[str, Callable[[_Differences], Array]] = {
    "EUC": lambda parts: np.floor(np.sqrt(sum(part**2 for part in parts)) + 0.5),
    "CEIL": lambda parts: np.ceil(np.sqrt(sum(part**2 for part in parts))),
    "ATT": lambda parts: np.ceil(np.sqrt(sum(part**2 for part in parts) / 10)),
    "MAN": lambda parts: np.floor(sum(np.abs(part) for part in parts) + 0.5),
    "MAX": lambda parts: np.floor(np.abs(parts).max(axis=0) + 0.5),
}
_TRIANGLES = {"UPPER_ROW": 1, "LOWER_COL": 1, "UPPER_DIAG_ROW": 0, "LOWER_DIAG_COL": 0}
_TRIANGLES_BELOW = {"LOWER_ROW": 1, "UPPER_COL": 1, "LOWER_DIAG_ROW": 0, "UPPER_DIAG_COL": 0}


def read(source: Source) -> Sheet:
    file = _File(source)
    nodes = file.nodes()
    if source.kind == "table":
        return matrix_sheet(source, nodes.texts(0), nodes.texts(0), file.distances(nodes))
    if source.kind == "network":
        raise source.error("a TSPLIB file holds no network", "read it as `points`, and its distances as a `table`")
    if len(nodes.header) > 2 and nodes.header[1] in ("x", "lat") and file.weight_type and source.is_measured:
        name = source.declaration.name
        message = f"{source.name}: distances between its points are exact, and not TSPLIB's rounded {file.weight_type}"
        help = f'for those, add `table d[{name}, {name}] from "{source.given.name}"` and `distance d`'
        nodes.notice(message, help, "note" if file.weight_type.startswith(("EUC", "CEIL", "GEO")) else "warning")
    return nodes


def matrix_sheet(source: Source, rows: list[str], columns: list[str], matrix: Array) -> Sheet:
    return Sheet(source.name, ["id", *columns], [rows, *matrix.T])


class _File:
    def __init__(self, source: Source) -> None:
        self._source = source
        top, *rest = _SECTION.split(read_text(source)[0].replace("\r", "\n"))
        self._keywords = dict(_KEYWORD.findall(top))
        self._sections = {name: text.split() for name, text in zip(rest[::2], rest[1::2])}
        self.weight_type = self._keywords.get("EDGE_WEIGHT_TYPE", "")
        if not re.fullmatch("[1-9][0-9]{0,17}", size := self._keywords.get("DIMENSION", "")):
            raise source.error("a TSPLIB file gives its number of nodes as `DIMENSION: n`")
        self._size = int(size)

    def _section(self, name: str, *counts: int) -> Array:
        """Nothing is set aside for the size that the header claims until the file is seen to hold it."""
        words = self._sections.get(name, [])
        if len(words) not in counts:
            message = f"{name} holds {len(words):,} numbers, but {self._size:,} nodes need {counts[0]:,}"
            raise self._source.error(message, "is the file cut short, or its DIMENSION wrong?")
        numbers = as_numbers(words)
        if len(bad := np.flatnonzero(~np.isfinite(numbers))):
            raise self._source.error(f"`{words[bad[0]]}` in {name} is not a number")
        return numbers

    def nodes(self) -> Sheet:
        size, name = self._size, self._source.name
        if self.weight_type == "EXPLICIT" and "NODE_COORD_SECTION" not in self._sections:
            self._weights()
            sheet = Sheet(name, ["id"], [np.arange(size) + 1])
        else:
            ids, *axes = self._section("NODE_COORD_SECTION", 3 * size, 4 * size).reshape(size, -1).T
            sheet = Sheet(name, ["id", *"xyz"[: len(axes)]], [ids, *axes])
            if self.weight_type == "GEO":
                # 38.24 is 38 degrees and 24 minutes.
                sheet = Sheet(
                    name, ["id", "lat", "lon"], [ids, *(np.trunc(a) + np.fmod(a, 1) * 5 / 3 for a in axes[:2])]
                )
        if "DEMAND_SECTION" in self._sections:
            demand = {as_text(node): value for node, value in self._section("DEMAND_SECTION", 2 * size).reshape(-1, 2)}
            sheet.add("demand", [demand.get(node) for node in sheet.texts(0)])
        return sheet

    def distances(self, nodes: Sheet) -> Array:
        if self._size**2 > MOST_CELLS:
            message = f"a table of its {self._size:,} nodes would have more than {MOST_CELLS:,} cells"
            raise self._source.error(message, "measure between the points, with `distance euclidean`")
        if self.weight_type == "EXPLICIT":
            return self._explicit()
        axes = [nodes.numbers(at) for at, title in enumerate(nodes.header) if title not in ("id", "demand")]
        if self.weight_type == "GEO":
            return _geographic(*axes)
        if (length := _LENGTHS.get(self.weight_type.split("_")[0])) is None:
            raise self._source.error(f"distances of the EDGE_WEIGHT_TYPE `{self.weight_type}` are not read")
        return length([axis[:, None] - axis for axis in axes])

    def _weights(self) -> tuple[str, Array]:
        form, size = self._keywords.get("EDGE_WEIGHT_FORMAT", ""), self._size
        if form == "FULL_MATRIX":
            return form, self._section("EDGE_WEIGHT_SECTION", size * size)
        if (gap := (_TRIANGLES | _TRIANGLES_BELOW).get(form)) is None:
            raise self._source.error(f"`{form}` is not an EDGE_WEIGHT_FORMAT")
        return form, self._section("EDGE_WEIGHT_SECTION", size * (size + 1) // 2 - gap * size)

    def _explicit(self) -> Array:
        (form, weights), size = self._weights(), self._size
        matrix = np.zeros((size, size))
        if form == "FULL_MATRIX":
            matrix = weights.reshape(size, size)
        else:
            cells = (
                np.triu_indices(size, _TRIANGLES[form])
                if form in _TRIANGLES
                else np.tril_indices(size, -_TRIANGLES_BELOW[form])
            )
            matrix[cells] = matrix.T[cells] = weights
        # Asymmetric files put a large number there, to keep a tour from standing still.
        np.fill_diagonal(matrix, 0)
        return matrix


def _geographic(lat: Array, lon: Array) -> Array:
    """The library's formula, with its own value of pi and of the Earth's radius."""
    lat, lon = lat * 3.141592 / 180, lon * 3.141592 / 180
    across, apart, together = np.cos(lon[:, None] - lon), np.cos(lat[:, None] - lat), np.cos(lat[:, None] + lat)
    cosine = np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1)
    matrix: Array = np.floor(6378.388 * np.arccos(cosine) + 1)
    np.fill_diagonal(matrix, 0)
    return matrix
