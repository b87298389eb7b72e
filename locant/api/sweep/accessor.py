"""Gives every xarray Dataset the attribute `locant`, once this is imported."""

import os
from typing import TYPE_CHECKING

import xarray as xr

from locant.api.sweep.arrays import as_table
from locant.api.sweep.outputs import SUFFIXES, flat_rows, save
from locant.data.sizes import within_memory
from locant.results.files import writable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("locant")
class SweepAccessor:
    """`dataset.locant`, for a sweep or a selection from one."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @within_memory()
    def plot(self) -> "Figure":
        """The trade-offs, and how often each site is chosen."""
        from locant.api.sweep.plot import plotted

        return plotted(as_table(self._dataset))

    def save(self, path: str | os.PathLike[str]) -> None:
        save(as_table(self._dataset), writable(path, SUFFIXES, ()))

    @within_memory()
    def to_pandas(self) -> "pd.DataFrame":
        """One row a run, as in the CSV file."""
        import pandas as pd

        titles, *rows = flat_rows(as_table(self._dataset))
        return pd.DataFrame(rows, columns=titles)
