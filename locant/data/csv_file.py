"""Delimited text files."""

import csv
import io
import re
from pathlib import Path

from locant.data.sheet import GROUPED_BY_POINT, Sheet
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, Span
from locant.lang.loader import missing_file_help

_SEPARATOR_LINE = re.compile(r"sep=([^\w\r\n\"])(?=[\r\n])")
_PLAIN_DECIMAL = re.compile(r"[-+]?\d*\.\d+")


def read_csv(path: Path, named_at: Span | None) -> Sheet:
    name = str(path)

    def refuse(message: str, line: int | None, help: str | None = None) -> DataError:
        where = name if line is None else f"{name}, line {line}"
        return DataError([Diagnostic(f"{where}: {message}", None, help, data=DataLocation(name, line))])

    try:
        raw = path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise DataError(f"cannot read {name}: {cause.lower()}", named_at, missing_file_help(path)) from None
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise refuse(
            "this is not UTF-8 text", raw.count(b"\n", 0, error.start) + 1, "save it as CSV in UTF-8"
        ) from None
    if "\0" in text:
        raise refuse("this is not UTF-8 text", None, "save it as CSV in UTF-8")
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        first_line = re.split("[\r\n]", text.lstrip("\r\n ")[:10_000], maxsplit=1)[0]
        separator = max(",\t;", key=re.sub('"[^"]*"', "", first_line).count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    try:
        for row in reader:
            if any(map(str.strip, row)):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise refuse(f"this is not CSV ({error})", reader.line_num, "look for a stray quote") from None
    if not rows:
        raise refuse("the file is empty", None, "its first line should name the columns")
    width = len(rows[0])
    for row, line in zip(rows, lines):
        if len(row) != width:
            if any(row[width:]):
                help = "the first line names the columns, and a value that holds the separator needs quotes"
                raise refuse(f"{len(row)} values under {width} column names", line, help)
            row[:] = (row + [""] * width)[:width]
    columns = [column for column in zip(*rows) if any(column)]
    sheet = Sheet(name, [column[0].strip() for column in columns], [column[1:] for column in columns], lines[1:])
    sheet.may_group_by_point = separator == ";" and not any(_is_decimal(cell.strip()) for row in rows for cell in row)
    return sheet


def _is_decimal(cell: str) -> bool:
    return bool(_PLAIN_DECIMAL.fullmatch(cell)) and not GROUPED_BY_POINT.fullmatch(cell)
