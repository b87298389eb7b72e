"""Named columns of cells, from a file or from Python, and errors that point at a cell."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, Span, listing, suggest

Cells = Sequence[Any] | Array
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "nat"}
GROUPED_BY_POINT = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_LOCAL_NUMBER = re.compile(r"[-+]?\d+([.,'\s]\d+)+")


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace").strip()
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    return "" if cell is None or type(cell).__name__ in ("NAType", "NaTType") else str(cell)


def as_number(cell: Any) -> float:
    """NaN if the cell holds none."""
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return _TRUTHS.get(as_text(cell).lower(), math.nan)


def as_numbers(cells: Cells) -> Array:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mMc":
        # NumPy would count a time in units that the user never chose, and drop an imaginary part.
        return np.full(len(cells), np.nan)
    with suppress(TypeError, ValueError, OverflowError):
        if (numbers := np.array(cells, dtype=np.float64)).ndim == 1:
            return numbers
    return np.array([as_number(cell) for cell in cells], dtype=np.float64)


def _is_number(text: str) -> bool:
    return not math.isnan(as_number(text))


@dataclass
class Sheet:
    name: str
    header: list[str]
    columns: list[Cells]
    lines: Sequence[int] | None = None
    """Each row's line, if it came from a file."""
    may_group_by_point: bool = False
    """Semicolons go with decimal commas, so unless the file shows otherwise, 1.200 may mean 1200."""
    _numbers: dict[int, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def find(self, *names: str) -> int | None:
        """The position of the first of these columns that there is. Case matters only where it tells two apart."""
        for fold in (str, str.casefold):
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
            help = suggest(name, filter(None, self.header), "columns")
            if self.lines is not None and (self.header.count("") > 1 or any(map(_is_number, self.header))):
                help = f"the first line must name the columns, but it holds {listing(filter(None, self.header))}"
            where = f"{owner} ({self.name})" if self.lines is not None else self.name
            raise DataError(f"no column `{name}` in {where}", span, help)
        return at

    def error(self, message: str, span: Span | None = None, help: str | None = None) -> DataError:
        return DataError([Diagnostic(message, span, help, data=None if span else DataLocation(self.name))])

    def row_name(self, row: int) -> str:
        return f"row {row + 1}" + (f" (line {self.lines[row]})" if self.lines is not None else "")

    def cell_error(
        self, row: int, column: int, fault: str, span: Span | None = None, help: str | None = None
    ) -> DataError:
        message = f"{self.name}, {self.row_name(row)}, column `{self.header[column]}`: {fault}"
        line = self.lines[row] if self.lines is not None else row + 1
        return DataError([Diagnostic(message, span, help, data=DataLocation(self.name, line, column + 1))])

    def why_no_number(self, row: int, column: int) -> str:
        text = as_text(self.columns[column][row])
        if text.lower() in _MISSING:
            return f"the value is missing ({text})" if text else "the value is missing (empty or NaN)"
        if _LOCAL_NUMBER.fullmatch(text):
            return f"`{text}` is not a number (write a decimal point, and no thousands separator)"
        return f"`{text}` is not a number"

    def numbers_or_nan(self, column: int, span: Span | None = None) -> Array:
        for row, cell in enumerate(self.columns[column] if self.may_group_by_point else ()):
            if GROUPED_BY_POINT.fullmatch(text := as_text(cell)):
                fault = f"among semicolons, `{text}` may mean {text.replace('.', '')} or {float(text):g}"
                raise self.cell_error(row, column, fault, span, "drop the thousands separators, or separate by commas")
        return as_numbers(self.columns[column])

    def numbers(self, column: int, span: Span | None = None, finite: bool = False) -> Array:
        if column not in self._numbers:
            self._numbers[column] = self.numbers_or_nan(column, span)
        values = self._numbers[column]
        if len(bad := np.flatnonzero(np.isnan(values))):
            more = f"{len(bad)} rows of this column have no number" if len(bad) > 1 else None
            raise self.cell_error(bad[0], column, self.why_no_number(bad[0], column), span, more)
        if finite and len(bad := np.flatnonzero(np.isinf(values))):
            raise self.cell_error(bad[0], column, "the value must be finite", span)
        return values

    def texts(self, column: int, span: Span | None = None) -> list[str]:
        cells = self.columns[column]
        texts = list(map(as_text, cells.tolist() if isinstance(cells, np.ndarray) else cells))
        for missing in ("", "NaN", "nan", "#N/A", "<NA>"):
            if missing in texts:
                row = texts.index(missing)
                raise self.cell_error(row, column, self.why_no_number(row, column), span)
        return texts
