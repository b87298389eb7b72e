"""Adds the searches that suit any model with placed facilities to the routes of its families and programs."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from locant.compiler.structure.reading import Mismatch
from locant.data.flat_map import FlatMap
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.lang.model import Assignment, PlacedSet
from locant.runtime.limits import Limits
from locant.runtime.threads import Stop
from locant.runtime.thresholds import threshold
from locant.solve.survey import Survey

if TYPE_CHECKING:
    from locant.families.anywhere.search import SearchAnywhere

IN_SPACE = "a general model in continuous space"
_PAIRS_WORTH_A_START = 60
_FEW_COORDINATES, _FEW_CELLS, _COORDINATES_TO_FINISH = 6, 2, 4
_BOXES = "local search, then branch-and-bound over boxes of positions"


def places_facilities(task: Task) -> bool:
    return not task.followers and any(isinstance(slot.decision, PlacedSet) for slot in task.slots)


def add_searches(solve: Solve, found: Survey, is_program_wanted: bool) -> None:
    """A map leaves them to the task on the globe that it stands in for."""
    task, searches = found.task, _Searches(solve, found.task, is_program_wanted)
    if isinstance(task.instance.space, FlatMap):
        return
    boxes = Route("search", _BOXES, lambda limits: searches.own.prove(limits), check=lambda: searches.own.check())
    if found.routes and not found.structure.startswith(IN_SPACE):
        # Boxes on the sphere itself may close the gap that a map's distortion leaves.
        if task.instance.space.is_geographic and searches.coordinates <= _COORDINATES_TO_FINISH:
            found.routes.append(replace(boxes, run=lambda limits: searches.own.finish(limits), is_a_first_try=True))
        return
    found.structure = found.structure if found.routes else IN_SPACE
    found.reasons.pop("search", None)
    exact = [replace(r, run=partial(searches.after_a_start, r.run)) for r in found.routes if r.method != "heuristic"]
    if searches.are_variables_few:
        first = replace(boxes, run=lambda limits: searches.own.prove(limits, is_a_first_try=True), is_a_first_try=True)
        exact = [each for route in exact for each in ([first, route] if route.method == "compact" else [route])]
    elif exact and not is_program_wanted:
        summary = "locating and allocating in turn, with a bound from sending each client to its nearest facility"
        exact.insert(0, Route("search", summary, searches.first, check=searches.check_size, is_a_first_try=True))
    rough = partial(searches.heuristic, found, [route for route in found.routes if route.method == "heuristic"])
    found.routes = [*exact, boxes, Route("heuristic", "local search over the positions", rough)]


class _Searches:
    def __init__(self, solve: Solve, task: Task, is_program_wanted: bool) -> None:
        self._solve, self._task, self._is_program_wanted = solve, task, is_program_wanted
        self._facilities = sum(slot.most for slot in task.slots if isinstance(slot.decision, PlacedSet))
        cells = sum(slot.size for slot in task.slots)
        self.coordinates = self._facilities * task.instance.space.dimension
        self.are_variables_few = self.coordinates <= _FEW_COORDINATES and cells <= _FEW_CELLS

    @cached_property
    def own(self) -> "SearchAnywhere":
        from locant.families.anywhere.search import SearchAnywhere

        return SearchAnywhere(self._solve, self._task)

    def first(self, limits: Limits) -> Outcome:
        return self.own.first(limits)

    def check_size(self) -> None:
        if (
            not any(isinstance(slot.decision, Assignment) for slot in self._task.slots)
            or not self.own.is_beyond_programs
        ):
            raise Mismatch("a program may prove it")

    def after_a_start(self, run: Callable[[Limits], Outcome], limits: Limits) -> Outcome:
        """The program stops once its bound proves the first plan. A small one is done before that could be found."""
        if self._facilities * self._task.instance.data.size <= threshold(_PAIRS_WORTH_A_START, 0):
            return run(limits)
        first, is_proved = self.own.first(limits), Stop(limits.interrupt)
        if limits.settled(first.cost, first.bound) or limits.expired():
            return first
        if self.own.is_beyond_programs and not self._is_program_wanted and limits.solver == "auto" and first.plan:
            return first

        def listen(value: float, bound: float) -> None:
            limits.report(value, bound)
            if first.cost < math.inf and first.cost >= bound >= limits.cutoff(first.cost):
                is_proved.set()

        found = run(replace(limits, interrupt=is_proved, listener=listen))
        found.offer(first)
        found.bound = max(found.bound, first.bound)
        return found

    def heuristic(self, found: Survey, programs: list[Route], limits: Limits) -> Outcome:
        """A program takes over where local search has no plan, or no slopes to follow."""
        usable = Survey(found.task, found.structure, routes=programs).usable("heuristic")
        if self.own.has_cliffs and (route := next(usable, None)):
            return self.after_a_start(route.run, limits)
        if (outcome := self.own.rough(limits)).plan is not None or outcome.bound == math.inf:
            return outcome
        return route.run(limits) if (route := next(usable, None)) else outcome
