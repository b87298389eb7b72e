"""The lines of a task that can be lifted, and the task with only some of them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from locant.engines.route import Outcome, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported, Span
from locant.lang.model import Assignment, Decision, Objective, PlacedSet, Requirement
from locant.lang.nodes import Op
from locant.runtime.limits import Limits


@dataclass(frozen=True, eq=False)
class Line:
    """A requirement, the size of a chosen set, that an assignment serves everyone, or that an objective is finite."""

    span: Span
    requirement: Requirement | None = None
    objective: Objective | None = None

    @property
    def decision(self) -> Decision | None:
        return self.requirement.implied_by if self.requirement else None


def lines_of(task: Task) -> list[Line]:
    lines, seen = [], set()
    for requirement in task.requirements:
        decision = requirement.implied_by
        # Of what a decision implies, the size or the duty to serve comes first, and the rest is its meaning.
        is_liftable = decision is None or (
            decision not in seen
            and ("optional" not in decision.flags if isinstance(decision, Assignment) else decision.size is not None)
            and not isinstance(decision, PlacedSet)
        )
        seen.add(decision)
        lines += [Line(requirement.span, requirement)] * is_liftable
    return lines + [Line(goal.span, objective=goal) for goal in task.objectives if goal.value.op is not Op.CONSTANT]


@contextmanager
def changed(target: object, **values: Any) -> Iterator[None]:
    """Expressions point at their decisions, so a copy of one would not be seen."""
    before = {name: getattr(target, name) for name in values}
    vars(target).update(values)
    try:
        yield
    finally:
        vars(target).update(before)


def attempt(solve: Solve, task: Task, kept: Sequence[Line], limits: Limits) -> Outcome:
    """Any plan that meets the kept lines. An infinite bound proves that there is none."""
    kept_spans = {line.span for line in kept}
    lines = lines_of(task)
    liftable = {line.requirement for line in lines}
    requirements = [r for r in task.requirements if r not in liftable]
    requirements += [line.requirement for line in kept if line.requirement]
    inner = tuple((line.objective, math.inf) for line in kept if line.objective)
    with ExitStack() as lifted:
        for decision in (line.decision for line in lines if line.decision and line.span not in kept_spans):
            if isinstance(decision, Assignment):
                lifted.enter_context(changed(decision, flags=decision.flags | {"optional"}))
                continue
            for slot in task.instance.slots_of[decision]:
                lifted.enter_context(changed(slot, fewest=0, most=slot.size))
        try:
            return solve(replace(task.any_plan(), requirements=tuple(requirements), limits=inner), limits)
        except NotSupported:
            return Outcome()
