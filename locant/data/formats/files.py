"""Finds a file's format, and hands it to that reader. A reader is imported only when it is needed."""

import re
from importlib import import_module

from locant.data.formats.raw import first_bytes
from locant.data.sheet import Sheet
from locant.data.source import Source
from locant.lang.diagnostics import listing
from locant.lang.reading import FORMATS

_READERS = {"csv": "delimited", "xlsx": "workbook", "geopackage": "layers", "shapefile": "layers"}
_BY_START = {b"PAR1": "parquet", b"SQLite format 3\0": "geopackage", b"\0\0\x27\x0a": "shapefile"}
_BY_SUFFIX = {
    **dict.fromkeys((".csv", ".tsv", ".tab"), "csv"),
    **dict.fromkeys((".geojson", ".json"), "geojson"),
    **dict.fromkeys((".tsp", ".atsp", ".vrp"), "tsplib"),
    **dict.fromkeys((".xlsx", ".xlsm"), "xlsx"),
    **dict.fromkeys((".parquet", ".geoparquet"), "parquet"),
    **dict.fromkeys((".shp", ".zip"), "shapefile"),
    ".gpkg": "geopackage",
}
_OTHER_FORMATS = {
    **dict.fromkeys((".xls", ".xlsb", ".ods", ".numbers"), "save it as .xlsx or .csv"),
    **dict.fromkeys((".kml", ".kmz", ".gml", ".gpx", ".fgb"), "export it as GeoPackage or GeoJSON"),
    **dict.fromkeys((".dbf", ".shx", ".prj"), "name the .shp file beside it"),
}
_TSPLIB_START = rb"(?s)\s*(NAME|TYPE|COMMENT|DIMENSION)\s*:.*\b(DIMENSION|EDGE_WEIGHT_TYPE)\s*:"
_ONLY_NUMBERS = rb"\s*\d+([-+.\deE\s]|capacity)*"


def read_file(source: Source) -> Sheet:
    start = first_bytes(source)
    if not start and source.given.is_file():
        raise source.error("the file is empty")
    format = source.reading.format or _format(source, start)
    sheet: Sheet = import_module(f"locant.data.formats.{_READERS.get(format, format)}").read(source)
    return sheet


def _format(source: Source, start: bytes) -> str:
    suffix = source.given.suffix.lower()
    if format := next((format for mark, format in _BY_START.items() if start.startswith(mark)), None):
        return format
    if suffix in _OTHER_FORMATS:
        raise source.error(f"{suffix} files are not read, only {listing(FORMATS)}", _OTHER_FORMATS[suffix])
    if start.startswith(b"PK\x03\x04"):
        return "shapefile" if suffix == ".zip" else "xlsx"
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if text.lstrip().startswith(b"{"):
        return "geojson"
    if re.match(_TSPLIB_START, text):
        return "tsplib"
    is_numbers = source.reading.header is None and re.fullmatch(_ONLY_NUMBERS, text.rstrip(b"capity"))
    return "orlib" if is_numbers else "csv"
