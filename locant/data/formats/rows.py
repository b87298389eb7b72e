"""Rows of cells as people lay them out, under titles and among blank lines, to a sheet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from locant.data.cells import Cells, as_text
from locant.data.formats.raw import MOST_CELLS
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.data.spelling import is_number, with_numbers

_ROWS_AT_ONCE = 256
"""`zip` holds the interpreter's lock, and makes an object for each row that the garbage collector must look at."""
TOP_ROWS = 60
"""How many rows are searched for the header."""


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]


def expected_in(row: Row, source: Source) -> int:
    return len(source.expected_titles & {as_text(cell).casefold() for cell in row.cells})


def split_header(rows: list[Row], source: Source) -> tuple[list[str], list[Row]]:
    """The columns' names, and the rows below them. No row is blank."""
    if not rows:
        raise source.error("the file is empty", "its first line should name the columns")
    line = source.reading.header
    if line == 0:
        return [str(k + 1) for k in range(max(len(row.cells) for row in rows[:TOP_ROWS]))], rows
    at = _header_at(rows[:TOP_ROWS], source) if line is None else sum(row.line < line for row in rows)
    if line is not None and (at == len(rows) or rows[at].line != line):
        raise source.error("this line is empty, so it cannot name the columns", "`header` counts from 1", line)
    return [as_text(cell) for cell in rows[at].cells], rows[at + 1 :]


def _header_at(rows: list[Row], source: Source) -> int:
    """The row with most of the expected names, or else the first that is as full as the data. Titles are sparser."""
    texts = [[as_text(cell) for cell in row.cells] for row in rows]
    filled = [sum(map(bool, row)) for row in texts]
    expected = [expected_in(row, source) for row in rows]
    best = expected.index(max(expected))
    if expected[best] > 1 and (best == 0 or not any(map(is_number, texts[best]))):
        return best
    later = sorted(filled[len(rows) // 2 :])
    full = max(later[(len(later) - 1) // 2], min(2, max(filled)))
    for at, row in enumerate(texts):
        # A matrix, or a frame saved with its index, has no name in the corner.
        if filled[at] + (not row[0] and filled[at] > 1) >= full:
            is_under_titles = max(filled[:at], default=0) <= 1 and (source.kind == "table" or not any(expected[:at]))
            is_header = source.kind == "table" or not any(map(is_number, row))
            has_better_names = expected[at] > max(expected[:at], default=0) or (
                not any(expected[:at]) and any(is_number(cell) for below in texts[at + 1 : at + 2] for cell in below)
            )
            return at if (is_under_titles and is_header) or (has_better_names and not any(map(is_number, row))) else 0
    return 0


def sheet_of(rows: list[Row], source: Source, delimiter: str = "") -> Sheet:
    """`delimiter` is that of a text file. In a workbook a cell cannot spill, so a column may lack a name."""
    header, body = split_header(rows, source)
    if not delimiter:
        header += [""] * (max(len(row.cells) for row in rows) - len(header))
    width = len(header)
    if width * len(body) > MOST_CELLS:
        raise source.error(f"it has more than {MOST_CELLS:,} cells")
    padding = [""] * width
    for k, (line, cells) in enumerate(body):
        if len(cells) != width:
            if any(map(as_text, cells[width:])):
                help = (
                    f"a value that holds `{delimiter}` needs quotes; if the columns were misread,"
                    ' say how they are laid out: `with delimiter = ";"` or `with header = 3`'
                )
                raise source.error(f"{len(cells)} values under {width} column names", help, line)
            body[k] = Row(line, [*cells, *padding][:width])
    columns: list[Cells] = _columns(body, width)
    used = [at for at in range(width) if header[at] or any(map(as_text, columns[at]))]
    columns = with_numbers([columns[at] for at in used], delimiter, source.reading.decimal)
    sheet = Sheet(source.name, [header[at] for at in used], columns, [row.line for row in body])
    note_skipped(sheet, rows[: len(rows) - len(body)], source)
    return sheet


def _columns(rows: list[Row], width: int) -> list[Cells]:
    columns: list[list[Any]] = [[] for _ in range(width)]
    for low in range(0, len(rows), _ROWS_AT_ONCE):
        for column, cells in zip(columns, zip(*(row.cells for row in rows[low : low + _ROWS_AT_ONCE]))):
            column += cells
    return list(columns)


def note_skipped(sheet: Sheet, top: list[Row], source: Source) -> None:
    """`top` ends with the header. Nothing is said where its names leave no doubt."""
    if len(top) > 1 and source.reading.header is None and expected_in(top[-1], source) < 2:
        message = f"{sheet.name}: line {top[-1].line} is taken to name the columns, and what is above it is skipped"
        sheet.notice(message, f"`with header = {top[-1].line}` confirms that")
