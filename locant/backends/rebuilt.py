"""The part of a session that is the same for every solver that gets the program afresh for each solve."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import holds_without_columns
from locant.backends.scaling import Scaling
from locant.backends.session import Answer, Start
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits


class RebuiltSession(ABC):
    def __init__(self, program: Program) -> None:
        lower, upper = program.lower.astype(np.float64), program.upper.astype(np.float64)
        self._program = replace(program, lower=lower, upper=upper, rows=list(program.rows))

    def add_rows(self, rows: Rows) -> None:
        if len(rows):
            self._program.rows.append(rows)

    def set_bounds(self, cols: Array, lower: Array, upper: Array) -> None:
        self._program.lower[cols], self._program.upper[cols] = lower, upper

    def solve(self, limits: Limits, relax: bool = False, start: Start | None = None) -> Answer:
        program = self._program
        if limits.expired():
            return Answer("stopped")
        if relax:
            continuous = np.zeros(len(program.cost), dtype=bool)
            program, start = replace(program, integer=continuous, exclusive=[], separators=[]), None
        if not len(program.cost):
            return self._solve_without_columns(program)
        answer = self._run(program, scale := Scaling(program), limits, start)
        if answer.status != "unbounded":
            return answer
        # An improving ray proves nothing until some point is feasible.
        aimless = replace(program, cost=np.zeros(len(program.cost)), offset=0.0)
        anywhere = self._run(aimless, Scaling(aimless), limits.inner(), None)
        if anywhere.x is not None:
            scale.confirm_ray()
            return answer
        return anywhere if anywhere.status == "infeasible" else Answer("stopped")

    def _solve_without_columns(self, program: Program) -> Answer:
        if holds_without_columns(program.rows):
            return Answer("optimal", np.zeros(0), program.offset, program.offset)
        return Answer("infeasible", bound=math.inf)

    @abstractmethod
    def _run(self, program: Program, scale: Scaling, limits: Limits, start: Start | None) -> Answer:
        """Here `unbounded` means only that there is an improving ray."""
