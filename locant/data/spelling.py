"""Numbers as people write them: decimal commas, thousands separators, currency signs and accountants' brackets.

`1,200` and `1.200` each spell two numbers. The rest of the column decides, and else the rest of the file.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache, partial
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from locant.data.cells import Cells, Column, Doubt, as_number, as_numbers, plain_numbers

_MARKS = frozenset(".,")
_SAMPLE = 20
_PLAIN_SIGNS = str.maketrans("−–－．，\xa0\u202f\u2009'’", "---.,     ", "$€£¥")
_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_CODE = re.compile(r"0\d")


@cache
def _form(mark: str) -> re.Pattern[str]:
    """Thousands apart by spaces, by the other mark, or in the Indian way."""
    group = "," if mark == "." else r"\."
    return re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}( \d{{3}})+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )


def spelled(text: str, mark: str) -> float:
    """The number, if `mark` is the decimal mark, or NaN."""
    text = text.translate(_PLAIN_SIGNS).strip()
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2]).strip()
    if _form(mark).fullmatch(text):
        return as_number(text.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", "."))
    return math.nan if "." in text and mark == "," else as_number(text)


def _marks_of(text: str) -> frozenset[str]:
    return frozenset(mark for mark in _MARKS if not math.isnan(spelled(text, mark)))


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return not math.isnan(as_number(cell)) or bool(_marks_of(cell))
    return isinstance(cell, Real)


def marks_shown(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell could not be read without. A code such as 007.10 shows nothing."""
    texts = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
    return {mark for text in texts if len(marks := _marks_of(text)) == 1 and not _CODE.match(text) for mark in marks}


def looks_numeric(cells: Iterable[Any]) -> bool:
    sample = list(islice((cell for cell in cells if cell is not None and str(cell).strip()), _SAMPLE))
    return 2 * sum(map(is_number, sample)) >= max(len(sample), 1)


def _is_plain(cells: Cells) -> bool:
    return plain_numbers(cells) is not None


def with_numbers(
    columns: Sequence[Cells], delimiter: str, decimal: str | None, shown: Iterable[str] = ()
) -> list[Cells]:
    """The columns, with their numbers worked out wherever Python would not read them as they are meant.

    `shown` holds the decimal marks that other columns of the file are known to use.
    """
    plain = {at for at, cells in enumerate(columns) if _is_plain(cells)}
    local = {at for at, cells in enumerate(columns) if at not in plain and looks_numeric(cells)}
    own = {at: marks_shown(columns[at]) for at in local}
    in_file = set(shown).union(*own.values())
    if decimal == "," or (decimal is None and (delimiter == ";" or "," in in_file)):
        local |= plain
    if local and decimal is None:
        own |= {at: marks_shown(columns[at]) for at in plain}
        in_file = in_file.union(*own.values())
    result = list(columns)
    for at in local:
        marks = {decimal} if decimal else own[at] or in_file
        # Among commas, one odd column, such as a list of bus lines, must not turn 1.200 into 1200.
        if delimiter == "," and at in plain and not (decimal or own[at]):
            marks = marks | {"."}
        result[at] = _read(columns[at], marks, delimiter)
    return result


def _read(cells: Cells, marks: set[str], delimiter: str) -> Cells:
    if marks == {"."} and _is_plain(cells):
        return cells
    texts = {cell for cell in cells if isinstance(cell, str)}

    def numbers(mark: str) -> Any:
        value = {text: spelled(text, mark) for text in texts}
        return as_numbers([value[cell] if isinstance(cell, str) else cell for cell in cells])

    column = partial(Column, lambda: list(cells), len(cells))
    if len(marks) == 1:
        return column(numbers(*marks))
    by_point, by_comma = numbers("."), numbers(",")
    either = np.where(np.isnan(by_point), by_comma, by_point)
    if not len(twofold := np.flatnonzero((by_point != by_comma) & ~np.isnan(by_point) & ~np.isnan(by_comma))):
        return column(either)
    row = int(twofold[0])
    text, readings = cells[row].strip(), (by_point[row], by_comma[row])
    if marks or delimiter not in (",", ";") or any("," not in cells[row] for row in twofold.tolist()):
        return column(either, Doubt(row, f"`{text}` may mean {max(readings, key=abs):g} or {min(readings, key=abs):g}"))
    # Commas between the fields go with decimal points, and semicolons with decimal commas.
    usual, other = (by_point, by_comma) if delimiter == "," else (by_comma, by_point)
    return column(usual, Doubt(row, f"`{text}` is read as {usual[row]:g}, not {other[row]:g}", is_settled=True))
