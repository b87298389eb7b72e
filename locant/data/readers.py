"""Whatever a user gives as data, to a sheet or a grid of numbers. Imports no library that the user has not."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from locant.data.csv_file import read_csv
from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_text
from locant.lang.diagnostics import DataError, Span
from locant.lang.model import SetDeclaration, TableDeclaration


def _is_from(value: Any, *packages: str) -> bool:
    return any(base.__module__.split(".")[0] in packages for base in type(value).__mro__)


def read_set(given: Any, declaration: SetDeclaration, named_at: Span | None) -> Sheet:
    name = f"the data for `{declaration.name}`"
    if isinstance(given, str | os.PathLike):
        return read_csv(Path(given), named_at)
    if _is_from(given, "xarray") and len(given.dims) == 1:
        has_labels = next(iter(given.dims)) in given.coords
        frame = given.to_dataframe()
        given = frame.rename_axis("id").reset_index() if has_labels and "id" not in frame else frame
    if _is_from(given, "pandas"):
        return _from_frame(name, given.to_frame() if given.ndim == 1 else given)
    if isinstance(given, Mapping):
        return _from_columns(name, given)
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        return _from_columns(name, {key: [row.get(key) for row in given] for key in given[0]})
    array = _array(given, name)
    if array.dtype.names:
        return _from_columns(name, {title: array[title] for title in array.dtype.names})
    if array.ndim == 1:
        return Sheet(name, ["id"], [array])
    if array.ndim == 2 and declaration.kind == "network" and array.shape[1] == 3:
        return Sheet(name, ["from", "to", "length"], list(array.T))
    if array.ndim == 2 and declaration.kind == "points":
        width = array.shape[1]
        return Sheet(name, list("xyz"[:width]) if width <= 3 else [f"x{k + 1}" for k in range(width)], list(array.T))
    raise DataError(f"{name} cannot be an array of shape {array.shape}", help="give a DataFrame with named columns")


def read_table(given: Any, declaration: TableDeclaration, named_at: Span | None) -> Sheet | Array:
    """An array carries no ids, so it is taken in the order of the sets."""
    name = f"the data for `{declaration.name}`"
    if isinstance(given, str | os.PathLike):
        return read_csv(Path(given), named_at)
    if _is_from(given, "xarray") and getattr(given, "ndim", 0) == 2:
        if given.dims == tuple(axis.name for axis in declaration.axes[::-1]):
            given = given.T
        given = given.to_pandas() if any(dim in given.coords for dim in given.dims) else given.to_numpy()
    if _is_from(given, "pandas"):
        if given.ndim == 1:
            given = given.rename("value").reset_index()
        if all(type(axis).__name__ == "RangeIndex" and axis.start == 0 for axis in given.axes):
            return _array(given.to_numpy(), name)
        return _from_frame(name, given, index_holds_ids=_index_holds_row_ids(given, declaration))
    if isinstance(given, Mapping):
        if given and all(isinstance(key, tuple) and len(key) == 2 for key in given):
            return Sheet(name, ["row", "column", "value"], [*zip(*given), list(given.values())])
        return _from_columns(name, given)
    return _array(given, name)


def _index_holds_row_ids(frame: Any, declaration: TableDeclaration) -> bool:
    is_default = type(frame.index).__name__ == "RangeIndex" and frame.index.start == 0
    is_long = declaration.keys is not None or declaration.value is not None
    return not (is_default or is_long or "id" in frame.columns)


def _array(given: Any, name: str) -> Array:
    try:
        array = np.asarray(given)
    except ValueError:
        raise DataError(f"the rows of {name} differ in length") from None
    if array.ndim == 0:
        help = "give a path, a DataFrame, a GeoDataFrame, an xarray object or a NumPy array"
        raise DataError(f"{name} cannot be a {type(given).__name__}", help=help)
    return array


def _from_columns(name: str, columns: Mapping[Any, Any]) -> Sheet:
    cells = [column if isinstance(column, list | tuple) else _array(column, name) for column in columns.values()]
    if len({len(column) for column in cells}) > 1:
        raise DataError(f"the columns of {name} differ in length")
    return Sheet(name, [as_text(title) for title in columns], list(cells))


def _from_frame(name: str, frame: Any, index_holds_ids: bool = False) -> Sheet:
    sheet = Sheet(
        name, [as_text(t) for t in frame.columns], [frame.iloc[:, k].to_numpy() for k in range(frame.shape[1])]
    )
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        title = as_text(labels.name) or "id"
        if index_holds_ids or (title not in sheet.header and (labels.name or labels.dtype.kind in "OUST")):
            sheet.header.insert(0, title)
            sheet.columns.insert(0, labels.to_numpy())
    if _is_from(frame, "geopandas"):
        spots = frame.geometry.representative_point()
        is_geographic = frame.crs is not None and frame.crs.is_geographic
        for title, values in zip(("lon", "lat") if is_geographic else ("x", "y"), (spots.x, spots.y)):
            if sheet.find(title) is None:
                sheet.header.append(title)
                sheet.columns.append(values.to_numpy())
    return sheet
