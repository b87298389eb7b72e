"""HiGHS for a master program, which is solved again for each new column and must give precise prices."""

from typing import Any

import highspy
import numpy as np

from locant.data.ragged import Array, grouped

PRIMAL, DUAL = 4, 1
"""Values of HiGHS's `simplex_strategy`."""

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


def new_master() -> Any:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def add_empty_rows(highs: Any, lower: Array, upper: Array) -> None:
    none = np.zeros(0, dtype=np.int32)
    highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))


def add_columns(
    highs: Any, cost: Array, column: Array, row: Array, entry: Array, ends: tuple[Array, Array] | None = None
) -> None:
    """The entries come in any order, and number the new columns from 0. Without `ends`, a column is at least 0."""
    order, count = np.argsort(column, kind="stable"), len(cost)
    lower, upper = ends or (np.zeros(count), np.full(count, np.inf))
    starts, rows = grouped(column, count)[:-1].astype(np.int32), row[order].astype(np.int32)
    highs.addCols(count, cost, lower, upper, len(rows), starts, rows, entry[order])
