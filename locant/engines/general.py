"""The routes for any model with one decision maker: its compiled program, whole or by cuts."""

from dataclasses import replace
from functools import cache

from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.bent import Bent
from locant.compiler.terms.nearest import Nearest
from locant.engines.formulation import Formulation
from locant.engines.route import Outcome, Route
from locant.evaluator.task import Task
from locant.runtime.limits import Limits

_OPTIONS_WORTH_CUTS = 2_000


HEURISTIC_GAP = 0.05


def program_routes(lowered: Lowered) -> list[Route]:
    graph = lowered.finite_graph()
    compact, lazy = Formulation(lowered, graph, is_conic=True), Formulation(lowered, graph, is_lazy=True)
    routes = [
        Route("compact", "one mixed-integer program", compact.run, compact.program, compact.compiled),
        Route(
            "cuts",
            "a master program, with Benders cuts for nearest distances and tangents for curved terms",
            lazy.run,
            lazy.program,
            lazy.compiled,
        ),
    ]
    options = sum(len(term.curve.level) for term in graph.terms if isinstance(term, Nearest))
    if options > _OPTIONS_WORTH_CUTS or any(isinstance(term, Bent) for term in graph.terms):
        routes.reverse()
    return [*routes, stopped_early(routes[0])]


def stopped_early(route: Route) -> Route:
    def run(limits: Limits) -> Outcome:
        return route.run(replace(limits, gap=max(limits.gap, HEURISTIC_GAP)))

    return Route("heuristic", f"the program, stopped at a gap of {HEURISTIC_GAP:.0%}", run, check=route.check)


def conic_routes(task: Task) -> list[Route]:
    """They lower the task facility by facility, which can be large, and so only when asked."""

    @cache
    def lowered() -> Lowered:
        return lower_task(task)

    @cache
    def formulation(is_lazy: bool) -> Formulation:
        return Formulation(lowered(), lowered().finite_graph(), is_lazy, is_conic=not is_lazy)

    def route(method: str, summary: str, is_lazy: bool) -> Route:
        def check() -> None:
            compiled = formulation(is_lazy).compiled()
            if is_lazy and compiled.coverage is None:
                raise Mismatch("the model asks more of its placed facilities than coverage and links")

        return Route(
            method, summary, lambda w: formulation(is_lazy).run(w), lambda w: formulation(is_lazy).program(w), check
        )

    cuts = route("cuts", "an integer program over who covers whom, with Helly cuts", is_lazy=True)
    compact = route("compact", "one program, with cones for the distances", is_lazy=False)
    return [cuts, compact, stopped_early(cuts), stopped_early(compact)]
