"""Any solver that linopy drives. Each solve starts afresh, and takes no start."""

import contextlib
import ctypes
import math
import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from linopy.solvers import Solver, SolverFeature, SolverName

from locant.backends.lifted import LiftedSession
from locant.backends.linopy_model import labelled
from locant.backends.linopy_options import DIALECTS, UNKNOWN
from locant.backends.scaling import INFINITY, Scaling
from locant.backends.session import Answer, SolverFailure, Start
from locant.compiler.program import Program
from locant.runtime.guard import in_time, run_guarded
from locant.runtime.limits import Limits, OutOfTime

_LIMITS = ("time_limit", "iteration_limit", "terminated_by_limit", "suboptimal", "imprecise", "user_interrupt")
_CBC_ENDINGS = {"Integer infeasible": "infeasible", "Unbounded": "unbounded", "Stopped": "terminated_by_limit"}


class LinopySession(LiftedSession):
    def __init__(self, program: Program, name: str) -> None:
        name = name.lower()
        if name not in linopy.available_solvers:
            is_known = name in {known.value for known in SolverName}
            cause = f"the solver '{name}' is not installed" if is_known else f"there is no solver '{name}'"
            raise SolverFailure(f"{cause}. Available: {', '.join(linopy.available_solvers)}.")
        self._kind = type(Solver.from_name(name))
        self._dialect = DIALECTS.get(name, UNKNOWN)
        super().__init__(program, name, self._kind.supports(SolverFeature.SOS_CONSTRAINTS), self._dialect.blur)

    def _run_linear(self, program: Program, limits: Limits, start: Start | None) -> Answer:
        is_discrete = bool(program.integer.any() or program.exclusive)
        if is_discrete and not self._kind.supports(SolverFeature.INTEGER_VARIABLES):
            raise SolverFailure(f"{self._name} solves only continuous models, and this one has whole numbers")
        scale = Scaling(program)
        try:
            model, labels = in_time(lambda: labelled(_scaled(program, scale)), limits)
        except OutOfTime:
            return Answer("stopped")
        result = self._optimize(model, limits)
        if result is None:
            return Answer("stopped")
        ending = self._ending(result)
        # GLPK reports a search that ran out of time like one that found nothing.
        if ending not in ("optimal", *_LIMITS) and limits.expired():
            return Answer("stopped")
        if ending == "infeasible":
            return Answer("infeasible", bound=math.inf)
        if ending in ("unbounded", "infeasible_or_unbounded"):
            # Without an objective there is no ray.
            if not program.cost.any():
                return Answer("infeasible", bound=math.inf)
            scale.confirm_ray()
            return Answer("unbounded")
        if ending not in ("optimal", *_LIMITS):
            raise SolverFailure(f"{self._name} gave up: {result.status.legacy_status or ending}")
        answer = Answer("stopped")
        if result.solution is not None and len(result.solution.primal):
            # A reader drops a variable that is in no row and has no cost.
            primal = result.solution.primal[labels]
            answer.x = scale.point(np.where(np.isnan(primal), np.clip(0.0, scale.lower, scale.upper), primal))
            answer.value = program.value(answer.x)
        reported = self._reported_bound(result) if is_discrete and ending in ("optimal", "time_limit") else None
        if reported is not None:
            answer.bound = reported * scale.objective
        if ending == "optimal" and answer.x is not None and self._dialect.is_exact:
            answer.status = "optimal"
            if reported is None:
                answer.bound = limits.cutoff(answer.value) if is_discrete else answer.value
        return answer

    def _optimize(self, model: linopy.Model, limits: Limits) -> Any:
        """linopy's result, or None if time ran out with nothing to show."""
        solvers: list[Any] = []
        results: list[Any] = []
        is_direct = self._kind.supports(SolverFeature.DIRECT_API)

        def work(folder: Path) -> None:
            how = {"set_names": False} if is_direct else {"problem_fn": folder / "model.lp", "progress": False}
            options = self._dialect.options(limits)
            solvers.append(Solver.from_name(self._name, model, "direct" if is_direct else "lp", options, **how))
            is_in_memory = self._kind.supports(SolverFeature.SOLUTION_FILE_NOT_NEEDED)
            results.append(solvers[0].solve(solution_fn=None if is_in_memory else folder / "model.sol"))

        def ask_to_stop() -> None:
            # At a deadline the solver stops by its own limit, and then hands over its best point.
            if solvers and limits.interrupt.is_set():
                for method in ("cancelSolve", "terminate"):
                    getattr(solvers[0].solver_model, method, lambda: None)()

        if limits.expired():
            return None
        try:
            # The folder is this thread's, so that it goes even if the solver is left behind.
            with _silenced(), tempfile.TemporaryDirectory(prefix="locant-", ignore_cleanup_errors=True) as folder:
                return results[0] if run_guarded(lambda: work(Path(folder)), limits, ask_to_stop) else None
        except Exception as error:  # each solver's package has errors of its own
            if limits.expired():
                return None
            raise SolverFailure(f"{self._name} gave up: {error}") from error

    def _ending(self, result: Any) -> str:
        if self._name == "cbc":
            for words, ending in _CBC_ENDINGS.items():
                if result.status.legacy_status.startswith(words):
                    return ending
        return str(result.status.termination_condition.value)

    def _reported_bound(self, result: Any) -> float | None:
        if self._name == "scip":
            bound = result.solver_model.getDualbound()
        elif self._kind.supports(SolverFeature.MIP_DUAL_BOUND_REPORT) and result.report and self._dialect.is_exact:
            bound = result.report.dual_bound
        else:
            return None
        return float(bound) if bound is not None and abs(bound) < INFINITY else None


def _scaled(program: Program, scale: Scaling) -> Program:
    rows = [scale.rows(block)[0] for block in program.rows]
    bounds = {"lower": scale.lower, "upper": scale.upper}
    return replace(program, cost=scale.cost, offset=scale.offset, rows=rows, maximize=False, columns=[], **bounds)


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Solvers print their banners from C before linopy sets any option, so only the descriptor can stop them."""

    def flush() -> None:
        if sys.stdout is not None:
            sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)

    flush()
    kept = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        flush()
        os.dup2(kept, 1)
        os.close(kept)
