"""A sweep's files."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from locant.api.sweep.table import Table, as_json
from locant.results.files import replacing
from locant.results.writers.csv_file import write_rows


def flat_rows(table: Table) -> list[list[Any]]:
    """The titles, and then the runs. A list is one cell of JSON."""
    rows = zip(*(column.cells for column in table.columns.values()))
    return [list(table.columns), *([as_json(c) if isinstance(c, list) else c for c in row] for row in rows)]


def _write_csv(table: Table, path: Path) -> None:
    write_rows(flat_rows(table), path)


def _write_json(table: Table, path: Path) -> None:
    path.write_text(as_json(table.to_dict()) + "\n", encoding="utf-8", errors="backslashreplace")


def _write_netcdf(table: Table, path: Path) -> None:
    try:
        table.to_xarray().to_netcdf(path, engine="netcdf4")
    except (RuntimeError, ValueError) as error:
        # Such as a name that the format cannot hold.
        raise OSError(str(error)) from None


def _write_picture(table: Table, path: Path) -> None:
    from locant.api.sweep.plot import plotted

    plotted(table).savefig(path)


def _write_workbook(table: Table, path: Path) -> None:
    from openpyxl.drawing.image import Image

    from locant.api.sweep.plot import plotted
    from locant.results.writers.workbook import add_table, workbook

    titles, *rows = flat_rows(table)
    plotted(table).savefig(picture := io.BytesIO(), format="png", dpi=96)
    with workbook(path) as book:
        add_table(book, "Runs", titles, rows)
        if sites := [[title, *site] for title, sites in table.frequencies().items() for site in sites]:
            add_table(book, "Sites", ["decision", "id", "name", "runs", "share"], sites, shares=["share"])
        book.create_sheet("Plot").add_image(Image(picture), "A1")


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
