"""A sweep as an xarray Dataset, with a dimension for each swept name, and back."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr

from locant.api.sweep.table import RunColumn, RunTable, as_json
from locant.lang.diagnostics import UsageError


def as_dataset(table: RunTable) -> xr.Dataset:
    dataset = xr.Dataset(attrs={"model": table.model, "sense": table.sense})
    axes = {title: list(dict.fromkeys(column.cells)) for title, column in table.having("value").items()}
    shape = [len(labels) for labels in axes.values()]
    for title, column in table.columns.items():
        about = {"role": column.role, "name": column.name}
        if column.role == "value":
            labels = np.array(axes[title]) if column.is_numeric else np.array(list(map(str, axes[title])), dtype=object)
            dataset.coords[title] = (title, labels, about)
        else:
            cells, form = _array(column)
            dataset[title] = (list(axes), cells.reshape(shape), about | form)
    for title, frequencies in table.frequencies().items():
        sites, site = [frequency.site for frequency in frequencies], _unused(f"{title}_site", dataset)
        plans = [set(plan or ()) for plan in table.columns[title].cells]
        chosen = np.array([[each in plan for each in sites] for plan in plans], dtype=bool)
        dataset.coords[site] = np.array(sites, dtype=str)
        names = np.array([frequency.name for frequency in frequencies], dtype=str)
        dataset.coords[_unused(f"{title}_name", dataset)] = (site, names, {"names_of": title})
        dataset[_unused(f"{title}_chosen", dataset)] = ([*axes, site], chosen.reshape(*shape, len(sites)))
        dataset[_unused(f"{title}_frequency", dataset)] = (site, np.array([f.share for f in frequencies], dtype=float))
    return dataset


def _unused(name: str, dataset: xr.Dataset) -> str:
    return _unused(f"{name}_", dataset) if name in dataset.variables else name


def _array(column: RunColumn) -> tuple[Any, dict[str, str]]:
    cells = column.cells
    if column.is_numeric:
        return np.array(cells, dtype=float), {}
    if all(isinstance(cell, bool) for cell in cells):
        return np.array(cells), {}
    if all(cell is None or isinstance(cell, str) for cell in cells):
        return np.array([cell or "" for cell in cells], dtype=object), {}
    return np.array(["" if cell is None else as_json(cell) for cell in cells], dtype=object), {"form": "JSON"}


def as_table(dataset: xr.Dataset) -> RunTable:
    """It may be a selection from a sweep, or one read from a file."""
    own = {str(title): dataset[title] for title in dataset.variables if "role" in dataset[title].attrs}
    figures = {array.attrs["name"]: array for array in own.values() if array.attrs["role"] == "run"}
    if not {"status", "objective", "bound", "gap", "message"} <= figures.keys():
        raise UsageError("this Dataset is not the result of a sweep, or has lost some of its variables")
    status, columns = figures["status"], {}
    for title, array in sorted(own.items(), key=lambda item: item[1].attrs["role"] != "value"):
        cells = array.variable.set_dims(dict(status.sizes)).transpose(*status.dims).to_numpy().ravel().tolist()
        cells = [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in cells]
        if array.attrs.get("form") == "JSON":
            cells = [json.loads(cell) if cell else None for cell in cells]
        columns[title] = RunColumn(array.attrs["role"], array.attrs["name"], cells)
    names = {
        array.attrs["names_of"]: dict(zip(array[array.dims[0]].to_numpy().tolist(), array.to_numpy().tolist()))
        for array in dataset.coords.values()
        if "names_of" in array.attrs and array.ndim == 1
    }
    return RunTable(dataset.attrs.get("model", ""), dataset.attrs.get("sense", ""), columns, names)
