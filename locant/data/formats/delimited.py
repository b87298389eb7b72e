"""CSV and its kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from locant.data.formats.raw import read_bytes, read_text
from locant.data.formats.rows import TOP_ROWS, Row, sheet_of
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.runtime.threads import stop_if_left_behind

BYTES_WORTH_PANDAS = 3_000_000
_TOP_BYTES = 200_000
_DELIMITERS = "\t;|,"
"""On a tie the first wins, since commas also stand inside values."""
_DELIMITER_LINE = re.compile(r"\"?sep=([^\w\r\n\"])\"?(?=[\r\n])")
_FENCE = "```"


def read(source: Source) -> Sheet:
    raw = read_bytes(source)
    is_large = len(raw) > BYTES_WORTH_PANDAS
    # Plain ASCII, with nothing to take out, can go to pandas as it is.
    if is_large and raw.isascii() and b"\0" not in raw:
        top = raw[:_TOP_BYTES].decode()
        if _unwrapped(top) == (top, None) and not raw.endswith(b"\x1a") and (sheet := _in_bulk(source, raw, top, None)):
            return sheet
        is_large = _unwrapped(top) != (top, None)
    text, warnings = read_text(source, raw)
    text, declared = _unwrapped(text)
    sheet = _in_bulk(source, text, text[:_TOP_BYTES], declared) if is_large else None
    if sheet is None:
        delimiter = _delimiter(source, text[:_TOP_BYTES], declared)
        sheet = sheet_of(list(_rows(text, delimiter, source)), source, delimiter)
    sheet.notices[:0] = warnings
    return sheet


def _unwrapped(text: str) -> tuple[str, str | None]:
    """Without a code fence, or Excel's line `sep=;`, but with the delimiter that it declares."""
    if text.startswith(_FENCE):
        text = "\n" + text.partition("\n")[2].rstrip().removesuffix(_FENCE)
    declared = _DELIMITER_LINE.match(text)
    return (text[declared.end() :], declared[1]) if declared else (text, None)


def _in_bulk(source: Source, content: bytes | str, top: str, declared: str | None) -> Sheet | None:
    from locant.data.formats.bulk import read_bulk

    # Skipping to the body, pandas miscounts lines that end in a bare carriage return, and so loses rows.
    if re.search("\r[^\n]", top):
        return None
    delimiter = _delimiter(source, top, declared)
    rows = islice(_rows(top[: top.rfind("\n") + 1], delimiter), 5 * TOP_ROWS)
    return read_bulk(source, content, list(rows), delimiter)


def _rows(text: str, delimiter: str, source: Source | None = None) -> Iterator[Row]:
    """Those that are not blank. With no source to blame, they end at the first fault."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if not reader.line_num % 1000:
                stop_if_left_behind()
            if any(map(str.strip, cells)):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        if source is not None:
            help = 'look for a stray quote, or name what separates the values: `with delimiter = ";"`'
            raise source.error(f"this is not CSV ({error})", help, reader.line_num) from None


def _delimiter(source: Source, top: str, declared: str | None) -> str:
    """Unless it is named, the one that most rows hold, and hold equally often."""
    if named := source.reading.delimiter or declared:
        return named
    unquoted = re.sub('"[^"]*"', "_", top)
    lines = list(islice(filter(str.strip, re.split("[\r\n]+", unquoted, maxsplit=2 * TOP_ROWS)), TOP_ROWS))

    def agreeing(delimiter: str) -> tuple[int, int]:
        counts = Counter(count for line in lines if (count := line.count(delimiter)))
        return (counts.total(), max(counts.values())) if 2 * counts.total() >= len(lines) > 0 else (0, 0)

    best = max(_DELIMITERS, key=agreeing)
    return best if any(agreeing(best)) else ","
