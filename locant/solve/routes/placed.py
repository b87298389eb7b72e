"""The routes for facilities that may stand anywhere."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.program import Program
from locant.compiler.templates.find_placed import find_linked, find_ordered
from locant.compiler.templates.reading import Mismatch
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.solve.route import CONTINUOUS_PRECISION, Outcome, Route
from locant.solve.routes.program import Formulation
from locant.solve.routes.single_level import classic_routes, program_routes, stopped_early
from locant.solve.searches.found import Placed

_PAIRS_FOR_CONES = 30


def conic_routes(task: Task) -> list[Route]:
    """They lower the task facility by facility, which can be large, and so only when asked."""

    @cache
    def lowered() -> Lowered:
        return lower_task(task)

    @cache
    def formulation(is_lazy: bool) -> Formulation:
        return Formulation(lowered(), lowered().finite_draft(), is_lazy, is_conic=not is_lazy)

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


def _placing(
    lowered: Lowered, problem: object, offset: float, method: Callable[[Any, Watch], Placed], watch: Watch
) -> Outcome:
    task = lowered.task
    found = method(
        problem,
        replace(
            watch,
            gap=max(watch.gap, 0.9 * CONTINUOUS_PRECISION),
            listener=lambda value, bound: watch.report(value + offset, bound + offset),
        ),
    )
    outcome = Outcome(bound=found.bound + offset)
    if found.positions is not None:
        plan = {task.slots[0]: found.positions}
        outcome.offer(Outcome(plan, task.cost(plan)))
        if math.isclose(outcome.cost, found.value + offset, rel_tol=1e-9, abs_tol=1e-12 * abs(offset)):
            outcome.bound += outcome.cost - found.value - offset
    return outcome


def linked_routes(pooled: Lowered) -> tuple[str, list[Route]]:
    problem, offset = find_linked(pooled)
    from locant.solve.searches.linked import linked_heuristic, solve_linked, why_no_search

    run = partial(_placing, pooled, problem, offset)
    routes = [
        Route("heuristic", "local search, with the bound of the unlinked problem", partial(run, linked_heuristic))
    ]
    if why_no_search(problem) is None:
        routes.insert(
            0,
            Route(
                "search",
                "local search, then branching on which facility covers each client",
                partial(run, solve_linked),
            ),
        )
    return "linked covering", routes


def ordered_routes(pooled: Lowered) -> tuple[str, list[Route]]:
    problem, offset = find_ordered(pooled)
    run = partial(_placing, pooled, problem, offset)
    if problem.count == 1 and np.isinf(problem.cap).all() and problem.ranks[0] == problem.ranks[-1]:
        return "a Weber problem", [
            Route("search", "descent to the best point, proved by a dual bound", partial(run, _weber))
        ]
    from locant.solve import ordered

    routes = [
        Route(
            "search", "local search, then the exact method that suits the weights", partial(run, ordered.solve_ordered)
        )
    ]
    # Pricing can stall on ties, or beyond the plane. A tiny cone program does not.
    if len(problem.weight) * problem.count <= _PAIRS_FOR_CONES:
        routes[:0] = routes[0].briefly("one cone program"), conic_routes(pooled.task)[1]
    if ordered.why_no_candidates(problem) is None:
        routes.append(
            Route("candidates", "a discrete search over a dominating set", partial(run, ordered.solve_by_candidates))
        )
    if ordered.why_no_columns(problem) is None:
        routes.append(
            Route("columns", "branch-and-price over clusters of clients", partial(run, ordered.solve_by_columns))
        )
    return "an ordered median", [
        *routes,
        Route("heuristic", "local search from several starts", partial(run, ordered.ordered_heuristic)),
    ]


def _weber(problem: Any, watch: Watch) -> Placed:
    from locant.solve.weber import solve_weber

    found = solve_weber(problem.norm, problem.points, problem.weight * problem.ranks[0], problem.region, watch)
    return Placed(found.position[None], found.value, found.bound)


def candidate_routes(pooled: Lowered) -> tuple[str, list[Route]]:
    from locant.compiler.templates.candidates import TooManyCandidates
    from locant.compiler.templates.offers import candidate_lowering

    with_candidates = candidate_lowering(pooled)
    made: list[Lowered] = []

    def discrete(watch: Watch) -> list[Route]:
        try:
            made[:] = made or [with_candidates(watch.expired)]
        except TooManyCandidates as excess:
            raise NotSupported(f"not supported: `candidates`, since {excess}", pooled.task.objective.span) from None
        try:
            fast = classic_routes(made[0])[1] if watch.solver in ("auto", "highs") else []
        except Mismatch:
            fast = []
        return fast + program_routes(made[0])

    def run(is_exact: bool, watch: Watch) -> Outcome:
        return next(route for route in discrete(watch) if is_exact or route.method == "heuristic").run(watch)

    def program(watch: Watch) -> Program:
        return next(route.program(watch) for route in discrete(watch) if route.method == "compact" and route.program)

    exact = Route(
        "candidates", "the points where the balls' boundaries meet, then a discrete method", partial(run, True), program
    )
    return "covering in continuous space", [
        exact,
        Route("heuristic", "local search over the same points", partial(run, False)),
    ]
