"""GeoPackages and Shapefiles, through GDAL."""

from functools import partial
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZipFile

import numpy as np

from locant.data.formats.raw import archive_names, first_bytes, reading_as
from locant.data.shapes import ShapelyShapes
from locant.data.sheet import Sheet, as_text
from locant.data.source import Source
from locant.lang.diagnostics import listing, suggest
from locant.lang.extras import from_extra
from locant.runtime.threads import stop_if_left_behind

_GEOPACKAGE, _SHAPEFILE, _ZIP = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PK\x03\x04"
_ROWS_AT_ONCE = 250_000


def read(source: Source) -> Sheet:
    library = from_extra("pyogrio", "geo", f"reading {source.name}")
    with reading_as(source, "a GeoPackage or a Shapefile"):
        path, layer = _located(source, library)
        encoding = None if first_bytes(source).startswith(_GEOPACKAGE) else source.reading.encoding
        about, keys, geometry, columns = _in_pieces(library, path, layer, encoding)
        sheet = Sheet(source.name, list(map(as_text, about["fields"])), list(columns), crs=about["crs"])
        # A GeoPackage keeps its key apart from the other columns, even if that is the user's `id`.
        key_title = library.read_info(path, layer=layer)["fid_column"]
        if key_title or not sheet.columns:
            sheet.add(key_title or "fid", keys)
        if geometry is not None:
            sheet.shapes = ShapelyShapes.parsed(geometry, "wkb", source.name)
    if not key_title and not about["fields"].size:
        sheet.notice(f"{source.name} has no columns", "a Shapefile keeps them in a .dbf file beside it", "warning")
    return sheet


def _in_pieces(library: Any, path: str, layer: str | None, encoding: str | None) -> tuple[Any, Any, Any, list[Any]]:
    """pyogrio holds the interpreter's lock while it reads. The pieces are large, as each opens the file and seeks."""
    read = partial(library.raw.read, path, layer=layer, encoding=encoding, return_fids=True, max_features=_ROWS_AT_ONCE)
    pieces = [read()]
    while len(keys := pieces[-1][1]) == _ROWS_AT_ONCE:
        stop_if_left_behind()
        # A Shapefile's keys are its positions, which count deleted rows too.
        pieces.append(read(skip_features=int(keys[-1]) + 1 if layer is None else len(pieces) * _ROWS_AT_ONCE))
    about, keys, geometry, columns = zip(*pieces)
    shapes = None if geometry[0] is None else np.concatenate(geometry)
    return about[0], np.concatenate(keys), shapes, [np.concatenate(parts) for parts in zip(*columns)]


def _located(source: Source, library: Any) -> tuple[str, str | None]:
    """The path and layer for GDAL. It goes by content, and some of its other formats can name any file or host."""
    start, path = first_bytes(source), str(source.given.absolute())
    if start.startswith(_ZIP):
        names = [name for name in archive_names(source) if not name.startswith("__MACOSX")]
        inside = {PurePosixPath(name).stem: name for name in names if name.lower().endswith(".shp")}
        if not inside:
            raise source.error("the archive holds no Shapefile", "unpack it, and name the file inside")
        member = inside[_chosen(dict.fromkeys(inside, ""), source)]
        with ZipFile(path) as archive, archive.open(member) as file:
            start, path = file.read(len(_SHAPEFILE)), f"/vsizip/{{{path}}}/{member}"
    if start.startswith(_SHAPEFILE):
        return path, None
    if not start.startswith(_GEOPACKAGE):
        raise source.error("this is neither a GeoPackage nor a Shapefile", 'name its format: `with format = "…"`')
    layers = {name: kind or "" for name, kind in library.list_layers(path) if name != "layer_styles"}
    return path, _chosen(layers, source)


def _chosen(layers: dict[str, str], source: Source) -> str:
    """`layers` gives each one's kind of geometry."""
    by_name = {name.casefold(): name for name in layers}
    if (wanted := source.reading.layer) is not None and wanted.casefold() not in by_name:
        raise source.error(f"there is no layer `{wanted}`", suggest(wanted, layers, "layers"))
    if name := by_name.get((wanted or source.declaration.name).casefold()):
        return name
    fitting = [name for name, kind in layers.items() if kind and ("Line" in kind) == (source.kind == "network")]
    if len(layers) == 1 or (len(fitting) == 1 and source.kind in ("points", "network")):
        return (fitting or list(layers))[0]
    if not layers:
        raise source.error("it has no layers")
    help = f'name the one for `{source.declaration.name}`: `with layer = "{(fitting or list(layers))[0]}"`'
    raise source.error(f"it has the layers {listing(layers)}", help)
