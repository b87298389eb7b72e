"""A linear program with far more columns than rows, solved again and again for other limits.

HiGHS holds only the columns that have lately been of use. The others rest at zero until their reduced costs call for
them (sifting: Bixby, Gregory, Lustig, Marsten and Shanno 1992). Dear artificial columns stand in for those that are
missing, so that one round of pricing serves all rows. Nothing is scaled here.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from locant.backends.session import SolverFailure
from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

Status: Any = highspy.HighsModelStatus
_DEVEX = 1
_TOLERANCE = 1e-7
_FIRST_IN_A_ROW, _ENTERING_A_ROW = 3, 2
_PENALTY, _OLD_AGE = 20.0, 8


class Priced(NamedTuple):
    x: Array | None
    """None if there is no point."""
    duals: Array
    """Of the optimum, or else a ray that proves that there is no point."""


class PricedLp:
    def __init__(self, cost: Array, lower: Array, rows: Rows) -> None:
        """Only the coefficients of the rows count, and their limits as a guess of those to come."""
        short, over = np.flatnonzero(rows.lower > 0), np.flatnonzero(rows.upper < 0)
        self._count, extra = len(cost), len(short) + len(over)
        self._cost = np.append(cost, np.full(extra, _PENALTY * (np.abs(cost).max(initial=0.0) or 1.0)))
        self._lower = np.append(lower, np.zeros(extra))
        cols = np.append(rows.cols, self._count + np.arange(extra))
        order = np.argsort(cols, kind="stable")
        self._ptr, self._cols = ragged.grouped(cols, len(self._cost)), cols[order]
        self._rows = np.concatenate([ragged.owners(rows.ptr), short, over])[order]
        self._coefs = np.concatenate([rows.coefs, np.ones(len(short)), -np.ones(len(over))])[order]
        self._is_kept = np.append(lower != 0, np.ones(extra, dtype=bool))
        self._is_kept[0] = True  # HiGHS solves no program without columns
        # Ties fall evenly over the rows, or else all would lean on the same few columns.
        self._ties = np.random.default_rng(0).uniform(1.0, 1.001, len(self._cost))
        self._highs: Any = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
        for name, value in (options | {"simplex_dual_edge_weight_strategy": _DEVEX}).items():
            self._highs.setOptionValue(name, value)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(rows), rows.lower, rows.upper, 0, none, none, np.zeros(0))
        self._every_row = np.arange(len(rows), dtype=np.int32)
        self._active, self._ages, self._upper = np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0)
        cheapest = ragged.sort_order((self._cost * self._ties)[rows.cols], rows.ptr)
        first = rows.cols[cheapest[ragged.ranks(rows.ptr) < threshold(_FIRST_IN_A_ROW, 1)]]
        self._activate(np.union1d(first, np.flatnonzero(self._is_kept)), np.full(len(self._cost), np.inf))

    def solve(self, upper: Array, row_lower: Array, row_upper: Array, limits: Limits) -> Priced:
        """Raises `OutOfTime`, or `SolverFailure` if the program is unbounded or HiGHS gives up."""
        self._drop_idle_columns()
        self._highs.changeRowsBounds(len(row_lower), self._every_row, row_lower, row_upper)
        for artificial in (np.inf, 0.0):
            found = self._sifted(np.append(upper, np.full(len(self._cost) - self._count, artificial)), limits)
            if found.x is None or found.x[self._count :].max(initial=0.0) <= _TOLERANCE / 100:
                break
        return found if found.x is None else Priced(found.x[: self._count], found.duals)

    def _sifted(self, upper: Array, limits: Limits) -> Priced:
        highs = self._highs
        if len(changed := np.flatnonzero(upper[self._active] != self._upper)):
            self._upper, at = upper[self._active], self._active[changed]
            highs.changeColsBounds(len(at), changed.astype(np.int32), self._lower[at], upper[at])
        while True:
            is_feasible, duals = self._run(limits)
            worth = np.bincount(self._cols, self._coefs * duals[self._rows], len(upper))
            reduced = self._cost - worth if is_feasible else -worth
            is_wanted = (reduced < -_TOLERANCE) & (upper > 0)
            is_wanted[self._active] = False
            if not len(entering := np.flatnonzero(is_wanted)):
                break
            if len(entering) > (most := _ENTERING_A_ROW * len(duals) + 1):
                rank = ((reduced if is_feasible else self._cost) * self._ties)[entering]
                entering = entering[np.argpartition(rank, most)[:most]]
            self._activate(entering, upper)
        if not is_feasible:
            return Priced(None, duals)
        x = np.zeros(len(upper))
        x[self._active] = highs.getSolution().col_value
        is_idle = (reduced[self._active] > _TOLERANCE) & ~self._is_kept[self._active]
        self._ages = np.where(is_idle, self._ages + 1, 0)
        return Priced(x, duals)

    def _run(self, limits: Limits) -> tuple[bool, Array]:
        highs = self._highs
        for _ in range(2):
            highs.setOptionValue("time_limit", highs.getRunTime() + limits.remaining())
            highs.run()
            if (status := highs.getModelStatus()) == Status.kOptimal:
                return True, np.array(highs.getSolution().row_dual)
            if limits.expired():
                raise OutOfTime
            if status == Status.kInfeasible and (ray := np.array(highs.getDualRay()[2])).any():
                return False, ray / np.abs(ray).max()
            highs.clearSolver()  # a stale basis is the usual cause
        raise SolverFailure(f"HiGHS gave up: {highs.modelStatusToString(status)}")

    def _activate(self, columns: Array, upper: Array) -> None:
        ptr, at = ragged.select(self._ptr, columns)
        matrix = len(at), ptr[:-1].astype(np.int32), self._rows[at].astype(np.int32), self._coefs[at]
        ends = self._lower[columns], upper[columns]
        self._highs.addCols(len(columns), self._cost[columns], *ends, *matrix)
        self._active, self._upper = np.append(self._active, columns), np.append(self._upper, ends[1])
        self._ages = np.append(self._ages, np.zeros(len(columns)))

    def _drop_idle_columns(self) -> None:
        """None of them is basic, so the basis stays."""
        if len(old := np.flatnonzero(self._ages >= threshold(_OLD_AGE, 1))) > len(self._ages) // 4:
            self._highs.deleteCols(len(old), old.astype(np.int32))
            self._active, self._ages = np.delete(self._active, old), np.delete(self._ages, old)
            self._upper = np.delete(self._upper, old)
