"""Xpress, through its Python package."""

import math
import warnings
from typing import Any

import numpy as np
import xpress
from xpress import SolStatus, SolveStatus

from locant.backends.external.library import Brake, LibrarySession, ctrl_c_kept
from locant.backends.external.session import TOLERANCE, is_discrete, solver_gap
from locant.backends.portable import ROW_TYPES, signed_rows
from locant.backends.session import Answer, SolverFailure
from locant.compiler.program import Program
from locant.runtime.limits import Limits

_SIZE_LIMIT = "?120 "


class XpressSession(LibrarySession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "xpress", has_sos=True)
        try:
            # The first problem finds the licence, and warns if that is the free one.
            with warnings.catch_warnings(action="ignore"):
                xpress.problem()
        except Exception as error:
            raise SolverFailure(self._explained(error, program)) from error

    def _call(self, program: Program, limits: Limits, brake: Brake) -> Answer:
        problem = xpress.problem()
        problem.setControl({"outputlog": 0, "threads": limits.threads, "miptol": TOLERANCE, "feastol": TOLERANCE})
        problem.setControl({"miprelstop": solver_gap(limits), "mipabsstop": 0.0})
        # These two drop the branches that could better the plan by only a little, whatever the gap.
        problem.setControl({"miprelcutoff": 0.0, "mipaddcutoff": 0.0})
        _load(problem, program)
        if math.isfinite(limits.remaining()):
            problem.setControl("timelimit", limits.remaining())
        with brake.on(problem.interrupt), ctrl_c_kept():
            problem.optimize()
        result = problem.attributes
        if result.solstatus == SolStatus.INFEASIBLE:
            return Answer("infeasible")
        if result.solstatus == SolStatus.UNBOUNDED:
            return Answer("unbounded")
        if result.solstatus == SolStatus.OPTIMAL:
            bound = result.bestbound if is_discrete(program) else result.objval
            return Answer("optimal", np.array(problem.getSolution()), bound=bound)
        if result.solvestatus != SolveStatus.STOPPED:
            raise self._gave_up(result.solvestatus)
        if not is_discrete(program):
            return Answer("stopped")
        x = np.array(problem.getSolution()) if result.solstatus == SolStatus.FEASIBLE else None
        return Answer("stopped", x, bound=result.bestbound)

    def _is_size_limit(self, error: Exception) -> bool:
        return _SIZE_LIMIT in str(error)


def _load(problem: Any, program: Program) -> None:
    def method(name: str) -> Any:
        """Before version 9.8 the names are in lower case."""
        return getattr(problem, name, None) or getattr(problem, name.lower())

    lower, upper = (np.clip(limit, -xpress.infinity, xpress.infinity) for limit in (program.lower, program.upper))
    empty = {"start": [0] * (len(lower) + 1), "rowind": [], "rowcoef": []}
    method("addCols")(objcoef=program.cost, lb=lower, ub=upper, **empty)
    rows, signs, sides = signed_rows(program)
    types = [ROW_TYPES[sign] for sign in signs]
    method("addRows")(rowtype=types, rhs=sides, start=rows.ptr, colind=rows.cols, rowcoef=rows.coefs)
    if whole := np.flatnonzero(program.integer).tolist():
        method("chgColType")(whole, ["I"] * len(whole))
    for pairs in program.exclusive:
        for pair in pairs.cols.tolist():
            problem.addSOS(pair, [1.0, 2.0], type=1)
