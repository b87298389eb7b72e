"""An xlsx file, written a row at a time. No text becomes a formula."""

import errno
import os
import tempfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, count, islice
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter
from openpyxl.xml import LXML

from locant.results.cells import as_cell
from locant.results.layout import figure, printable

_ROWS_A_SHEET, _ROWS_MEASURED = 1_048_575, 200
_LONGEST_CELL = 32_767
_CUT = "… (too long for a cell: the CSV file has all of it)"


@contextmanager
def workbook(path: Path) -> Iterator[Workbook]:
    book = Workbook(write_only=True)
    try:
        with _sheets_on_disk():
            yield book
            for sheet in book.worksheets:
                sheet.close()
        # `book.save` would leave the archive open after a failure, to fail again when it is collected.
        with ZipFile(path, "w", ZIP_DEFLATED) as archive:
            ExcelWriter(book, archive).write_data()
    except BaseException:
        for sheet in book.worksheets:
            _discard(sheet)
        raise


@contextmanager
def _sheets_on_disk() -> Iterator[None]:
    """openpyxl keeps each sheet in a temporary file, which may be on another disk than the workbook."""
    faults: tuple[type[Exception], ...] = (OSError,)
    if LXML:
        from lxml.etree import SerialisationError

        faults += (SerialisationError,)
    try:
        yield
    except faults as error:
        # lxml gives only the error's name, such as IO_ENOSPC.
        code = getattr(error, "errno", None) or getattr(errno, str(error).removeprefix("IO_"), None)
        cause = os.strerror(code).lower() if code else str(error)
        raise OSError(f"{cause}, in the temporary folder {tempfile.tempdir or ''}".rstrip()) from None


def _discard(sheet: Any) -> None:
    """openpyxl has no way to abandon a sheet. Its open streams would print tracebacks when they are collected."""
    for part, method in (("_rows", "close"), ("_writer", "close"), ("_writer", "cleanup")):
        with suppress(Exception):
            getattr(getattr(sheet, part), method)()


def add_table(
    book: Workbook, name: str, titles: Sequence[str], rows: Iterable[Sequence[Any]], shares: Collection[str] = ()
) -> None:
    """A long table goes on in further sheets. The columns in `shares` show as percentages."""
    rows, is_share = iter(rows), [title in shares for title in titles]
    for part in count(1):
        first = list(islice(rows, min(_ROWS_MEASURED, _ROWS_A_SHEET)))
        if part > 1 and not first:
            return
        sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
        for at, title in enumerate(titles):
            widest = max((len(figure(row[at])) for row in first if row[at] is not None), default=0)
            sheet.column_dimensions[get_column_letter(at + 1)].width = min(max(widest + 2, len(title) + 5), 40)
        sheet.freeze_panes, height = "A2", 1
        sheet.append([cell(sheet, title, is_title=True) for title in titles])
        for row in islice(chain(first, rows), _ROWS_A_SHEET):
            sheet.append([cell(sheet, value, share) for value, share in zip(row, is_share)])
            height += 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(titles))}{height}"


def cell(sheet: Any, value: Any, is_share: bool = False, is_title: bool = False, is_left: bool = False) -> Any:
    if isinstance(value, str):
        value = printable(value if len(value) <= _LONGEST_CELL else value[: _LONGEST_CELL - len(_CUT)] + _CUT) or None
    is_doubtful = isinstance(value, str) and (value.startswith("#") or as_cell(value) != value)
    if value is None or not (is_doubtful or is_share or is_title or is_left):
        return value
    styled = WriteOnlyCell(sheet, value)
    if is_doubtful:
        # The prefix keeps it text even when someone edits the cell.
        styled.data_type, styled.quotePrefix = "s", True
    if is_share:
        styled.number_format = "0.0%"
    if is_title:
        styled.font, styled.fill = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="E2E8F0")
    if is_left:
        styled.alignment = Alignment(horizontal="left")
    return styled
