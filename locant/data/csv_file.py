"""Delimited text files."""

import csv
import io
from pathlib import Path

from locant.data.sheet import Sheet
from locant.lang.diagnostics import DataError, DataLocation, Diagnostic, Span
from locant.lang.loader import missing_file_help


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
    first_line = text.lstrip()[:10_000].split("\n", 1)[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",\t;", key=first_line.count), strict=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    try:
        for row in reader:
            if any(row) and (len(row) > 1 or row[0].strip()):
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
    columns = list(zip(*rows[1:])) or [()] * width
    return Sheet(name, [title.strip() for title in rows[0]], list(columns), lines[1:])
