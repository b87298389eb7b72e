"""Parquet and GeoParquet."""

import json
from typing import Any

from locant.data import systems
from locant.data.cells import Cells, pieces
from locant.data.formats.raw import MOST_CELLS, reading_as
from locant.data.shapes import ShapelyShapes
from locant.data.sheet import Sheet, as_text
from locant.data.sizes import LESS_DATA, require_memory
from locant.data.source import Source
from locant.lang.extras import from_extra

_MOST_CELLS = 10 * MOST_CELLS


def read(source: Source) -> Sheet:
    library = from_extra("pyarrow.parquet", "parquet", f"reading {source.name}")
    with reading_as(source, "Parquet"), open(source.given, "rb") as stream:
        file = library.ParquetFile(stream)
        if file.metadata.num_rows * file.metadata.num_columns > _MOST_CELLS:
            raise source.error(f"it has more than {_MOST_CELLS:,} cells")
        row_bytes = sum(_least_bytes(str(field.type)) for field in file.schema_arrow)
        require_memory(file.metadata.num_rows, row_bytes, f"rows of {source.name}", help=LESS_DATA)
        table = file.read()
        notes = {
            key: json.loads(text) for key, text in (table.schema.metadata or {}).items() if key in (b"geo", b"pandas")
        }
        sheet = Sheet(source.name, list(map(as_text, table.column_names)), list(map(_cells, table.columns)))
        _restore_index(sheet, notes.get(b"pandas", {}).get("index_columns", []), source)
        if b"geo" in notes:
            _take_geometry(sheet, notes[b"geo"], source)
    return sheet


def _least_bytes(kind: str) -> int:
    return (
        1
        if kind.startswith(("bool", "int8", "uint8", "int16", "uint16"))
        else 4
        if kind.endswith(("32", "float"))
        else 8
    )


def _cells(column: Any) -> Cells:
    is_plain = str(column.type).startswith(("int", "uint", "float", "double", "bool")) and not column.null_count
    if not is_plain:
        return [cell for some in pieces(len(column)) for cell in column[some].to_pylist()]
    cells: Cells = column.to_numpy()
    return cells


def _restore_index(sheet: Sheet, levels: list[Any], source: Source) -> None:
    """pandas stores its index last, or only as a range. As in a frame, one of texts with no name gives the ids."""
    for level in reversed(levels):
        if isinstance(level, dict):
            if level["name"] and len(labels := range(level["start"], level["stop"], level["step"])) == len(sheet):
                sheet.header.insert(0, level["name"])
                sheet.columns.insert(0, labels)
            continue
        at = sheet.header.index(level)
        title, cells = sheet.header.pop(at), sheet.columns.pop(at)
        if title.startswith("__index_level_"):
            is_wanted = isinstance(cells, list) or (source.kind == "table" and len(sheet.header) != 3)
            if not is_wanted or sheet.find("id") is not None:
                continue
            title = "id"
        sheet.header.insert(0, title)
        sheet.columns.insert(0, cells)


def _take_geometry(sheet: Sheet, geo: dict[str, Any], source: Source) -> None:
    title = geo["primary_column"]
    details, at = geo["columns"][title], sheet.header.index(title)
    if details["encoding"].upper() != "WKB":
        raise source.error(f"its geometry is stored as `{details['encoding']}`", "save it with the encoding WKB")
    cells = sheet.columns[at]
    sheet.shapes = ShapelyShapes.parsed(cells, "wkb", source.name)
    crs = details.get("crs", systems.DEGREES)
    sheet.crs = json.dumps(crs) if isinstance(crs, dict) else crs
    del sheet.header[at], sheet.columns[at]
    if not sheet.columns:
        sheet.add("id", range(1, len(cells) + 1))
