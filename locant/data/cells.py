"""What a cell holds, as text or as a number."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.runtime.threads import stop_if_left_behind

Cells = Sequence[Any] | Array
UNSAVED_FORMULA = "#UNSAVED!"
NOT_NAMES = ("", "NaN", "nan", "<NA>", "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", UNSAVED_FORMULA)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_CELLS_IN_A_CALL = 20_000
_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


@dataclass(eq=False)
class Column(Sequence[Any]):
    """Cells whose reader has worked out their numbers. The cells as written are fetched only if wanted."""

    fetch: Callable[[], Sequence[Any]]
    size: int
    numbers: Array | None = None
    doubt: "Doubt | None" = None
    encoded: Array | None = None
    """The cells in UTF-8, at a width that is a multiple of 8 bytes."""

    @cached_property
    def cells(self) -> Sequence[Any]:
        return self.fetch()

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, row: Any) -> Any:
        if self.encoded is not None and not isinstance(row, slice):
            return self.encoded[row].decode()
        return self.cells[row]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.cells)


class Doubt(NamedTuple):
    """A cell that may spell either of two numbers."""

    row: int
    fault: str
    is_settled: bool = False
    """Whether custom favours one of them enough to go on with a warning."""


def pieces(count: int) -> Iterator[slice]:
    """For a library call that holds the interpreter's lock: between pieces, a deadline can be noticed."""
    for low in range(0, count, _CELLS_IN_A_CALL):
        stop_if_left_behind()
        yield slice(low, low + _CELLS_IN_A_CALL)


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        # JSON can spell half a character, which no output could hold.
        return unicodedata.normalize("NFC", cell.encode(errors="replace").decode()).strip().strip("\u200b\ufeff")
    if isinstance(cell, bytes):
        return as_text(cell.decode(errors="backslashreplace"))
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    return "" if cell is None or type(cell).__name__ in ("NAType", "NaTType") else str(cell)


def whole_form(name: str) -> str:
    """Programs that hold ids as floats save 12 as 12.0."""
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name


def as_number(cell: Any) -> float:
    """NaN if the cell holds none."""
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return _TRUTHS.get(as_text(cell).lower(), math.nan)


def as_numbers(cells: Cells) -> Array:
    if isinstance(cells, Column):
        return as_numbers(cells.cells) if cells.numbers is None else cells.numbers.astype(np.float64, copy=False)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "mMc":
        # NumPy would count a time in units that the user never chose, and drop an imaginary part.
        return np.full(len(cells), np.nan)
    numbers = plain_numbers(cells)
    if numbers is not None and numbers.ndim == 1:
        return numbers
    return np.array([as_number(cell) for cell in cells], dtype=np.float64)


def plain_numbers(cells: Cells) -> Array | None:
    """None unless NumPy reads them all."""
    with suppress(TypeError, ValueError, OverflowError):
        if isinstance(cells, list | tuple) and len(cells) > _CELLS_IN_A_CALL:
            return np.concatenate([np.array(cells[some], dtype=np.float64) for some in pieces(len(cells))])
        return np.array(cells, dtype=np.float64)
    return None


def is_numeric(cells: Cells) -> bool:
    if isinstance(cells, Column):
        return cells.numbers is not None and not np.isnan(cells.numbers[-1:]).any()
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf"


def surely_distinct_names(cells: Cells) -> bool:
    """A proof without an object for each cell. False leaves the matter open."""
    keys = cells if isinstance(cells, np.ndarray) else None
    if isinstance(cells, Column):
        keys = cells.numbers if cells.encoded is None else _hashes(cells.encoded)
    if keys is None or keys.dtype.kind not in "iuf" or np.isnan(keys[:1]).any():
        return False
    if _ascend(keys[:100]) and _ascend(keys):
        return True
    if keys.dtype.kind != "f" and (span := int(keys.max()) - (low := int(keys.min()))) < 8 * len(keys):
        seen = np.zeros(span + 1, dtype=bool)
        seen[keys - low if keys.itemsize == 8 else keys.astype(np.int64) - low] = True
        return int(np.count_nonzero(seen)) == len(keys)
    return _ascend(np.sort(keys))


def _ascend(keys: Array) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


def _hashes(encoded: Array, is_stripped: bool = False) -> Array | None:
    """None if the cells are not ASCII. Those of NOT_NAMES are added, so that a cell with one seems repeated."""
    marks = np.array(NOT_NAMES, dtype=encoded.dtype)
    hashes = None
    for words in zip(*(part.view(np.uint64).reshape(len(part), -1).T for part in (encoded, marks))):
        if hashes is not None and not words[0].any():
            break
        word = np.concatenate(words)
        letters = word.view(np.int8)
        if letters.min() < 0:
            return None
        if not is_stripped and np.count_nonzero(letters > ord(" ")) < np.count_nonzero(letters):
            return _hashes(np.strings.strip(encoded).astype(encoded.dtype), is_stripped=True)
        hashes = word if hashes is None else np.add(hashes * _MIXER, word, out=word)
    return hashes
