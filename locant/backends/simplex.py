"""HiGHS's simplex method on a linear program that gains and loses columns, and must give precise duals."""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from locant.backends.session import SolverFailure
from locant.data.ragged import Array, grouped
from locant.runtime.limits import Limits, OutOfTime

_PRIMAL, _DUAL = 4, 1
"""Values of HiGHS's `simplex_strategy`."""
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True)
class BasicSolution:
    value: float
    x: Array
    reduced: Array
    dual: Array
    pivots: int


class WarmSimplex:
    """Minimises, from the last basis. Nothing is scaled, so the numbers should be near 1."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._strategy = _DUAL

    def add_empty_rows(self, lower: Array, upper: Array) -> None:
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    def add_columns(self, cost: Array, lower: Array, upper: Array, column: Array, row: Array, entry: Array) -> None:
        """The entries come in any order, and number the new columns from 0."""
        order = np.argsort(column, kind="stable")
        starts, rows = grouped(column, len(cost))[:-1].astype(np.int32), row[order].astype(np.int32)
        self._highs.addCols(len(cost), cost, lower, upper, len(rows), starts, rows, entry[order])

    def drop_columns(self, columns: Array) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def set_costs(self, columns: Array, cost: Array) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

    def solve(self, limits: Limits) -> BasicSolution:
        """Raises unless it finds an optimum."""
        highs = self._highs
        for strategy in (self._strategy, _DUAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("time_limit", highs.getRunTime() + limits.remaining())
            highs.run()
            if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
                break
            if limits.expired():
                raise OutOfTime
            highs.clearSolver()  # a stale basis is the usual cause
        else:
            raise SolverFailure(f"HiGHS gave up: {highs.modelStatusToString(status)}")
        self._strategy = _PRIMAL  # new columns and costs leave the basis feasible
        found, pivots = highs.getSolution(), highs.getInfoValue("simplex_iteration_count")[1]
        x, reduced, dual = map(np.array, (found.col_value, found.col_dual, found.row_dual))
        return BasicSolution(highs.getObjectiveValue(), x, reduced, dual, pivots)
