"""Named columns of cells, from a file or from Python, and errors that point at a cell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from locant.data.cells import NOT_NAMES, UNSAVED_FORMULA, Cells, Column, as_number, as_numbers, as_text
from locant.data.ragged import Array
from locant.data.shapes import Shapes
from locant.data.spelling import is_number
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, Span, listing, suggest

__all__ = ["Cells", "Sheet", "as_number", "as_numbers", "as_text"]

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "nat"}
_DECIMAL_HELP = 'say which is the decimal mark: `with decimal = ","` or `with decimal = "."`'


@dataclass
class Sheet:
    name: str
    header: list[str]
    columns: list[Cells]
    lines: Sequence[int] | Array | None = None
    """Each row's line, if it came from a file."""
    crs: str | None = None
    shapes: Shapes | None = None
    notices: list[Diagnostic] = field(default_factory=list)
    """What was assumed or is doubtful."""
    _numbers: dict[int, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that there is. Case matters only where it tells two apart."""
        for fold in (str, _folded):
            for name in names:
                hits = [at for at, title in enumerate(self.header) if fold(title) == fold(name)]
                if len(hits) > 1:
                    raise self.error(f"{self.name} has two columns called `{name}`", help="rename one of them")
                if hits:
                    return hits[0]
        return None

    def position(self, name: str, owner: str, span: Span | None = None) -> int:
        at = self.find(name)
        if at is None:
            where = f"{owner} ({self.name})" if not self.name.startswith("the data for") else self.name
            help = self.layout_help() or suggest(name, filter(None, self.header), "columns")
            raise DataError(f"no column `{name}` in {where}", span, help)
        return at

    def layout_help(self) -> str | None:
        """What to say of a missing column if the header looks misread."""
        found = listing(filter(None, self.header))
        if self.lines is not None and (self.header.count("") > 1 or any(map(is_number, self.header))):
            return f"a line must name the columns, but this one holds {found}: say which does, `with header = 3`"
        if self.lines is not None and len(self.header) == 1 and re.search(r"\W.*\W", self.header[0]):
            return f'the only column is {found}: name what separates them, `with delimiter = " "`'
        return None

    def add(self, title: str, cells: Cells) -> None:
        """Unless there is such a column."""
        if self.find(title) is None:
            self.header.append(title)
            self.columns.append(cells)

    def error(self, message: str, span: Span | None = None, help: str | None = None) -> DataError:
        return DataError([Diagnostic(message, span, help, data=None if span else DataLocation(self.name))])

    def notice(self, message: str, help: str | None = None, severity: Literal["warning", "note"] = "note") -> None:
        self.notices.append(Diagnostic(message, None, help, severity=severity, data=DataLocation(self.name)))

    def row_name(self, row: int) -> str:
        return f"row {row + 1}" + (f" (line {self.lines[row]})" if self.lines is not None else "")

    def cell_error(
        self, row: int, column: int, fault: str, span: Span | None = None, help: str | None = None
    ) -> DataError:
        message = f"{self.name}, {self.row_name(row)}, column `{self.header[column]}`: {fault}"
        if row == 0 and self.lines is not None and self._begins_with_words():
            help = "if this row holds units or more of the header, remove it"
        line = self.lines[row] if self.lines is not None else row + 1
        return DataError([Diagnostic(message, span, help, data=DataLocation(self.name, int(line), column + 1))])

    def _begins_with_words(self) -> bool:
        numbers = [sum(is_number(cells[row]) for cells in self.columns) for row in range(min(2, len(self)))]
        return numbers[0] == 0 and numbers[-1] > 0

    def cell_warning(self, row: int, column: int, fault: str, help: str | None = None) -> None:
        warning = replace(self.cell_error(row, column, fault, help=help).diagnostics[0], severity="warning")
        if warning not in self.notices:
            self.notices.append(warning)

    def why_no_number(self, row: int, column: int) -> str:
        text = as_text(self.columns[column][row])
        if text.lower() in _MISSING:
            return f"the value is missing ({text})" if text else "the value is missing (empty or NaN)"
        if text == UNSAVED_FORMULA:
            return "its formula has no saved value (open the file in a spreadsheet program, and save it)"
        if is_number(text):
            return f"`{text}` is not a number (its decimal mark or separators differ from those of the others)"
        return f"`{text}` is not a number"

    def numbers_or_nan(self, column: int, span: Span | None = None) -> Array:
        cells = self.columns[column]
        if isinstance(cells, Column) and (doubt := cells.doubt):
            if not doubt.is_settled:
                raise self.cell_error(doubt.row, column, doubt.fault, span, _DECIMAL_HELP)
            if not any(notice.help == _DECIMAL_HELP for notice in self.notices):
                self.cell_warning(doubt.row, column, doubt.fault, _DECIMAL_HELP)
        return as_numbers(cells)

    def numbers(self, column: int, span: Span | None = None, finite: bool = False) -> Array:
        if column not in self._numbers:
            self._numbers[column] = self.numbers_or_nan(column, span)
        values = self._numbers[column]
        if np.isfinite(values).all():
            return values
        if len(bad := np.flatnonzero(np.isnan(values))):
            help = f"{len(bad)} rows of this column have no number" if len(bad) > 1 else None
            raise self.cell_error(bad[0], column, self.why_no_number(bad[0], column), span, help)
        if finite:
            raise self.cell_error(np.flatnonzero(np.isinf(values))[0], column, "the value must be finite", span)
        return values

    def texts(self, column: int, span: Span | None = None) -> list[str]:
        cells = self.columns[column]
        texts = list(map(as_text, cells.tolist() if isinstance(cells, np.ndarray) else cells))
        if missing := set(NOT_NAMES).intersection(texts):
            row = min(map(texts.index, missing))
            raise self.cell_error(row, column, self.why_no_number(row, column), span)
        return texts


def _folded(title: str) -> str:
    return " ".join(title.casefold().replace("_", " ").split())
