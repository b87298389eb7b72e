"""Excel workbooks."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from locant.data.cells import UNSAVED_FORMULA, as_text
from locant.data.formats.raw import MOST_CELLS, archive_names, reading_as
from locant.data.formats.rows import TOP_ROWS, Row, expected_in, sheet_of
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.lang.diagnostics import listing, suggest
from locant.runtime.threads import stop_if_left_behind

_MOST_ROWS = 1_048_576
_PADDED_WITH_ZEROS = re.compile(r"00+(\.0+)?")


def read(source: Source) -> Sheet:
    archive_names(source)
    with _opened(source, values=True) as book:
        title, note = _chosen(book, source)
        unsaved: set[tuple[int, int]] = set()
        rows = list(_rows(book[title], source, unsaved))
    if unsaved:
        rows = _with_formulas_marked(rows, unsaved, source, title)
    sheet = sheet_of(rows, source)
    if note:
        sheet.notice(f"{source.name}: {note}", f'`with sheet = "{title}"` confirms that')
    return sheet


@contextmanager
def _opened(source: Source, values: bool) -> Iterator[Any]:
    with reading_as(source, "an Excel workbook"), open(source.given, "rb") as file:
        yield openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)


def _chosen(book: Any, source: Source) -> tuple[str, str | None]:
    """A sheet's title, and a note if the choice is a guess."""
    titles = {as_text(page.title).casefold(): page.title for page in book.worksheets}
    if (wanted := source.reading.sheet) is not None:
        numbered = {str(k + 1): page.title for k, page in enumerate(book.worksheets)}
        if (title := (numbered | titles).get(as_text(wanted).casefold())) is None:
            raise source.error(f"there is no sheet `{wanted}`", suggest(wanted, titles.values(), "sheets"))
        return title, None
    if source.declaration.name.casefold() in titles:
        return titles[source.declaration.name.casefold()], None
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    tops = {page.title: top for page in pages if (top := list(islice(_rows(page, source, set()), TOP_ROWS)))}
    if not tops:
        raise source.error("the workbook is empty")
    if len(tops) == 1:
        return next(iter(tops)), None
    fitting = [title for title, top in tops.items() if any(expected_in(row, source) > 1 for row in top)]
    if len(fitting) == 1:
        return fitting[0], f"the sheet `{fitting[0]}` is read, since no other has the columns of {source.kind}"
    help = f'name the one for `{source.declaration.name}`: `with sheet = "{(fitting or list(tops))[0]}"`'
    raise source.error(f"it has the sheets {listing(tops)}", help)


def _cells(page: Any, source: Source) -> Iterator[tuple[int, Any]]:
    # Some programs save a wrong size, which would cut the sheet short.
    page.reset_dimensions()
    count = 0
    for line, cells in enumerate(page.iter_rows(), start=1):
        stop_if_left_behind()
        count += len(cells)
        if line > _MOST_ROWS or count > MOST_CELLS:
            raise source.error(f"the sheet has more than {_MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
        yield line, cells


def _rows(page: Any, source: Source, empty: set[tuple[int, int]]) -> Iterator[Row]:
    """Those that are not blank. `empty` gets the cells that are stored, but with no value."""
    for line, cells in _cells(page, source):
        values = [_value(cell) for cell in cells]
        if "" in values:
            empty.update((line, at) for at, cell in enumerate(cells) if _may_be_unsaved(cell))
        if any(map(as_text, values)):
            yield Row(line, values)


def _may_be_unsaved(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    # A postcode is often stored as a number, with a format that shows its leading zeros.
    if _PADDED_WITH_ZEROS.fullmatch(form := cell.number_format):
        shown = f"{value:0{len(form)}.{len(form.partition('.')[2])}f}"
        return shown if float(shown) == value else value
    return value


def _with_formulas_marked(rows: list[Row], empty: set[tuple[int, int]], source: Source, title: str) -> list[Row]:
    """A workbook that a script wrote has formulas, but not their values."""
    by_line = {line: list(cells) for line, cells in rows}
    with _opened(source, values=False) as book:
        for line, cells in _cells(book[title], source):
            for at, cell in enumerate(cells):
                if cell.data_type == "f" and (line, at) in empty:
                    by_line.setdefault(line, [""] * len(cells))[at] = UNSAVED_FORMULA
    return [Row(line, by_line[line]) for line in sorted(by_line)]
