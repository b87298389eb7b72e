"""Any other solver that linopy drives."""

import contextlib
import ctypes
import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import linopy
import numpy as np
from linopy.solvers import Solver, SolverFeature, SolverName

from locant.backends.external.linopy_options import DIALECTS, UNKNOWN
from locant.backends.external.session import ExternalSession, is_discrete
from locant.backends.linopy_model import labelled
from locant.backends.scaling import INFINITY
from locant.backends.session import Answer, SolverFailure
from locant.compiler.program import Program
from locant.runtime.guard import in_time, run_guarded
from locant.runtime.limits import Limits

_LIMITS = ("time_limit", "iteration_limit", "terminated_by_limit", "suboptimal", "imprecise", "user_interrupt")


class LinopySession(ExternalSession):
    def __init__(self, program: Program, name: str) -> None:
        if name not in linopy.available_solvers:
            is_known = name in {known.value for known in SolverName}
            cause = f"the solver '{name}' is not installed" if is_known else f"there is no solver '{name}'"
            raise SolverFailure(f"{cause}. Available: {', '.join(linopy.available_solvers)}.")
        self._kind = type(Solver.from_name(name))
        self._dialect = DIALECTS.get(name, UNKNOWN)
        super().__init__(program, name, self._kind.supports(SolverFeature.SOS_CONSTRAINTS))

    def _optimize(self, program: Program, limits: Limits) -> Answer:
        if is_discrete(program) and not self._kind.supports(SolverFeature.INTEGER_VARIABLES):
            raise SolverFailure(f"{self._name} solves only continuous models, and this one has whole numbers")
        model, labels = in_time(lambda: labelled(program), limits)
        result = self._result(model, limits)
        if result is None:
            return Answer("stopped")
        ending = str(result.status.termination_condition.value)
        # Some report a search that ran out of time like one that found nothing.
        if ending not in ("optimal", *_LIMITS) and limits.expired():
            return Answer("stopped")
        if ending == "infeasible":
            return Answer("infeasible")
        if ending in ("unbounded", "infeasible_or_unbounded"):
            return Answer("unbounded")
        if ending not in ("optimal", *_LIMITS):
            raise SolverFailure(f"{self._name} gave up: {result.status.legacy_status or ending}")
        answer = Answer("stopped")
        if result.solution is not None and len(result.solution.primal):
            # A reader drops a variable that is in no row and has no cost.
            primal = result.solution.primal[labels]
            answer.x = np.where(np.isnan(primal), np.clip(0.0, program.lower, program.upper), primal)
        has_bound = is_discrete(program) and ending in ("optimal", "time_limit")
        if (reported := self._reported_bound(result) if has_bound else None) is not None:
            answer.bound = reported
        if ending == "optimal" and answer.x is not None and self._dialect.is_exact:
            answer.status, value = "optimal", program.value(answer.x)
            if reported is None:
                answer.bound = limits.cutoff(value) if is_discrete(program) else value
        return answer

    def _result(self, model: linopy.Model, limits: Limits) -> Any:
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
        except MemoryError:
            raise
        except Exception as error:  # each solver's package has errors of its own
            if limits.expired():
                return None
            raise SolverFailure(f"{self._name} gave up: {str(error) or type(error).__name__}") from error

    def _reported_bound(self, result: Any) -> float | None:
        if self._name == "scip":
            bound = result.solver_model.getDualbound()
        elif self._kind.supports(SolverFeature.MIP_DUAL_BOUND_REPORT) and result.report and self._dialect.is_exact:
            bound = result.report.dual_bound
        else:
            return None
        return float(bound) if bound is not None and abs(bound) < INFINITY else None


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Solvers print their banners from C before linopy sets any option, so only the descriptor can stop them."""

    def flush() -> None:
        if sys.stdout is not None:
            sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)

    # linopy warns of each integer program that it has no duals.
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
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
        logger.setLevel(level)
