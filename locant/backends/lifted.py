"""Cones and exclusive pairs on solvers that know only linear rows.

The lifted program is a relaxation, so its bound and its infeasibility carry over. Its point counts only once it is
seen to meet the program itself.
"""

from abc import abstractmethod
from dataclasses import replace

from locant.backends.feasibility import meets_listed
from locant.backends.highs import HighsSession
from locant.backends.polyhedral import tangents, without_cones
from locant.backends.rebuilt import RebuiltSession
from locant.backends.scaling import Scaling
from locant.backends.session import Answer, Contradiction, SolverFailure, Start
from locant.backends.switches import without_exclusive
from locant.compiler.program import Program
from locant.runtime.limits import Limits

_REFINEMENTS = 8


class LiftedSession(RebuiltSession):
    def __init__(self, program: Program, name: str, has_sos: bool = False) -> None:
        super().__init__(replace(program, separators=[], completion=None))
        self._name, self._has_sos = name, has_sos

    def solve(self, limits: Limits, relax: bool = False, start: Start | None = None) -> Answer:
        answer = super().solve(limits, relax, start)
        if answer.status == "unbounded" and self._program.cones:
            raise SolverFailure(
                f"{self._name} finds the model unbounded once its cones are approximated, which proves nothing. "
                "Bound the variables, or use the solver scip."
            )
        return answer

    def _run(self, program: Program, scale: Scaling, limits: Limits, start: Start | None) -> Answer:
        lifted = without_cones(program if self._has_sos else without_exclusive(program, self._name))
        known = Answer("stopped")
        for _ in range(_REFINEMENTS):
            answer = self._run_linear(lifted, limits.inner(), start)
            if answer.status in ("infeasible", "unbounded"):
                return answer
            known.bound = max(known.bound, answer.bound)
            if answer.x is None:
                return known
            x = answer.x[: len(program.cost)]
            if meets_listed(program, x, scale):
                value = program.value(x)
                limits.report(value, min(known.bound, value))
                return Answer(answer.status, x, value, min(known.bound, value))
            if answer.status == "stopped":
                return known
            # The solver's tolerance adds up along the chain of turns. A tangent is one row, and so holds tighter.
            cuts = [rows for cones in program.cones if len(rows := tangents(cones, x))]
            if not cuts:
                break
            lifted = replace(lifted, rows=lifted.rows + cuts)
        raise Contradiction(f"the optimum from {self._name} breaks the model by more than the tolerance")

    @abstractmethod
    def _run_linear(self, program: Program, limits: Limits, start: Start | None) -> Answer:
        """As `_run`, for a program without cones."""


class LiftedHighsSession(LiftedSession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "HiGHS")

    def _run_linear(self, program: Program, limits: Limits, start: Start | None) -> Answer:
        return HighsSession(program).solve(limits, start=start)
