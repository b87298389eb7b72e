"""A way to solve a task with one objective, and what comes of it. Values are costs: less is better."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

from locant.compiler.program import Program
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic
from locant.runtime.limits import Limits

CONTINUOUS_PRECISION = 1e-6
_FIRST_TRY_SECONDS = 3.0
METHODS = ("auto", "compact", "duality", "cuts", "columns", "candidates", "search", "heuristic", "enumerate")


@dataclass
class Outcome:
    plan: Plan | None = None
    """The task's own decisions and its followers' answers."""
    cost: float = math.inf
    """Minus infinity for an unbounded task, which may or may not have a plan."""
    bound: float = -math.inf
    """Proved. Infinite for an infeasible task."""
    is_answer_proved: bool = True
    are_ties_settled: bool = True
    """Whether every `then` objective was proved too."""
    method: str = ""
    close: Callable[[Limits], Program] | None = None
    """Makes one single-level program with the optimum, from what the solve has learnt."""
    doubt: str | None = None
    """Why a solver could not be trusted with the proof."""
    why_a_gap: Diagnostic | None = None
    """From a route that knows why more time would not close it."""

    @property
    def is_exact(self) -> bool:
        """Proved to the solvers' precision, which is coarser where a decision is continuous."""
        is_continuous = any(slot.decision.is_continuous for slot in self.plan or ())
        precision = CONTINUOUS_PRECISION if is_continuous else 1e-7
        is_closed = self.bound >= self.cost or self.cost - self.bound <= precision * abs(self.cost) < math.inf
        return is_closed and self.is_answer_proved and self.are_ties_settled

    def offer(self, other: "Outcome") -> None:
        """Takes its plan if that is better. A value from a proved answer beats any from a guessed one."""
        if other.cost < math.inf and (
            self.cost == math.inf or (not other.is_answer_proved, other.cost) < (not self.is_answer_proved, self.cost)
        ):
            self.plan, self.cost, self.is_answer_proved = other.plan, other.cost, other.is_answer_proved


@dataclass(frozen=True)
class Route:
    method: str
    summary: str
    run: Callable[[Limits], Outcome]
    program: Callable[[Limits], Program] | None = None
    check: Callable[[], object] | None = None
    """Raises if the route turns out not to apply, where telling takes work."""
    is_a_first_try: bool = False
    """Whether it may stop short, and so is only for `auto`, which goes on to the next route."""

    def briefly(self, then: str) -> "Route":
        def run(limits: Limits) -> Outcome:
            return self.run(replace(limits.inner(seconds=_FIRST_TRY_SECONDS), listener=limits.listener))

        return replace(self, summary=f"{self.summary}; if that is slow, {then}", run=run, is_a_first_try=True)


class Solve(Protocol):
    """Routes hand their subproblems back to whoever chose them."""

    def __call__(self, task: Task, limits: Limits, method: str = "auto") -> Outcome: ...
