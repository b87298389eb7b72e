"""Facilities placed by latitude and longitude: planar methods on a map, judged on the sphere."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from locant.compiler.geometry.flattening import Flattened, is_on_the_globe
from locant.compiler.lowering.task import lower_task
from locant.compiler.program import Program, not_a_separator
from locant.compiler.structure.parts import Structure
from locant.compiler.structure.reading import Mismatch
from locant.engines.family import Match
from locant.engines.followers import respond
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, NotSupported
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn, bounds_only, method_of

_SHARE_FOR_THE_BOUND = 0.75
_DISTORTION = Diagnostic(
    "the bound comes from a flat map, whose distortion leaves this gap",
    help="for a proof, `choose` among candidate points, or give the points plane coordinates",
    severity="note",
)


def on_the_globe(solve: Solve, task: Task) -> Reduction | None:
    return (_GameOnAMap if task.followers else _PlacingOnAMap)(solve, task) if is_on_the_globe(task) else None


class _OnAMap(Reduction):
    """Once one route has solved the map, what gap is left is its distortion, which no other route would close."""

    _is_solved = False

    @cached_property
    def _cautious(self) -> Flattened:
        """No distance on this map is too short."""
        return Flattened(self.task, is_hopeful=False)

    def _note(self, found: Outcome, limits: Limits) -> None:
        self._is_solved = found.plan is not None and (found.is_exact or limits.settled(found.cost, found.bound))

    def run(self, by: str | Route, limits: Limits) -> Outcome:
        outcome = super().run(by, limits)
        return replace(outcome, why_a_gap=_DISTORTION) if self._is_solved else outcome

    def _route(self, planar: Route, program: Callable[[Limits], Program] | None) -> Route:
        def check() -> None:
            if self._is_solved:
                raise Mismatch("the map is solved already")
            if planar.check is not None:
                planar.check()

        summary = f"on an azimuthal map, {planar.summary}"
        return replace(planar, summary=summary, run=partial(self.run, planar), program=program, check=check)


class _PlacingOnAMap(_OnAMap):
    @cached_property
    def _hopeful(self) -> Flattened:
        """No distance on this map is too long, so it gives the bound."""
        return Flattened(self.task, is_hopeful=True)

    def match(self, planner: Planner) -> Match:
        from locant.families.ordered.sphere import sphere_routes
        from locant.families.planar_cover.routes import matched

        structure, routes = "covering in continuous space", []
        with suppress(Mismatch, NotSupported):
            routes += matched(Structure(lower_task(self.task, is_pooled=True))).routes
        try:
            self._hopeful.check_that_nearer_is_better()
            planar = planner(self._hopeful.task)
            routes += sphere_routes(self.task, self._hopeful)
            routes += [self._route(route, _relaxed(route.program)) for route in planar.routes]
            structure = planar.structure
        except NotSupported:
            if not routes:
                raise
        return Match(f"{structure}, on the globe", routes)

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        hopeful, hoped = self._hopeful, Outcome()

        def map_back(found: Outcome) -> Outcome:
            nonlocal hoped
            self._note(hoped := found, limits)
            if found.cost == -math.inf:
                return Outcome(cost=-math.inf)
            return replace(self._judged(hopeful, found), bound=found.bound, close=_relaxed(found.close))

        first = limits.inner(limits.gap / 2, _SHARE_FOR_THE_BOUND * limits.remaining())
        yield StandIn(hopeful.task, by, bounds_only(first, limits), map_back)
        if best.plan is None or best.cost - hoped.cost > 2 * (hopeful.stretch - 1) * abs(best.cost):
            rest = limits.overtime() if best.plan is None else limits
            method = "heuristic" if limits.expired() or method_of(by) == "heuristic" else "auto"
            yield StandIn(self._cautious.task, method, rest.inner(), partial(self._judged, self._cautious))

    def _judged(self, flat: Flattened, found: Outcome) -> Outcome:
        plan = None if found.plan is None else flat.on_the_globe(found.plan)
        return Outcome() if plan is None or (cost := self.task.cost(plan)) == math.inf else Outcome(plan, cost)


class _GameOnAMap(_OnAMap):
    """The leader wants the followers' least sums large, so the map that is never too short gives its bound."""

    def match(self, planner: Planner) -> Match:
        from locant.families.games.controversial.match import find_controversy

        flat = self._cautious.task
        try:
            if any(threat.region is not None for threat in find_controversy(lower_task(flat)).threats):
                raise Mismatch("a follower has a region")
        except Mismatch as mismatch:
            message = f"not supported: this game on the globe, since {mismatch}"
            help = "give the points plane coordinates `x` and `y`, or `choose` among candidate points"
            raise NotSupported(message, self.task.objective.span, help) from None
        planar = planner(flat)
        return Match(f"{planar.structure}, on the globe", [self._route(route, None) for route in planar.routes])

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        inner = bounds_only(limits.inner(limits.gap / 2), limits)
        yield StandIn(self._cautious.task, by, inner, partial(self._answered, limits))

    def _answered(self, limits: Limits, found: Outcome) -> Outcome:
        self._note(found, limits)
        if found.plan is None:
            return Outcome(bound=found.bound)
        plan = {slot: found.plan[slot] for slot in self.task.slots}
        answered = respond(self.solve, self.task, plan, limits.overtime())
        return Outcome(answered.plan, answered.cost, found.bound, answered.is_answer_proved)


def _relaxed(build: Callable[[Limits], Program] | None) -> Callable[[Limits], Program] | None:
    def marked(limits: Limits) -> Program:
        assert build is not None
        program = build(limits)
        return replace(program, separators=program.separators or [not_a_separator])

    return build and marked
