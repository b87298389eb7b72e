"""A sweep's files."""

import csv
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from locant.api.sweep.table import Table, as_json
from locant.results.files import as_cell, replacing

_LONGEST_CELL = 32_767
_CUT = "… (too long for a cell: the CSV file has all of it)"


def flat_rows(table: Table) -> list[list[Any]]:
    """The titles, and then the runs. A list is one cell of JSON."""
    rows = zip(*(column.cells for column in table.columns.values()))
    return [list(table.columns), *([as_json(c) if isinstance(c, list) else c for c in row] for row in rows)]


def _write_csv(table: Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows([as_cell(c) if isinstance(c, str) else c for c in row] for row in flat_rows(table))


def _write_json(table: Table, path: Path) -> None:
    path.write_text(as_json(table.to_dict()) + "\n", encoding="utf-8", errors="backslashreplace")


def _write_netcdf(table: Table, path: Path) -> None:
    try:
        table.to_xarray().to_netcdf(path, engine="netcdf4")
    except (RuntimeError, ValueError) as error:
        # The library reports a full disk, or a name that it cannot hold, in these.
        raise OSError(str(error)) from None


def _write_picture(table: Table, path: Path) -> None:
    from locant.api.sweep.plot import plotted

    plotted(table).savefig(path)


def _write_workbook(table: Table, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.drawing.image import Image

    from locant.api.sweep.plot import plotted

    book = Workbook()
    book.remove(book.active)
    _fill(book.create_sheet("Runs"), flat_rows(table))
    if sites := [[title, *site] for title, sites in table.frequencies().items() for site in sites]:
        _fill(sheet := book.create_sheet("Sites"), [["decision", "id", "name", "runs", "share"], *sites])
        for cell in sheet["E"][1:]:
            cell.number_format = "0%"
    plotted(table).savefig(picture := io.BytesIO(), format="png", dpi=96)
    book.create_sheet("Plot").add_image(Image(picture), "A1")
    book.save(path)


def _fill(sheet: Any, rows: list[list[Any]]) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    for number, row in enumerate(rows, 1):
        for at, value in enumerate(row, 1):
            cell = sheet.cell(number, at)
            if isinstance(value, str) and value:
                text = ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.value = text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - len(_CUT)] + _CUT
                cell.data_type = "s"  # never a formula
            elif value != "":
                cell.value = value
    for title, cells in zip(sheet[1], zip(*rows)):
        title.font = Font(bold=True)
        longest = max(len(cell) if isinstance(cell, str) else 9 for cell in cells)
        sheet.column_dimensions[title.column_letter].width = min(longest + 4, 50)
    sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions


_WRITERS: dict[str, Callable[[Table, Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_workbook,
    ".nc": _write_netcdf,
    ".json": _write_json,
    ".png": _write_picture,
    ".svg": _write_picture,
}
SUFFIXES = tuple(_WRITERS)


def save(table: Table, path: Path) -> None:
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](table, draft)
