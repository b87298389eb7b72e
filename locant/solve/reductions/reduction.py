"""What every reduction does: accept a task, apply itself to make other tasks, and map their outcomes back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from locant.engines.family import Match
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits, OutOfTime

Planner = Callable[[Task], Match]
"""The structure of a task that stands in for another, and its routes."""


@dataclass(frozen=True)
class StandIn:
    task: Task
    by: str | Route
    """A method, or one of that task's own routes."""
    limits: Limits
    map_back: Callable[[Outcome], Outcome]
    """To what follows for the original task: perhaps a plan, perhaps a bound."""


class Reduction(ABC):
    """One is made only for a task that it accepts."""

    def __init__(self, solve: Solve, task: Task) -> None:
        self.solve, self.task = solve, task

    @abstractmethod
    def match(self, planner: Planner) -> Match:
        """Its routes, which `run` it."""

    @abstractmethod
    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        """Each is solved, and mapped back into `best`, before the next is asked for."""

    def run(self, by: str | Route, limits: Limits) -> Outcome:
        best = Outcome()
        try:
            for stand_in in self.apply(by, best, limits):
                found = stand_in.map_back(self._solved(stand_in))
                if found.cost == -math.inf:
                    return found
                best.offer(found)
                best.bound, best.close = max(best.bound, found.bound), found.close or best.close
                best.doubt, best.why_a_gap = found.doubt, found.why_a_gap or best.why_a_gap
                limits.report(best.cost, best.bound)
                if limits.settled(best.cost, best.bound):
                    break
        except OutOfTime:
            pass
        except NotSupported:
            if best.plan is None:
                raise
        return best

    def _solved(self, stand_in: StandIn) -> Outcome:
        if isinstance(stand_in.by, Route):
            return stand_in.by.run(stand_in.limits)
        return self.solve(stand_in.task, stand_in.limits, stand_in.by)


def bounds_only(inner: Limits, outer: Limits) -> Limits:
    """For a relaxation, whose bounds are worth reporting and whose plans are not."""
    return replace(inner, listener=lambda _, bound: outer.report(bound=bound))


def method_of(by: str | Route) -> str:
    return by.method if isinstance(by, Route) else by
