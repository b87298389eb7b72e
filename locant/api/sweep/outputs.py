"""A sweep's files."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from locant.api.sweep.table import RunTable, as_json
from locant.results.files import replacing, write_text
from locant.results.writers.csv_file import write_rows


def flat_rows(table: RunTable) -> list[list[Any]]:
    """The titles, and then the runs. A list is one cell of JSON."""
    rows = zip(*(column.cells for column in table.columns.values()))
    return [list(table.columns), *([as_json(c) if isinstance(c, list) else c for c in row] for row in rows)]


def _write_csv(table: RunTable, path: Path) -> None:
    write_rows(flat_rows(table), path)


def _write_json(table: RunTable, path: Path) -> None:
    write_text(path, as_json(table.to_dict()) + "\n")


def _write_netcdf(table: RunTable, path: Path) -> None:
    from locant.api.sweep.arrays import as_dataset

    try:
        as_dataset(table).to_netcdf(path, engine="netcdf4")
    except (RuntimeError, ValueError) as error:
        # Such as a name that the format cannot hold.
        raise OSError(str(error)) from None


def _write_picture(table: RunTable, path: Path) -> None:
    from locant.api.sweep.plot import plotted

    plotted(table).savefig(path)


def _write_workbook(table: RunTable, path: Path) -> None:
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


_WRITERS: dict[str, Callable[[RunTable, Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_workbook,
    ".nc": _write_netcdf,
    ".json": _write_json,
    ".png": _write_picture,
    ".svg": _write_picture,
}
SUFFIXES = tuple(_WRITERS)


def save(table: RunTable, path: Path) -> None:
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](table, draft)
