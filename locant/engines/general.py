"""The routes for any model with one decision maker: its compiled program, whole or by cuts."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.flows import MANY_FLOWS, count_flows
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.bent import Bent
from locant.compiler.terms.nearest import Nearest
from locant.engines.formulation import Formulation
from locant.engines.heuristic.beside import PlanSearch
from locant.engines.heuristic.descent import Descent
from locant.engines.route import Outcome, Route
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_OPTIONS_WORTH_CUTS = 2_000
_HEURISTIC_GAP = 0.05
_ENTRIES_WORTH_A_START, _WORK_AN_ENTRY, _MOST_FIRST_WORK = 2_000, 40, 1e7
_LEAST_SECONDS_FOR_A_BOUND = 1.0
_HEURISTIC = "local search on the evaluator"


class GeneralRoutes:
    def __init__(self, lowered: Lowered) -> None:
        graph, self._task = lowered.finite_graph(), lowered.task
        self.compact, self.lazy = Formulation(lowered, graph, is_conic=True), Formulation(lowered, graph, is_lazy=True)
        options = sum(len(term.curve.level) for term in graph.terms if isinstance(term, Nearest | Bands))
        is_bent = any(isinstance(term, Bent) for term in graph.terms)
        self._fastest = self.lazy if options > threshold(_OPTIONS_WORTH_CUTS, 0) or is_bent else self.compact
        has_flows = count_flows(self._task) > threshold(MANY_FLOWS, 0) and graph.is_integer[1 : graph.size].any()
        self.is_decomposed = bool(has_flows) and self._fastest is self.compact
        if has_flows:
            self._fastest = self.lazy = Formulation(lowered, graph, is_lazy=not self.is_decomposed, has_flows=True)

    def routes(self, is_program_wanted: bool = False) -> list[Route]:
        """A decomposition has no program of its own to export, so it yields to the compact route there."""

        def route(method: str, summary: str, own: Formulation) -> Route:
            return Route(method, summary, partial(self.exact, formulation=own), own.program, own.compiled)

        cuts = "a master program, with Benders cuts, tangents and submodular cuts"
        if self.is_decomposed:
            cuts = "a master program, with Benders cuts for the continuous decisions and their implied bounds"
        routes = [route("compact", "one mixed-integer program", self.compact), route("cuts", cuts, self.lazy)]
        check = None if Descent.applies_to(self._task) else self._fastest.compiled
        rough = Route("heuristic", f"{_HEURISTIC}, and the program on parts of the plan", self.heuristic, check=check)
        prefers_cuts = self._fastest is self.lazy and not (is_program_wanted and self.is_decomposed)
        return [*routes[:: -1 if prefers_cuts else 1], rough]

    def exact(
        self,
        limits: Limits,
        known: Outcome | None = None,
        starts: Iterable[Plan] = (),
        formulation: Formulation | None = None,
    ) -> Outcome:
        formulation = formulation or self._fastest
        search = PlanSearch(self._task, limits, lambda: formulation)
        search.learn(known or Outcome(), starts)
        with suppress(OutOfTime):
            # A solver's own heuristics cannot see the rows that are yet to be generated.
            if formulation.compiled_within(limits).program.separators:
                entries = sum(len(term.inputs()) for term in formulation.graph.terms)
                if entries > threshold(_ENTRIES_WORTH_A_START, 0):
                    work = min(_WORK_AN_ENTRY * entries, _MOST_FIRST_WORK)
                    search.descend(limits.inner(seconds=limits.remaining() / 4), work)
            start = search.outcome()
            with search.beside() as (shared, heeded):
                found = formulation.run(shared, start, heeded)
            if not limits.settled(found.cost, found.bound):
                found.offer(search.outcome())
            # The bound that ended the route may not have been its last word.
            if shared.expired() and not (limits.expired() or limits.settled(found.cost, found.bound)):
                return formulation.run(limits, found, search.best)
            return found
        return search.outcome()

    def heuristic(self, limits: Limits, known: Outcome | None = None, starts: Iterable[Plan] = ()) -> Outcome:
        """The program gets as long again for a bound, or all the time that it needs to find a first plan."""
        began, search = time.monotonic(), PlanSearch(self._task, limits, partial(self._if_it_compiles, limits))
        search.learn(known or Outcome(), starts)
        search.improve(limits)
        with suppress(OutOfTime):
            if not search.best.is_done and (formulation := self._if_it_compiles(limits)):
                if search.best.plan is None:
                    return formulation.run(replace(limits, gap=max(limits.gap, _HEURISTIC_GAP)), search.outcome())
                brief = limits.inner(seconds=max(time.monotonic() - began, _LEAST_SECONDS_FOR_A_BOUND))
                return formulation.run(replace(brief, listener=limits.listener), search.outcome(), search.best)
        return search.outcome()

    def _if_it_compiles(self, limits: Limits) -> Formulation | None:
        with suppress(NotSupported):
            self._fastest.compiled_within(limits)
            return self._fastest
        return None


def descent_route(task: Task) -> Route:
    """For a model that the compiler refuses."""

    def run(limits: Limits) -> Outcome:
        search = PlanSearch(task, limits, lambda: None)
        search.improve(limits)
        return search.outcome()

    return Route("heuristic", _HEURISTIC, run)


def stopped_early(route: Route) -> Route:
    def run(limits: Limits) -> Outcome:
        return route.run(replace(limits, gap=max(limits.gap, _HEURISTIC_GAP)))

    return Route("heuristic", f"the program, stopped at a gap of {_HEURISTIC_GAP:.0%}", run, check=route.check)
