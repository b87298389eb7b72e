"""The textbook p-median, written directly in linopy with whole-array operations."""

from typing import Any

import linopy
import pandas as pd
import xarray as xr
from records import Job, Run
from scipy.spatial.distance import cdist


def build(job: Job) -> tuple[Run, Any]:
    frame = pd.read_csv(job.given["towns"])
    places = frame[["x", "y"]].to_numpy()
    towns, sites = pd.RangeIndex(len(frame), name="town"), pd.RangeIndex(len(frame), name="site")
    cost = xr.DataArray(frame["demand"].to_numpy()[:, None] * cdist(places, places), coords=[towns, sites])

    model = linopy.Model()
    opened = model.add_variables(binary=True, coords=[sites], name="opened")
    serves = model.add_variables(lower=0, coords=[towns, sites], name="serves")
    model.add_constraints(opened.sum() == job.given["p"], name="count")
    model.add_constraints(serves.sum("site") == 1, name="served")
    model.add_constraints(serves - opened <= 0, name="only_if_open")
    model.add_objective((cost * serves).sum())
    return Run("done", extras={"variables": int(model.nvars), "rows": int(model.ncons)}), model
