"""CSV and xlsx. No text becomes a formula."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from itertools import count, islice
from pathlib import Path
from typing import Any

from locant.results.files import as_cell
from locant.results.layout import figure, printable
from locant.results.scene.tables import KINDS, Table, cells, length, stacked, whole_table, with_kind
from locant.results.scene.view import Scene

_ROWS_A_SHEET = 1_048_575
_SHARES = ("use", "share")


def _rows(table: Table) -> Iterator[tuple[Any, ...]]:
    return zip(*map(cells, table.values()))


def _one_table(scene: Scene) -> Table:
    tables = {name: whole_table(scene, name) for name in KINDS}
    kept = [with_kind(KINDS[name], t) for name, t in tables.items() if length(t) or name in ("facilities", "clients")]
    return stacked(kept)


def write_csv(scene: Scene, path: Path) -> None:
    """All tables in one, told apart by `kind`. A name such as `plan.clients.csv` asks for one alone."""
    asked = Path(path.stem).suffix[1:].lower()
    table = whole_table(scene, asked) if asked in KINDS else _one_table(scene)
    writer = csv.writer(text := io.StringIO())
    writer.writerow(table)
    writer.writerows([as_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in _rows(table))
    # Without the mark, Excel reads UTF-8 as the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    path.write_text(text.getvalue(), encoding=encoding, errors="backslashreplace", newline="")


def write_workbook(scene: Scene, facts: Sequence[tuple[str, Any]], path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet("summary")
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 24, 80
    for label, value in facts:
        is_number = isinstance(value, float) and math.isfinite(value)
        sheet.append(
            [_cell(sheet, label, is_title=True), _cell(sheet, value if is_number else figure(value), is_left=True)]
        )
    for name in KINDS:
        if length(table := whole_table(scene, name)) or name in ("facilities", "clients"):
            _add_sheets(book, name, table)
    book.save(path)


def _add_sheets(book: Any, name: str, table: Table) -> None:
    from openpyxl.utils import get_column_letter

    rows, shares = _rows(table), [title in _SHARES for title in table]
    for part, start in zip(count(1), range(0, max(length(table), 1), _ROWS_A_SHEET)):
        sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
        for at, (title, column) in enumerate(table.items(), 1):
            widest = max((len(figure(cell)) for cell in cells(column[:200]) if cell is not None), default=0)
            sheet.column_dimensions[get_column_letter(at)].width = min(max(widest + 2, len(title) + 5), 40)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(table))}{min(length(table) - start, _ROWS_A_SHEET) + 1}"
        sheet.append([_cell(sheet, title, is_title=True) for title in table])
        for row in islice(rows, _ROWS_A_SHEET):
            sheet.append([_cell(sheet, value, is_share) for value, is_share in zip(row, shares)])


def _cell(sheet: Any, value: Any, is_share: bool = False, is_title: bool = False, is_left: bool = False) -> Any:
    if isinstance(value, str):
        value = printable(value)
    is_doubtful = isinstance(value, str) and (value.startswith("#") or as_cell(value) != value)
    if value is None or not (is_doubtful or is_share or is_title or is_left):
        return value
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill

    cell = WriteOnlyCell(sheet, value)
    if is_doubtful:
        # The prefix keeps it text even when someone edits the cell.
        cell.data_type, cell.quotePrefix = "s", True
    if is_share:
        cell.number_format = "0.0%"
    if is_title:
        cell.font, cell.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="E2E8F0")
    if is_left:
        cell.alignment = Alignment(horizontal="left")
    return cell
