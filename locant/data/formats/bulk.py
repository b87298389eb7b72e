"""Large CSV files, through pandas' parser and with no object for a cell.

It takes only regular files. For any other it gives None, and the row-by-row reader reads it or names the fault.
"""

import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from locant.data.cells import Cells, Column, as_text
from locant.data.formats.rows import TOP_ROWS, Row, note_skipped, split_header
from locant.data.ragged import Array
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.data.spelling import looks_numeric, marks_shown, with_numbers

_WIDEST_TEXT = 64
_SAMPLE = 20
_BLOCK = 1 << 18


def read_bulk(source: Source, content: bytes | str, top: list[Row], delimiter: str) -> Sheet | None:
    """`content` is bytes if they are the file's own, in ASCII. `top` holds its first rows."""
    if len(top) < TOP_ROWS or not delimiter.isascii() or (source.reading.header or 0) >= top[-1].line:
        return None
    header, body = split_header(top, source)
    if not body or any(len(row.cells) != len(header) for row in body):
        return None
    samples = list(zip(*(row.cells for row in body)))
    shown = {at: marks_shown(cells[:_SAMPLE]) for at, cells in enumerate(samples) if looks_numeric(cells)}
    in_file = set().union(*shown.values())
    decimal = source.reading.decimal or ("," if in_file == {","} and delimiter != "," else ".")
    raw = content if isinstance(content, bytes) else content.encode()
    skipped = body[0].line - 1
    has_quotes = b'"' in raw
    # Skipping spaces slows the parser, and only before a quote do they change what a cell means.
    skips_spaces = delimiter == " " or (has_quotes and b" " in raw)
    parse = partial(_parse, sep=delimiter, skiprows=skipped, names=range(len(header)), skipinitialspace=skips_spaces)
    widths = {at: f"S{_width(cells)}" for at, cells in enumerate(samples) if at not in shown}
    # From a path, pandas can use several cores.
    is_on_disk = raw is content and source.given.stat().st_size == len(raw)
    try:
        frame = parse(source.given if is_on_disk else io.BytesIO(raw), dtype=widths, decimal=decimal, na_values=[""])
    except (ValueError, OverflowError, OSError):
        return None
    if (has_quotes and skipped + len(frame) != _line_count(raw)) or not isinstance(frame.index, pd.RangeIndex):
        return None
    arrays = [frame[at].to_numpy() for at in frame]
    kept = _filled_rows(arrays)
    lines = range(skipped + 1, skipped + 1 + len(frame))

    def texts(at: int) -> list[str]:
        return list(parse(io.BytesIO(raw), usecols=[at], dtype=object, na_filter=False)[at].to_numpy()[kept])

    # Whether 1.200 is what pandas takes it for must be known from the option, the column or the whole file.
    is_customary = delimiter != ";" and "," not in in_file
    columns: list[Cells] = []
    spelled = {}
    for at, array in enumerate(array[kept] for array in arrays):
        is_sure = array.dtype.kind in "iu" or source.reading.decimal or is_customary or shown.get(at) == {decimal}
        columns.append(_column(array, partial(texts, at)))
        if at in shown and not (array.dtype.kind in "iuf" and is_sure):
            spelled[at] = texts(at)
    for at, cells in zip(spelled, with_numbers(list(spelled.values()), delimiter, source.reading.decimal, in_file)):
        columns[at] = cells
    used = [at for at, title in enumerate(header) if title or not _is_blank(arrays[at]).all()]
    sheet = Sheet(source.name, [header[at] for at in used], [columns[at] for at in used])
    sheet.lines = lines if isinstance(kept, slice) else kept + lines.start
    note_skipped(sheet, top[: len(top) - len(body)], source)
    return sheet


def _parse(file: Any, **options: Any) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore"):
        return pd.read_csv(
            file, header=None, compression=None, skip_blank_lines=False, keep_default_na=False, **options
        )


def _width(sample: tuple[str, ...]) -> int:
    """With room to spare, since a cell that fills it may have been cut."""
    return min(_WIDEST_TEXT, (max(map(len, map(str.encode, sample))) + 12) // 8 * 8)


def _line_count(raw: bytes) -> int:
    """A row that spans lines may come of a stray quote, which pandas lets pass."""
    letters = np.frombuffer(raw, dtype=np.uint8)
    ends = sum(np.count_nonzero(letters[low : low + _BLOCK] == ord("\n")) for low in range(0, len(raw), _BLOCK))
    return int(ends) + (not raw.endswith(b"\n"))


def _is_blank(array: Array) -> Array:
    if array.dtype.kind == "S":
        return np.strings.strip(array) == b""
    return np.isnan(array) if array.dtype.kind == "f" else np.array([not as_text(cell) for cell in array])


def _filled_rows(arrays: list[Array]) -> Array | slice:
    if any(array.dtype.kind in "iu" for array in arrays):
        return slice(None)
    is_blank = np.ones(len(arrays[0]), dtype=bool)
    for array in sorted(arrays, key=lambda array: array.dtype.kind != "f"):
        is_blank &= _is_blank(array)
        if not is_blank.any():
            return slice(None)
    return np.flatnonzero(~is_blank)


def _column(array: Array, texts: Callable[[], list[str]]) -> Column:
    if array.dtype.kind in "iuf":
        return Column(texts, len(array), numbers=array)
    if array.dtype.kind == "S":
        encoded = np.ascontiguousarray(array)
        if not encoded.view(np.uint8)[array.itemsize - 1 :: array.itemsize].any():
            return Column(lambda: list(map(bytes.decode, encoded.tolist())), len(array), encoded=encoded)
    return Column(texts, len(array))
