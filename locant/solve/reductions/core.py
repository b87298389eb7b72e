"""A model as a core that some family knows, and a remainder.

The core leaves out the decisions that the objective does not need, the requirements that are not linear in the rest,
and if need be some terms of the objective. With the whole objective it is a relaxation: its bound holds, and its plan
is optimal if it meets the remainder. Otherwise it is a guide. Either way its plan starts the general route.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.structure.flows import is_mostly_flows
from locant.compiler.structure.parts import Structure
from locant.compiler.terms import literals as lit
from locant.engines.family import Match, MatchedCore
from locant.engines.general import GeneralRoutes
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.families import Setting, first_match
from locant.lang.diagnostics import LocantError, Span
from locant.lang.model import Assignment, Objective
from locant.lang.nodes import Node, Op
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn, bounds_only

_MOST_TERMS = 3
_NEAR = 0.003
"""A remainder that costs less than this share may not bind at all."""


class CoreFirst(Reduction):
    def __init__(self, solve: Solve, task: Task, general: GeneralRoutes, core: Task, match: Match) -> None:
        super().__init__(solve, task)
        self._general, self._core, self._match = general, core, match
        self._is_a_relaxation = core.objective is task.objective

    @classmethod
    def accept(cls, solve: Solve, lowered: Lowered, general: GeneralRoutes) -> Self | None:
        if general.is_decomposed and is_mostly_flows(lowered.task):
            return None  # decomposition has a better plan sooner
        for core in _cores(lowered):
            with suppress(LocantError):
                parts = Structure(lower_task(core))
                if match := first_match(Setting.CLASSIC, parts, {}) or first_match(Setting.SITES, parts, {}):
                    return cls(solve, lowered.task, general, core, match)
        return None

    def match(self, planner: Planner) -> Match:
        name = self._match.structure
        core = MatchedCore(name, "relaxation" if self._is_a_relaxation else "guide", self._remainder())
        routes = [
            Route(
                route.method,
                f"the core's plan, and from there {route.summary}",
                partial(self.run, route.method),
                check=route.check,
            )
            for route in self._general.routes()[::2]
        ]
        return Match(f"{name}, with a remainder", [replace(routes[0], method="search"), routes[1]], core)

    def _remainder(self) -> tuple[Span, ...]:
        task, core = self.task, self._core
        spans = [slot.decision.span for slot in task.slots if slot not in core.slots]
        spans += [r.span for r in task.requirements if r not in core.requirements]
        spans += [limit[0].span for limit in task.limits if limit not in core.limits]
        spans += [
            term.span
            for term in _terms(task.objective)
            if not self._is_a_relaxation and term.value is not core.objective.value
        ]
        return tuple(sorted(dict.fromkeys(spans), key=lambda span: span.start))

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        starts: list[Plan] = []
        exact, rough = self._match.routes[0], self._match.routes[-1]

        def of_the_core(route: Route, share: float) -> StandIn:
            inner = limits.inner(seconds=share * limits.remaining())
            heard = bounds_only(inner, limits) if self._is_a_relaxation else inner
            return StandIn(self._core, route, heard, partial(self._completed, starts, inner))

        yield of_the_core(rough, 1 / 4)
        if by != "heuristic" and best.plan is not None and best.cost - best.bound < _NEAR * abs(best.cost):
            yield of_the_core(exact, 1 / 2)
        finish = self._general.heuristic if by == "heuristic" else self._general.exact
        yield StandIn(
            self.task, Route("", "", lambda limits: finish(limits, best, starts)), limits, lambda found: found
        )

    def _completed(self, starts: list[Plan], limits: Limits, found: Outcome) -> Outcome:
        outcome = Outcome(bound=found.bound if self._is_a_relaxation else -math.inf)
        if (plan := found.plan) is not None:
            starts.append(plan)
            if len(plan) == len(self.task.slots):
                outcome.offer(Outcome(plan, self.task.cost(plan)))
            elif (rest := self.solve(self.task.holding(plan), limits.inner())).plan is not None:
                outcome.offer(Outcome({**plan, **rest.plan}, rest.cost))
        return outcome


def _cores(lowered: Lowered) -> Iterator[Task]:
    """The largest first."""
    task, terms = lowered.task, _terms(lowered.task.objective)
    if task.pinned or not task.objective.value.decisions:
        return
    is_cell = np.zeros(lowered.graph.size, dtype=bool)
    is_cell[np.concatenate([[0], *(term.atoms for term in lowered.lowering.cells.values())])] = True
    nonlinear = {
        condition.span
        for condition in lowered.graph.conditions
        if not is_cell[condition.excess.atom].all()
        or (condition.guard is not None and not is_cell[lit.atoms_of(condition.guard)].all())
    }
    for objective in (task.objective, *terms[: _MOST_TERMS if len(terms) > 1 else 0]):
        kept = objective.value.decisions | {
            slot.decision for slot in task.slots if isinstance(slot.decision, Assignment)
        }
        for decision in reversed(task.instance.model.decisions):
            kept = kept.union(*(node.decisions for node in decision.nodes if decision in kept))
        dropped = frozenset(slot.decision for slot in task.slots) - kept

        def is_kept(node: Node, span: Span, dropped: frozenset[object] = dropped) -> bool:
            return span not in nonlinear and dropped.isdisjoint(node.decisions)

        core = replace(
            task,
            slots=tuple(slot for slot in task.slots if slot.decision in kept),
            requirements=tuple(r for r in task.requirements if is_kept(r.truths, r.span)),
            limits=tuple(limit for limit in task.limits if is_kept(limit[0].value, limit[0].span)),
            objectives=(objective,),
        )
        is_smaller = objective is not task.objective or core.requirements != task.requirements
        if core.slots and (is_smaller or dropped or core.limits != task.limits):
            yield core


def _terms(objective: Objective) -> list[Objective]:
    """Those that it adds up and that depend on a decision, each in the sense in which it counts."""
    node = objective.value
    if node.op is not Op.APPLY or node.data not in ("+", "-"):
        return [objective] if node.decisions else []
    opposite = "maximize" if objective.sign > 0 else "minimize"
    senses = objective.sense, objective.sense if node.data == "+" else opposite
    return [term for sense, arg in zip(senses, node.args) for term in _terms(Objective(sense, arg, arg.span))]
