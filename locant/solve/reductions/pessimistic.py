"""Games with a pessimistic follower. The optimistic game bounds them, and often has the same optimum."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Self

from locant.compiler.lowering.task import lower_task
from locant.compiler.structure.reading import Mismatch
from locant.engines.bilevel import value_function_routes
from locant.engines.family import Match
from locant.engines.followers import is_indifferent, respond
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn, bounds_only, method_of

_SHARE_FOR_THE_BOUND = 0.5


class Pessimism(Reduction):
    def __init__(self, solve: Solve, task: Task) -> None:
        super().__init__(solve, task)
        self._hopeful = replace(task, is_hopeful=True)
        self._exact: list[Route] = []
        """The routes that heed the pessimism themselves."""

    @classmethod
    def accept(cls, solve: Solve, task: Task) -> Self | None:
        return cls(solve, task) if task.pessimists else None

    def match(self, planner: Planner) -> Match:
        optimistic = planner(self._hopeful)
        structure = f"{optimistic.structure}, with a pessimistic follower"
        if is_indifferent(self.task):
            return Match(structure, optimistic.routes)
        with suppress(Mismatch):
            self._exact = value_function_routes(self.solve, lower_task(self.task))
        exact = self._exact
        tuned = [r for r in optimistic.routes if not r.is_a_first_try and (r.method != "cuts" or not exact)]
        # A small game is listed sooner than it closes by rows, so that try goes before all but a tuned search.
        routes = [*(route for route in exact if route.is_a_first_try), *map(self._first_hoping, tuned)]
        routes.sort(key=lambda route: route.method != "search")
        return Match(structure, [*routes, *(route for route in exact if not route.is_a_first_try)])

    def _first_hoping(self, route: Route) -> Route:
        summary = f"the optimistic game ({route.summary}), then rows for the worst answers if they differ"
        program = next((other.program for other in self._exact if other.program), None)
        return replace(route, summary=summary, run=partial(self.run, route), program=program)

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        closers = [route for route in self._exact if route.method == "cuts" and not route.is_a_first_try]
        is_last = not closers or method_of(by) == "heuristic"
        first = limits.inner(seconds=limits.remaining() * (1.0 if is_last else _SHARE_FOR_THE_BOUND))
        yield StandIn(self._hopeful, by, bounds_only(first, limits), partial(self._answered, limits))
        if not is_last and not limits.expired():
            yield StandIn(self.task, closers[0], limits, lambda found: found)

    def _answered(self, limits: Limits, hoped: Outcome) -> Outcome:
        outcome = Outcome(bound=hoped.bound)
        if hoped.plan is not None:
            plan = {slot: hoped.plan[slot] for slot in self.task.slots}
            outcome.offer(respond(self.solve, self.task, plan, limits.overtime()))
            outcome.close = hoped.close if limits.settled(outcome.cost, outcome.bound) else None
        return outcome
