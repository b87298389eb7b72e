"""HiGHS's dual simplex method on a program's relaxation, for a tree that changes bounds and adds and drops cuts."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np

from locant.backends.scaling import Scaling
from locant.backends.session import SolverFailure
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.runtime.guard import run_guarded
from locant.runtime.limits import Limits, OutOfTime

Status: Any = highspy.HighsModelStatus
_NO_LIMIT = 2**31 - 1
_SLACK, _BROKEN = 1e-6, 1e-7
_QUICK_NONZEROS = 500_000
_OLD_AGE, _FEW_CUTS = 4, 40


class Vertex(NamedTuple):
    value: float
    """A bound. Infinite if the relaxation is infeasible."""
    x: Array | None = None
    """None if it is infeasible, or no better than the cutoff."""
    reduced_costs: Array = np.zeros(0)


class NodeLp:
    def __init__(self, program: Program, scale: Scaling) -> None:
        self._scale, self._columns = scale, np.flatnonzero(program.integer).astype(np.int32)
        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        count = len(scale.cost)
        self._highs.addVars(count, scale.lower, scale.upper)
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), scale.cost)
        self._highs.changeObjectiveOffset(scale.offset)
        self._listed = scale.rows(Rows.stack("", program.rows))[0]
        self._origins: Array = np.zeros(0, dtype=np.int64)
        """For each row, which listed one it is, or -1."""
        self._ages: Array = np.zeros(0, dtype=np.int64)
        """How many solves in a row have left it slack."""
        self._sides: Array = np.zeros((2, 0))
        self._add(self._listed, np.arange(len(self._listed)))
        self._bounds = program.lower[self._columns], program.upper[self._columns]

    def _add(self, rows: Rows, origins: Array) -> None:
        starts, cols = rows.ptr[:-1].astype(np.int32), rows.cols.astype(np.int32)
        status = self._highs.addRows(len(rows), rows.lower, rows.upper, len(cols), starts, cols, rows.coefs)
        if status == highspy.HighsStatus.kError:
            raise SolverFailure("HiGHS refused rows")
        self._origins, self._ages = np.append(self._origins, origins), np.append(self._ages, np.zeros_like(origins))
        self._sides = np.hstack([self._sides, [rows.lower, rows.upper]])

    def add_cuts(self, rows: Rows) -> None:
        self._add(self._scale.rows(rows)[0], np.full(len(rows), -1))

    def drop_idle_rows(self) -> None:
        """Only slack ones, so the basis stays. A listed row comes back by itself once it is broken."""
        if (is_old := self._ages >= _OLD_AGE).sum() > max(_FEW_CUTS, len(self._ages) // 8):
            self._highs.deleteRows(int(is_old.sum()), np.flatnonzero(is_old).astype(np.int32))
            self._origins, self._ages, self._sides = (
                self._origins[~is_old],
                self._ages[~is_old],
                self._sides[:, ~is_old],
            )

    def _restore_broken_rows(self, x: Array) -> bool:
        listed, activity = self._listed, self._listed.activity(x)
        is_broken = (activity < listed.lower - _BROKEN) | (activity > listed.upper + _BROKEN)
        is_broken[self._origins[self._origins >= 0]] = False
        if len(broken := np.flatnonzero(is_broken)):
            self._add(listed.take(broken), broken)
        return len(broken) > 0

    def restrict(self, lower: Array, upper: Array) -> None:
        """The bounds of the integer columns."""
        if len(changed := np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))):
            columns = self._columns[changed]
            ends = (self._scale.values(columns, end[changed]) for end in (lower, upper))
            self._highs.changeColsBounds(len(changed), columns, *ends)
            self._bounds = lower.copy(), upper.copy()

    def solve(self, limits: Limits, cutoff: float) -> Vertex:
        """Raises `OutOfTime`, or `SolverFailure` if the relaxation is unbounded or HiGHS gives up."""
        highs, scale = self._highs, self._scale
        ends = (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound)
        cutoff += 1e-9 * abs(cutoff)  # a bound just at the cutoff misses the gap if the plan's value rounds up
        while True:
            if (status := self._run(limits, cutoff, _NO_LIMIT)) not in ends:
                highs.clearSolver()  # a stale basis is the usual cause
                if (status := self._run(limits, math.inf, _NO_LIMIT)) not in ends:
                    raise SolverFailure(f"HiGHS gave up: {highs.modelStatusToString(status)}")
            if status != Status.kOptimal:
                self._ages[:] = np.minimum(self._ages, _OLD_AGE - 1)  # which rows are slack is not known
                return Vertex(math.inf if status == Status.kInfeasible else cutoff)
            solution = highs.getSolution()
            x, activity = np.array(solution.col_value), np.array(solution.row_value)
            is_slack = (activity > self._sides[0] + _SLACK) & (activity < self._sides[1] - _SLACK)
            self._ages = np.where(is_slack, self._ages + 1, 0)
            if not self._restore_broken_rows(x):
                reduced = np.array(solution.col_dual)[self._columns] * scale.objective
                return Vertex(highs.getObjectiveValue() * scale.objective, scale.point(x), reduced)

    def estimates(self, limits: Limits, boxes: list[tuple[Array, Array]], cutoff: float, pivots: int) -> list[float]:
        """About what the value would be within each pair of bounds. They prove nothing, and change no state."""
        highs, basis, bounds, values = self._highs, self._highs.getBasis(), self._bounds, []
        for box in boxes:
            self.restrict(*box)
            is_cut_off = self._run(limits, cutoff, pivots) in (Status.kInfeasible, Status.kObjectiveBound)
            values.append(math.inf if is_cut_off else highs.getObjectiveValue() * self._scale.objective)
            highs.setBasis(basis)
        self.restrict(*bounds)
        return values

    def _run(self, limits: Limits, cutoff: float, pivots: int) -> Any:
        highs = self._highs
        highs.setOptionValue("objective_bound", cutoff / self._scale.objective)
        highs.setOptionValue("simplex_iteration_limit", pivots)
        highs.setOptionValue("time_limit", highs.getRunTime() + limits.remaining())
        if highs.getNumNz() < _QUICK_NONZEROS:
            highs.run()
        elif not run_guarded(highs.run, limits):
            raise OutOfTime
        if limits.expired():
            raise OutOfTime
        return highs.getModelStatus()
