"""The `with` options that say how to read a file, in a model or after a path given from outside."""

import re
from dataclasses import dataclass, fields
from typing import Any

from locant.lang.decoding import is_encoding
from locant.lang.diagnostics import listing

FORMATS = ("csv", "xlsx", "parquet", "geojson", "geopackage", "shapefile", "tsplib", "orlib")
COLUMN_OPTIONS = {
    "points": ("id", "x", "y", "z", "x1", "lat", "lon", "node"),
    "set": ("id", "node"),
    "scenarios": ("id", "probability"),
    "network": ("from", "to", "length", "id", "x", "y", "lat", "lon"),
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadingOptions:
    """What is None is found from the file."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    """The line that names the columns, or 0 if none does."""
    sheet: str | None = None
    layer: str | None = None
    part: str | None = None
    crs: str | None = None


READING_OPTIONS = tuple(field.name for field in fields(ReadingOptions))


def reading_option(name: str, text: str) -> Any:
    """The option's value. Raises ValueError with what it should be."""
    if name == "format":
        if text.lower() not in FORMATS:
            raise ValueError(f"`format` is {listing(FORMATS, 'or')}")
        return text.lower()
    if name == "encoding" and not is_encoding(text):
        raise ValueError(f'`{text}` is not an encoding, such as "utf-8", "cp1250" or "shift_jis"')
    if name == "delimiter":
        text = _DELIMITERS.get(text, text)
        if len(text) != 1 or text in '"\r\n\0':
            raise ValueError('`delimiter` is one character, or "tab"')
    if name == "decimal" and text not in (".", ","):
        raise ValueError('`decimal` is "." or ","')
    if name == "header":
        if not re.fullmatch("[0-9]{1,9}", text):
            raise ValueError("`header` is the number of the line that names the columns, or 0 if none does")
        return int(text)
    return f"EPSG:{text}" if name == "crs" and text.isdecimal() else text
