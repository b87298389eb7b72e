"""CPLEX, through its Python package."""

from itertools import pairwise

import cplex
import numpy as np
from cplex.exceptions import CplexSolverError, error_codes

from locant.backends.external.library import Brake, LibrarySession, ctrl_c_kept
from locant.backends.external.session import TOLERANCE, is_discrete, solver_gap
from locant.backends.portable import ROW_TYPES, signed_rows
from locant.backends.session import Answer
from locant.compiler.program import Program
from locant.runtime.limits import Limits

_LONGEST_SECONDS = 1e75


class CplexSession(LibrarySession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "cplex", has_sos=True)

    def _call(self, program: Program, limits: Limits, brake: Brake) -> Answer:
        with cplex.Cplex() as model, cplex.Aborter() as aborter:
            for stream in ("log", "results", "warning", "error"):
                getattr(model, f"set_{stream}_stream")(None)
            _load(model, program)
            tolerances = model.parameters.mip.tolerances
            tolerances.mipgap.set(solver_gap(limits))
            tolerances.absmipgap.set(0.0)
            tolerances.integrality.set(TOLERANCE)
            model.parameters.simplex.tolerances.feasibility.set(TOLERANCE)
            model.parameters.threads.set(limits.threads)
            model.parameters.timelimit.set(min(limits.remaining(), _LONGEST_SECONDS))
            model.use_aborter(aborter)
            with brake.on(aborter.abort), ctrl_c_kept():
                model.solve()
            return self._answer(model.solution, is_discrete(program))

    def _answer(self, solution: "cplex.SolutionInterface", is_mip: bool) -> Answer:
        status, known = solution.get_status(), solution.status
        if status in (known.infeasible, known.MIP_infeasible):
            return Answer("infeasible")
        if status in (known.unbounded, known.MIP_unbounded):
            return Answer("unbounded")
        if status in (known.infeasible_or_unbounded, known.MIP_infeasible_or_unbounded):
            return Answer("unbounded")
        if status in (known.optimal, known.MIP_optimal, known.optimal_tolerance):
            bound = solution.MIP.get_best_objective() if is_mip else solution.get_objective_value()
            return Answer("optimal", np.array(solution.get_values()), bound=bound)
        if status in (known.abort_time_limit, known.abort_user):
            return Answer("stopped")
        if status in (known.MIP_time_limit_feasible, known.MIP_abort_feasible):
            return Answer("stopped", np.array(solution.get_values()), bound=solution.MIP.get_best_objective())
        if status in (known.MIP_time_limit_infeasible, known.MIP_abort_infeasible):
            return Answer("stopped", bound=solution.MIP.get_best_objective())
        raise self._gave_up(f"'{solution.get_status_string()}'")

    def _is_size_limit(self, error: Exception) -> bool:
        return isinstance(error, CplexSolverError) and error.args[2] == error_codes.CPXERR_RESTRICTED_VERSION


def _load(model: cplex.Cplex, program: Program) -> None:
    # Any types, even all continuous, would make it a mixed-integer program.
    types = "".join(np.where(program.integer, "I", "C")) if is_discrete(program) else ""
    lower, upper = (np.clip(limit, -cplex.infinity, cplex.infinity) for limit in (program.lower, program.upper))
    model.variables.add(program.cost.tolist(), lower.tolist(), upper.tolist(), types)
    rows, signs, sides = signed_rows(program)
    cols, coefs = rows.cols.tolist(), rows.coefs.tolist()
    terms = [[cols[start:end], coefs[start:end]] for start, end in pairwise(rows.ptr.tolist())]
    model.linear_constraints.add(terms, [ROW_TYPES[sign] for sign in signs], sides.tolist())
    for pairs in program.exclusive:
        for pair in pairs.cols.tolist():
            model.SOS.add("1", [pair, [1.0, 2.0]])
