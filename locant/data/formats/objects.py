"""Frames, arrays and dictionaries, to a sheet or a grid of numbers. Imports no library that the user has not."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.shapes import ShapelyShapes
from locant.data.sheet import Sheet, as_text
from locant.lang.diagnostics import DataError
from locant.lang.model import TableDeclaration


def is_from(value: Any, *packages: str) -> bool:
    return any(base.__module__.split(".")[0] in packages for base in type(value).__mro__)


def set_from_object(given: Any, name: str, kind: str) -> Sheet:
    given = _columns_of_other_frames(given)
    if is_from(given, "xarray") and (len(given.dims) == 1 or not hasattr(given, "ndim")):
        if len(given.dims) != 1:
            raise DataError(f"{name} has {len(given.dims)} dimensions", help="a set's Dataset has one")
        has_labels = next(iter(given.dims)) in given.coords
        frame = (given.to_dataset(name=given.name or "value") if hasattr(given, "ndim") else given).to_dataframe()
        given = frame.rename_axis("id").reset_index() if has_labels and "id" not in frame else frame
    elif is_from(given, "xarray") and given.ndim == 2 and given.dims[1] in given.coords:
        given = given.to_pandas().rename_axis("id" if given.dims[0] in given.coords else None)
    if is_from(given, "pandas") and hasattr(given, "index"):
        return _from_frame(name, _as_frame(given))
    if isinstance(given, Mapping):
        return _from_columns(name, given)
    if isinstance(given, list | tuple) and given and all(isinstance(row, Mapping) for row in given):
        return _from_columns(name, {key: [row.get(key) for row in given] for key in given[0]})
    array = _array(given, name)
    if array.dtype.names:
        return _from_columns(name, {title: array[title] for title in array.dtype.names})
    if array.ndim == 1:
        return Sheet(name, ["id"], [array])
    if array.ndim == 2 and kind == "network" and array.shape[1] == 3:
        return Sheet(name, ["from", "to", "length"], list(array.T))
    if array.ndim == 2 and kind == "points":
        width = array.shape[1]
        return Sheet(name, list("xyz"[:width]) if width <= 3 else [f"x{k + 1}" for k in range(width)], list(array.T))
    raise DataError(f"{name} cannot be an array of shape {array.shape}", help="give a DataFrame with named columns")


def table_from_object(
    given: Any, name: str, declaration: TableDeclaration, rows: Members, columns: Members
) -> Sheet | Array:
    """An array, or an axis with no labels, is taken in the order of the sets."""
    given = _columns_of_other_frames(given)
    if is_from(given, "xarray") and getattr(given, "ndim", 0) == 2:
        if given.dims[0] == columns.name != rows.name or given.dims[1] == rows.name != columns.name:
            given = given.T
        bare = {dim: axis for dim, axis in zip(given.dims, (rows, columns)) if dim not in given.coords}
        if len(bare) == 2 or any(given.sizes[dim] != len(axis) for dim, axis in bare.items()):
            return _array(given.to_numpy(), name)
        frame = given.assign_coords({dim: axis.ids for dim, axis in bare.items()}).to_pandas()
        return _from_frame(name, frame, index_holds_ids=True)
    if is_from(given, "pandas") and hasattr(given, "index"):
        if given.ndim == 1:
            return _from_frame(name, given.to_frame("value"), index_holds_ids=True)
        if declaration.keys or declaration.value:
            return _from_frame(name, given)
        return _from_table_frame(name, given, rows, columns)
    if isinstance(given, Mapping):
        if given and all(isinstance(key, tuple) and len(key) == 2 for key in given):
            return Sheet(name, ["row", "column", "value"], [*zip(*given), list(given.values())])
        return _from_columns(name, given)
    return _array(given, name)


def _as_frame(given: Any) -> Any:
    if given.ndim == 2:
        return given
    return given.to_frame("geometry") if is_from(given, "geopandas") else given.to_frame()


def _from_table_frame(name: str, frame: Any, rows: Members, columns: Members) -> Sheet | Array:
    is_bare = [type(axis).__name__ == "RangeIndex" and (axis.start, axis.step) == (0, 1) for axis in frame.axes]
    first_title = as_text(frame.columns[0]) if frame.shape[1] else ""
    if not is_bare[1] and first_title not in rows.row_of and first_title not in columns.row_of:
        return _from_frame(name, frame, index_holds_ids=frame.index.nlevels == 2)
    for k, members in enumerate((rows, columns)):
        if not is_bare[k] or frame.axes[k].name:
            continue
        if frame.shape[k] != len(members):
            return _array(frame.to_numpy(), name)
        counted = [str(row) for row in range(len(members))]
        if members.ids != counted and set(members.ids) == set(counted):
            message = f"the labels 0, 1, … of {name} may be positions, or ids of {members.name}, whose order differs"
            raise DataError(message, help="give an array for positions, or name the axes for ids")
        frame = frame.set_axis(members.ids, axis=k)
    return _from_frame(name, frame, index_holds_ids=True)


def _columns_of_other_frames(given: Any) -> Any:
    """As arrays, these would lose their columns' names."""
    if is_from(given, "polars") and hasattr(given, "to_dict"):
        return given.to_dict(as_series=False)
    return given.to_pydict() if hasattr(given, "to_pydict") else given


def _array(given: Any, name: str) -> Array:
    if hasattr(given, "filled") and np.ma.is_masked(given):
        given = np.where(np.ma.getmaskarray(given), None, given.data)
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
    for title, column in zip(columns, cells):
        if getattr(column, "ndim", 1) > 1:
            raise DataError(f"the column `{title}` of {name} has more than one value in each row")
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
    if is_from(frame, "geopandas") and frame.active_geometry_name is not None:
        sheet.shapes = ShapelyShapes(frame.geometry.to_numpy())
        sheet.crs = None if frame.crs is None else frame.crs.srs
    return sheet
