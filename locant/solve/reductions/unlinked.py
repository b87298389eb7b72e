"""Decisions that nothing ties to the objective are made on their own, so that the rest keeps its structure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Self

from locant.engines.family import Match, MatchedCore
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.model import Decision
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn


class Unlinked(Reduction):
    def __init__(self, solve: Solve, task: Task, linked: frozenset[Decision]) -> None:
        super().__init__(solve, task)
        others = frozenset(slot.decision for slot in task.slots) - linked
        self._core, self._rest = _about(task, linked, others), _about(task, others, linked).any_plan()

    @classmethod
    def accept(cls, solve: Solve, task: Task) -> Self | None:
        undecided = frozenset(slot.decision for slot in task.slots)
        if len(undecided) < 2 or task.followers or task.pinned:
            return None
        nodes = [r.truths for r in task.requirements] + [objective.value for objective, _ in task.limits]
        ties = [node.decisions & undecided for node in nodes]
        ties += [undecided & {decision}.union(*(node.decisions for node in decision.nodes)) for decision in undecided]
        linked = task.objective.value.decisions & undecided
        while (wider := linked.union(*(tie for tie in ties if tie & linked))) != linked:
            linked = wider
        return cls(solve, task, linked) if linked and linked != undecided else None

    def match(self, planner: Planner) -> Match:
        core = planner(self._core)
        spans = tuple(dict.fromkeys(slot.decision.span for slot in self._rest.slots))
        routes = [replace(route, run=partial(self.run, route)) for route in core.routes]
        return Match(core.structure, routes, MatchedCore(core.structure, "exact", spans))

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        rest = self.solve(self._rest, limits.inner())
        if rest.plan is None:
            best.bound = rest.bound if rest.bound == math.inf else -math.inf
        else:
            yield StandIn(self._core, by, limits, partial(self._joined, rest.plan))

    def _joined(self, rest: Plan, found: Outcome) -> Outcome:
        return replace(found, plan=None if found.plan is None else {**found.plan, **rest}, close=None)


def _about(task: Task, own: frozenset[Decision], others: frozenset[Decision]) -> Task:
    return replace(
        task,
        slots=tuple(slot for slot in task.slots if slot.decision in own),
        requirements=tuple(r for r in task.requirements if others.isdisjoint(r.truths.decisions)),
        limits=tuple(limit for limit in task.limits if others.isdisjoint(limit[0].value.decisions)),
    )
