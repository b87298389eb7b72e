"""SCIP: cones, exclusive pairs, and separators called inside one tree."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE

from locant.backends.rebuilt import RebuiltSession
from locant.backends.scaling import Scaling
from locant.backends.scip_lazy import LazyRows, UnboundedRelaxation
from locant.backends.scip_model import ScipModel
from locant.backends.session import Answer, Contradiction, SolverFailure, Start
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.guard import run_guarded
from locant.runtime.limits import Limits, OutOfTime

_EARLIER_KEPT = 20


class ScipSession(RebuiltSession):
    """Generated rows stay for later solves. With `relax` the separators are not called.

    With separators, `unbounded` speaks only of the rows so far: one not yet generated may bound the program.
    """

    def _solve_without_columns(self, program: Program) -> Answer:
        try:
            generated = [separate(np.zeros(0)) for separate in program.separators]
        except OutOfTime:
            return Answer("stopped")
        return super()._solve_without_columns(replace(program, rows=program.rows + generated))

    def _run(self, program: Program, scale: Scaling, limits: Limits, start: Start | None) -> Answer:
        try:
            problem = ScipModel(program, scale, limits)
        except OutOfTime:
            return Answer("stopped")
        if problem.has_empty_range:
            return Answer("infeasible", bound=math.inf)
        scip = problem.scip
        lazy = LazyRows(problem, limits) if program.separators else None
        progress = _Progress(problem, limits, lazy)
        scip.includeEventhdlr(progress, "progress", "values and bounds")
        if program.wants_one_tree:
            # General cuts and restarts see only the rows so far, and cost such a tree several times its time.
            scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
            scip.setParam("presolving/maxrestarts", 0)
        if start is not None and len(start[0]):
            scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
            scip.addSol(problem.solution(start))
        scip.setParams({"limits/gap": limits.gap, "limits/time": min(limits.remaining(), 1e20)})
        scip.setParam("randomization/randomseedshift", limits.seed % 2**30)

        def optimize() -> None:
            try:
                scip.optimizeNogil()
            except Exception as error:  # pyscipopt raises nothing narrower
                raise SolverFailure(f"SCIP gave up: {error}") from error

        def ask_to_stop() -> None:
            if scip.getStage() in (SCIP_STAGE.PRESOLVING, SCIP_STAGE.SOLVING):
                scip.interruptSolve()

        if not run_guarded(optimize, limits, ask_to_stop):
            return progress.answer()
        try:
            return self._conclude(problem, progress, lazy)
        finally:
            scip.free()  # its plug-ins refer back to it, so it would otherwise wait for the garbage collector

    def _conclude(self, problem: ScipModel, progress: "_Progress", lazy: LazyRows | None) -> Answer:
        scip, failure = problem.scip, progress.failure or (lazy.failure if lazy else None)
        for rows in lazy.found if lazy else []:
            self.add_rows(rows)
        if isinstance(failure, UnboundedRelaxation):
            return Answer("unbounded")
        if failure is not None and not isinstance(failure, OutOfTime):
            raise failure
        status = "interrupted" if failure else scip.getStatus()
        if status == "inforunbd" and not problem.program.cost.any():
            status = "infeasible"  # without an objective there is no ray
        if status in ("unbounded", "inforunbd"):
            return Answer("unbounded")
        if scip.getNSols():
            progress.offer(problem.point(scip.getBestSol()))
        if failure is None and scip.getStage() >= SCIP_STAGE.PRESOLVING:
            progress.bound = problem.bound()
        answer = progress.answer()
        if status in ("optimal", "gaplimit") and answer.x is not None:
            answer.status = "optimal"
        elif status == "infeasible" and answer.x is not None:
            raise Contradiction("SCIP calls the program infeasible, though a completed point meets it")
        elif status == "infeasible":
            return Answer("infeasible", bound=math.inf)
        return answer


class _Progress(pyscipopt.Eventhdlr):
    """What is known so far: the answer, should SCIP overrun or a separator fail."""

    def __init__(self, problem: ScipModel, limits: Limits, lazy: LazyRows | None) -> None:
        self._problem, self._limits, self._lazy = problem, limits, lazy
        self._points: list[Array] = []
        self.value, self.bound = math.inf, -math.inf
        self.failure: BaseException | None = None

    def eventinit(self) -> None:
        # Not DUALBOUNDIMPROVED: it also fires as an unfinished tree is freed, with the best value for a bound.
        self.model.catchEvent(SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPEVENT, self)

    def eventexec(self, event: Any) -> None:
        if self.failure or (self._lazy and self._lazy.failure):
            return
        try:
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                self.offer(self._problem.point(self.model.getBestSol()))
            elif math.isfinite(bound := self._problem.bound()):
                self.bound = max(self.bound, bound)
            self._limits.report(self.value, min(self.bound, self.value))
        except BaseException as failure:
            self.failure = failure
            self.model.interruptSolve()

    def offer(self, x: Array | None) -> None:
        if x is not None and np.isfinite(x).all() and (value := self._problem.program.value(x)) < self.value:
            self._points, self.value = [*self._points[-_EARLIER_KEPT:], x], value

    def answer(self) -> Answer:
        if self._lazy is not None:
            self.offer(self._lazy.completed)
            self.bound = max(self.bound, self._lazy.bound)
        if not self._points:
            return Answer("stopped", bound=self.bound)
        *earlier, x = self._points
        return Answer("stopped", x, self._problem.program.value(x), min(self.bound, self.value), earlier)
