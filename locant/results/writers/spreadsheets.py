"""A solution's tables as CSV and xlsx."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from locant.results.layout import figure
from locant.results.scene.tables import KINDS, Table, cells, length, stacked, whole_table, with_kind
from locant.results.scene.view import Scene
from locant.results.writers.csv_file import write_rows


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*map(cells, table.values()))


def _tables(scene: Scene) -> dict[str, Table]:
    tables = {name: whole_table(scene, name) for name in KINDS}
    return {name: table for name, table in tables.items() if length(table) or name in ("facilities", "clients")}


def write_csv(scene: Scene, path: Path) -> None:
    """All tables in one, told apart by `kind`. A name such as `plan.clients.csv` asks for one alone."""
    asked = Path(path.stem).suffix[1:].lower()
    if asked in KINDS:
        table = whole_table(scene, asked)
    else:
        table = stacked([with_kind(KINDS[name], part) for name, part in _tables(scene).items()])
    write_rows(chain([list(table)], _rows(table)), path)


def write_workbook(scene: Scene, facts: Sequence[tuple[str, Any]], path: Path) -> None:
    from locant.results.writers.workbook import add_table, cell, workbook

    with workbook(path) as book:
        sheet = book.create_sheet("summary")
        sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 24, 80
        for label, value in facts:
            shown = value if isinstance(value, float) and math.isfinite(value) else figure(value)
            sheet.append([cell(sheet, label, is_title=True), cell(sheet, shown, is_left=True)])
        for name, table in _tables(scene).items():
            add_table(book, name, list(table), _rows(table), shares=("use", "share"))
