"""What every solver offers the drivers: a kept program that takes new rows and bounds between solves."""

import math
from dataclasses import dataclass, field
from typing import Literal, Protocol

from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits


class SolverFailure(Exception):
    """The solver is missing, or gave up for a reason other than a limit."""


class HiddenLimit(SolverFailure):
    """The solver found a ray, which a limit too large for it to see may stop."""


class Contradiction(SolverFailure):
    """What the solver claims does not agree with a known point, or with the model."""


@dataclass
class Answer:
    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    x: Array | None = None
    value: float = math.inf
    bound: float = -math.inf
    """Proved. Infinite for an infeasible program."""
    earlier: list[Array] = field(default_factory=list)
    """The improving solutions that came before x."""
    reduced_costs: Array | None = None
    duals: Array | None = None
    """Like the reduced costs, only of a relaxation solved to optimality, and only from HiGHS."""


Start = tuple[Array, Array]
"""Some columns and their values; the solver completes the rest."""


class Session(Protocol):
    def add_rows(self, rows: Rows) -> None: ...

    def set_bounds(self, cols: Array, lower: Array, upper: Array) -> None: ...

    def solve(self, limits: Limits, relax: bool = False, start: Start | None = None) -> Answer:
        """Solve to `limits.gap`, or with `relax` the continuous relaxation."""
