"""HiGHS, kept between solves."""

import math
from typing import Any

import highspy
import numpy as np

from locant.backends.scaling import Scaling
from locant.backends.session import Answer, SolverFailure, Start
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.runtime.guard import run_guarded
from locant.runtime.limits import Limits

Status: Any = highspy.HighsModelStatus
_LIMITS = (
    Status.kTimeLimit,
    Status.kInterrupt,
    Status.kHighsInterrupt,
    Status.kIterationLimit,
    Status.kSolutionLimit,
    Status.kObjectiveTarget,
)
_QUICK_LP_NONZEROS = 50_000


class HighsSession:
    def __init__(self, program: Program, **options: Any) -> None:
        """`options` are HiGHS's own."""
        if program.cones or program.exclusive:
            raise SolverFailure("HiGHS cannot solve cones or exclusive pairs")
        self._scale = scale = Scaling(program)
        self._integer = np.flatnonzero(program.integer).astype(np.int32)
        self._row_divisors: list[Array] = [np.zeros(0)]
        self._relaxed = True
        self._lost = False
        self._highs: Any = highspy.Highs()
        defaults = {"output_flag": False, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7}
        self._set(**(defaults | ({"presolve": "off"} if program.is_wary else {}) | options))
        count = len(scale.cost)
        self._accept(self._highs.addVars(count, scale.lower, scale.upper), "bounds")
        self._accept(self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), scale.cost), "costs")
        self._highs.changeObjectiveOffset(scale.offset)
        self._constant_rows_hold = True
        self.add_rows(Rows.stack("", program.rows))

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._accept(self._highs.setOptionValue(name, value), f"the option {name}")

    @staticmethod
    def _accept(status: Any, what: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverFailure(f"HiGHS refused {what}")

    def add_rows(self, rows: Rows) -> None:
        if self._lost or not len(rows):
            return
        rows, divisor = self._scale.rows(rows)
        self._row_divisors.append(divisor)
        if not len(self._scale.cost):
            self._constant_rows_hold &= not rows.broken(np.zeros(0)).any()
        starts, cols = rows.ptr[:-1].astype(np.int32), rows.cols.astype(np.int32)
        self._accept(
            self._highs.addRows(len(rows), rows.lower, rows.upper, len(cols), starts, cols, rows.coefs), "rows"
        )

    def set_bounds(self, cols: Array, lower: Array, upper: Array) -> None:
        if not self._lost and len(cols):
            lower, upper = self._scale.values(cols, lower), self._scale.values(cols, upper)
            self._accept(self._highs.changeColsBounds(len(cols), cols.astype(np.int32), lower, upper), "bounds")

    def set_costs(self, cols: Array, costs: Array) -> None:
        """For columns whose range starts at zero."""
        scale = self._scale
        scale.cost[cols] = costs * scale.column[cols] / scale.objective
        if not self._lost and len(cols):
            self._accept(self._highs.changeColsCost(len(cols), cols.astype(np.int32), scale.cost[cols]), "costs")

    def solve(self, limits: Limits, relax: bool = False, start: Start | None = None) -> Answer:
        if self._lost or limits.expired():
            return Answer("stopped")
        if not len(self._scale.cost):
            value = self._scale.offset * self._scale.objective
            feasible = self._constant_rows_hold
            return Answer("optimal", np.zeros(0), value, value) if feasible else Answer("infeasible", bound=math.inf)
        relax = relax or not len(self._integer)
        if relax != self._relaxed:
            kinds = np.full(len(self._integer), not relax, dtype=np.uint8)
            self._highs.changeColsIntegrality(len(self._integer), self._integer, kinds)
            self._relaxed = relax
        # For an LP the limit counts the instance's whole life; for a MILP, this run.
        spent = self._highs.getRunTime() if relax else 0.0
        self._set(time_limit=spent + limits.remaining(), mip_rel_gap=limits.gap, random_seed=limits.seed % 2**31)
        return self._solve_lp(limits) if relax else self._solve_milp(limits, start)

    def _solve_lp(self, limits: Limits) -> Answer:
        self._set(threads=0)  # whatever pool this thread has: HiGHS fails on any other size
        if self._highs.getNumNz() < _QUICK_LP_NONZEROS:
            self._highs.run()
        elif not self._run_large_lp(limits):
            return Answer("stopped")
        if self._highs.getModelStatus() in (Status.kUnknown, Status.kSolveError, Status.kNotset):
            self._highs.clearSolver()  # a stale basis is the usual cause
            if not self._run(limits):
                return Answer("stopped")
        if self._highs.getModelStatus() != Status.kOptimal:
            return self._without_optimum(limits)
        solution, scale = self._highs.getSolution(), self._scale
        value = self._highs.getObjectiveValue() * scale.objective
        answer = Answer("optimal", scale.point(np.array(solution.col_value)), value, value)
        answer.reduced_costs = np.array(solution.col_dual) * scale.objective / scale.column
        self._row_divisors = [np.concatenate(self._row_divisors)]
        answer.duals = np.array(solution.row_dual) * scale.objective / self._row_divisors[0]
        return answer

    def _run_large_lp(self, limits: Limits) -> bool:
        """Its time limit knows nothing of Ctrl-C."""
        poll = self._highs.cbSimplexInterrupt
        poll.subscribe(lambda event: event.interrupt(limits.interrupt.is_set()))
        if has_ended := self._run(limits):
            poll.clear()
        return has_ended

    def _solve_milp(self, limits: Limits, start: Start | None) -> Answer:
        highs, scale = self._highs, self._scale
        self._set(threads=limits.threads)
        if start is not None and len(start[0]):
            highs.setSolution(len(start[0]), start[0].astype(np.int32), scale.values(*start))
        seen = Answer("stopped")
        # HiGHS completes a partial start by a MILP of its own, whose bounds it reports like the real one's.
        bounds_are_real = start is None or not len(start[0]) or self._fixes_every_integer(start)

        def on_solution(event: Any) -> None:
            if seen.x is not None:
                seen.earlier.append(seen.x)
            seen.x = scale.point(np.array(event.data_out.mip_solution))
            seen.value = event.data_out.objective_function_value * scale.objective
            limits.report(value=seen.value)

        def on_poll(event: Any) -> None:
            if bounds_are_real:
                seen.bound = event.data_out.mip_dual_bound * scale.objective
                limits.report(bound=seen.bound)
            event.interrupt(limits.expired())

        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_poll)
        if not self._run(limits):
            return seen
        highs.cbMipImprovingSolution.clear()
        highs.cbMipInterrupt.clear()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status != Status.kOptimal and status not in _LIMITS:
            return self._without_optimum(limits)
        answer = Answer("optimal" if status == Status.kOptimal else "stopped", earlier=seen.earlier)
        if info.valid and (status == Status.kOptimal or info.mip_node_count > 0 or bounds_are_real):
            answer.bound = info.mip_dual_bound * scale.objective
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            answer.x = scale.point(np.array(highs.getSolution().col_value))
            answer.value = info.objective_function_value * scale.objective
        return answer

    def _fixes_every_integer(self, start: Start) -> bool:
        cols, values = start
        return bool(np.isin(self._integer, cols[np.abs(values - np.round(values)) < 1e-7]).all())

    def _run(self, limits: Limits) -> bool:
        self._lost = not run_guarded(self._highs.run, limits)
        return not self._lost

    def _without_optimum(self, limits: Limits) -> Answer:
        status = self._highs.getModelStatus()
        if status in _LIMITS:
            return Answer("stopped")
        if status == Status.kInfeasible:
            return Answer("infeasible", bound=math.inf)
        if status not in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
            raise self._failure(status)
        # An improving ray proves nothing until some point is feasible.
        cols = np.arange(len(self._scale.cost), dtype=np.int32)
        self._highs.changeColsCost(len(cols), cols, np.zeros(len(cols)))
        if not self._run(limits):
            return Answer("stopped")
        status = self._highs.getModelStatus()
        self._highs.changeColsCost(len(cols), cols, self._scale.cost)
        if status == Status.kOptimal:
            self._scale.confirm_ray()
            return Answer("unbounded")
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return Answer("infeasible", bound=math.inf)
        if status in _LIMITS:
            return Answer("stopped")
        raise self._failure(status)

    def _failure(self, status: Any) -> SolverFailure:
        return SolverFailure(f"HiGHS gave up: {self._highs.modelStatusToString(status)}")
