"""What the external solvers share. Each solve starts afresh, and takes no start."""

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np

from locant.backends.external.whole import truly_whole
from locant.backends.lifted import LiftedSession
from locant.backends.portable import portable
from locant.backends.scaling import INFINITY, Scaling
from locant.backends.session import Answer, SolverFailure, Start
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime

TOLERANCE = 1e-7
"""For rows and whole numbers, in the solvers that can be told."""


class ExternalSession(LiftedSession):
    def _run_linear(self, program: Program, limits: Limits, start: Start | None) -> Answer:
        answer = self._run_scaled(program, limits)
        if answer.x is None or not program.integer.any():
            return answer
        whole = truly_whole(program, answer, self._run_scaled, limits)
        if whole.x is None and whole.status == "stopped" and answer.status == "optimal" and not limits.expired():
            raise SolverFailure(
                f"the plans from {self._name} hold only while their whole numbers are slightly fractional. "
                "Give the variables tighter bounds, or use the solver highs."
            )
        return whole

    def _run_scaled(self, program: Program, limits: Limits) -> Answer:
        scale = Scaling(program)
        try:
            scaled = in_time(lambda: _scaled(program, scale), limits)
            answer = Answer("stopped") if limits.expired() else self._optimize(scaled, limits)
        except OutOfTime:
            return Answer("stopped")
        # Without an objective there is no ray.
        if answer.status == "infeasible" or (answer.status == "unbounded" and not program.cost.any()):
            return Answer("infeasible", bound=math.inf)
        if answer.status == "unbounded":
            scale.confirm_ray()
            return answer
        bound = answer.bound * scale.objective if abs(answer.bound) < INFINITY else -math.inf
        if answer.x is None:
            return Answer("stopped", bound=bound)
        x = scale.point(answer.x[: len(program.cost)])
        return Answer(answer.status, x, program.value(x), bound)

    @abstractmethod
    def _optimize(self, program: Program, limits: Limits) -> Answer:
        """For a scaled and `portable` program. `unbounded` may stand for infeasible, and the value is not read."""


def solver_gap(limits: Limits) -> float:
    """Some divide by the bound and some by the value. Half the gap by either measure is within ours."""
    return min(limits.gap, 1.0) / 2


def is_discrete(program: Program) -> bool:
    return bool(program.integer.any() or program.exclusive)


def _scaled(program: Program, scale: Scaling) -> Program:
    rows = [scale.rows(block)[0] for block in program.rows]
    rows = [replace(block, lower=_or_infinite(block.lower), upper=_or_infinite(block.upper)) for block in rows]
    scaled = replace(program, cost=scale.cost, offset=scale.offset, rows=rows, maximize=False, columns=[])
    return portable(replace(scaled, lower=_or_infinite(scale.lower), upper=_or_infinite(scale.upper)))


def _or_infinite(sides: Array) -> Array:
    """Solvers differ over where infinity begins."""
    return np.where(np.abs(sides) < INFINITY, sides, np.copysign(np.inf, sides))
