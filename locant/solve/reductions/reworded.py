"""Solves a task in its normal form. The task as it is written judges each plan, and takes over if they disagree."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from locant.compiler.normal.form import Form
from locant.compiler.program import Program
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.literals import FALSE
from locant.engines.family import Match
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.lang.model import PlacedSet
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn, method_of
from locant.solve.survey import Survey

_PROGRAMS = {"compact": "one mixed-integer program", "cuts": "a master program, with cuts"}
"""Whoever asks for one of these gets it with the model's own variables."""
_SHARE_OF_A_TIE = 0.1


class Reworded(Reduction):
    def __init__(
        self, solve: Solve, task: Task, form: Form, normal: Survey, as_written: Callable[[bool], Survey]
    ) -> None:
        """`as_written` surveys the task itself, and is told whether a program is wanted."""
        super().__init__(solve, task)
        self._form, self._normal, self._as_written = form, normal, cache(as_written)
        self._is_loose = False

    def match(self, planner: Planner | None = None) -> Match:
        routes = [
            replace(
                route,
                run=partial(self.run, route),
                program=None,
                is_a_first_try=route.is_a_first_try or route.method in _PROGRAMS,
            )
            for route in self._normal.routes
            if route.method != "enumerate" or route.is_a_first_try
        ]
        is_placing = any(isinstance(slot.decision, PlacedSet) for slot in self.task.slots)
        programs = _PROGRAMS | ({"candidates": "a choice among candidate points"} if is_placing else {})
        routes += [self._written_route(method, summary, True) for method, summary in programs.items()]
        missing = [method for method in ("search", "columns", "heuristic") if not self._normal.has(method)]
        routes += [self._written_route(method, "on the model as it is written", False) for method in missing]
        return Match(self._normal.structure, routes, self._normal.core)

    def _written_route(self, method: str, summary: str, is_a_program: bool) -> Route:
        """The task as it is written is compiled only if this is asked for."""

        def route() -> Route:
            found = self._as_written(is_a_program)
            if (usable := next((r for r in found.usable(method) if r.program or not is_a_program), None)) is None:
                raise found.refusal or Mismatch(found.reasons.get(method, "it does not apply"))
            return usable

        def program(limits: Limits) -> Program:
            build = route().program
            assert build is not None
            return build(limits)

        def run(limits: Limits) -> Outcome:
            # A route knows only the plans of finite cost, and a whole solve looks for infinitely good ones first.
            if (lowered := self._as_written(is_a_program).lowered) is not None and lowered.cost.down[0] != FALSE:
                return self.solve(replace(self.task, is_literal=True), limits, method)
            return route().run(limits)

        return Route(method, summary, run, program if is_a_program else None, route)

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        self._is_loose = self._is_loose or self._is_endless(limits)
        if not self._is_loose:
            yield StandIn(self._form.task, by, limits, self._restored)
        if self._is_loose:
            method = "heuristic" if method_of(by) == "heuristic" else "auto"
            yield StandIn(replace(self.task, is_literal=True), method, limits, lambda found: found)

    def _is_endless(self, limits: Limits) -> bool:
        """Whether some plan may be infinitely good, as where a `var` has no row to bound it."""
        task, lowered = self._form.task, self._normal.lowered
        if lowered is None or lowered.cost.down[0] == FALSE:
            return False
        endless = replace(task.any_plan(), limits=(*task.limits, (task.objective, -math.inf)))
        return self.solve(endless, limits.inner()).bound < math.inf

    def _restored(self, found: Outcome) -> Outcome:
        if found.plan is None or found.cost == -math.inf:
            self._is_loose = found.cost == -math.inf
            return Outcome() if self._is_loose else replace(found, close=None)
        plan = self._form.restored(found.plan)
        cost = self.task.cost(plan)
        low, high = sorted((cost, found.cost))
        self._is_loose = bool(high > self.task.allowance(self.task.objective, low, _SHARE_OF_A_TIE))
        bound = cost - (found.cost - found.bound)
        if self._is_loose:
            bound = found.bound if cost > found.cost else -math.inf
        return replace(found, plan=plan, cost=cost, bound=bound, close=None)
