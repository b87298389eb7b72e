"""The routes for facilities placed by latitude and longitude: planar methods on a map, judged on the sphere."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from locant.compiler.geometry.flattening import Flattened
from locant.compiler.lowering.task import lower_task
from locant.compiler.program import Program, not_a_separator
from locant.compiler.structure.reading import Mismatch
from locant.engines.followers import respond
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.families.games.controversial.match import find_controversy
from locant.families.ordered.match import find_ordered
from locant.families.planar_cover.routes import candidate_routes
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits

Planar = Callable[[Task], list[Route]]
"""The routes that apply to a task in the plane."""

_SHARE_FOR_THE_BOUND = 0.75


class _OnAMap:
    """Once one route has solved the map, what gap is left is its distortion, which no other route would close."""

    def __init__(self) -> None:
        self._is_solved = False

    def note(self, found: Outcome, limits: Limits) -> None:
        self._is_solved = found.plan is not None and (found.is_exact or limits.settled(found.cost, found.bound))

    def route(
        self, planar: Route, run: Callable[[Limits], Outcome], program: Callable[[Limits], Program] | None
    ) -> Route:
        def check() -> None:
            if self._is_solved:
                raise Mismatch("the map is solved already")
            if planar.check is not None:
                planar.check()

        return replace(planar, summary=f"on an azimuthal map, {planar.summary}", run=run, program=program, check=check)


def globe_routes(solve: Solve, planar: Planar, task: Task) -> list[Route]:
    routes: list[Route] = []
    if not task.followers:
        with suppress(Mismatch, NotSupported):
            routes += candidate_routes(lower_task(task, is_pooled=True))[1]
    try:
        return routes + (_for_a_game if task.followers else _by_maps)(solve, planar, task)
    except NotSupported:
        if not routes:
            raise
        return routes


def _by_maps(solve: Solve, planar: Planar, task: Task) -> list[Route]:
    hopeful = Flattened(task, is_hopeful=True)
    hopeful.check_that_nearer_is_better()
    cautious, maps = cache(partial(Flattened, task, is_hopeful=False)), _OnAMap()

    def judged(flat: Flattened, found: Outcome) -> Outcome:
        plan = None if found.plan is None else flat.on_the_globe(found.plan)
        return Outcome() if plan is None or (cost := task.cost(plan)) == math.inf else Outcome(plan, cost)

    def run(route: Route, limits: Limits) -> Outcome:
        first = limits.inner(limits.gap / 2, _SHARE_FOR_THE_BOUND * limits.remaining())
        found = route.run(replace(first, listener=lambda _, bound: limits.report(bound=bound)))
        maps.note(found, limits)
        if found.cost == -math.inf:
            return Outcome(cost=-math.inf)
        best = replace(judged(hopeful, found), bound=found.bound, close=_relaxed(found.close))
        is_close = best.plan is not None and best.cost - found.cost <= 2 * (hopeful.stretch - 1) * abs(best.cost)
        if not (is_close or limits.settled(best.cost, best.bound)):
            rest = limits.overtime() if best.plan is None else limits
            method = "heuristic" if limits.expired() or route.method == "heuristic" else "auto"
            best.offer(judged(cautious(), solve(cautious().task, rest.inner(), method)))
        return best

    routes = [maps.route(route, partial(run, route), _relaxed(route.program)) for route in planar(hopeful.task)]
    return [*_weber(task, hopeful), *routes]


def _relaxed(build: Callable[[Limits], Program] | None) -> Callable[[Limits], Program] | None:
    def marked(limits: Limits) -> Program:
        assert build is not None
        program = build(limits)
        return replace(program, separators=program.separators or [not_a_separator])

    return build and marked


def _weber(task: Task, flat: Flattened) -> list[Route]:
    """One facility and a plain sum, which is proved on the sphere itself."""
    from locant.families.weber.sphere import WIDEST_CAP, weber_on_sphere

    try:
        problem, offset = find_ordered(lower_task(flat.task, is_pooled=True))
    except Mismatch:
        return []
    is_a_sum = np.isinf(problem.cap).all() and problem.ranks[0] == problem.ranks[-1]
    if problem.count > 1 or not is_a_sum or problem.region is not None or flat.angle > WIDEST_CAP:
        return []

    def run(limits: Limits) -> Outcome:
        degrees, weights = flat.map.in_degrees(problem.points), problem.weight * problem.ranks[0] * flat.radius
        point, value, bound = weber_on_sphere(degrees, weights, limits)
        cost = task.cost(plan := {task.slots[0]: point[None]})
        is_agreed = math.isclose(cost, value + offset, rel_tol=1e-9, abs_tol=1e-12 * weights.sum())
        return Outcome(plan, cost, cost - (value - bound) if is_agreed else bound + offset)

    return [Route("search", "descent on the sphere, proved by its slope", run)]


def _for_a_game(solve: Solve, planar: Planar, task: Task) -> list[Route]:
    """The leader wants the followers' least sums large, so the map that is never too short gives its bound."""
    flat, maps = Flattened(task, is_hopeful=False), _OnAMap()
    try:
        if any(threat.region is not None for threat in find_controversy(lower_task(flat.task)).threats):
            raise Mismatch("a follower has a region")
    except Mismatch as mismatch:
        help = "give the points plane coordinates `x` and `y`, or `choose` among candidate points"
        raise NotSupported(
            f"not supported: this game on the globe, since {mismatch}", task.objective.span, help
        ) from None

    def run(route: Route, limits: Limits) -> Outcome:
        found = route.run(replace(limits.inner(limits.gap / 2), listener=lambda _, bound: limits.report(bound=bound)))
        maps.note(found, limits)
        if found.plan is None:
            return Outcome(bound=found.bound)
        answered = respond(solve, task, {slot: found.plan[slot] for slot in task.slots}, limits.overtime())
        return Outcome(answered.plan, answered.cost, found.bound, answered.is_answer_proved)

    return [maps.route(route, partial(run, route), None) for route in planar(flat.task)]
