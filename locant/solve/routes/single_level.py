"""The routes for one decision maker."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.lowering.task import Lowered
from locant.compiler.templates.classic import Center, Cover, Median
from locant.compiler.templates.find_classic import all_sites, find_classic
from locant.compiler.terms.bent import Bent
from locant.compiler.terms.nearest import Nearest
from locant.solve.route import Outcome, Route
from locant.solve.routes.program import Formulation
from locant.solve.searches.found import Found

_OPTIONS_WORTH_CUTS = 2_000
_HEURISTIC_GAP = 0.05
_LOOSE = 0.003


def program_routes(lowered: Lowered) -> list[Route]:
    draft = lowered.finite_draft()
    compact, lazy = Formulation(lowered, draft, is_conic=True), Formulation(lowered, draft, is_lazy=True)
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
    options = sum(len(term.curve.level) for term in draft.terms if isinstance(term, Nearest))
    if options > _OPTIONS_WORTH_CUTS or any(isinstance(term, Bent) for term in draft.terms):
        routes.reverse()
    return [*routes, stopped_early(routes[0])]


def stopped_early(route: Route) -> Route:
    def run(watch: Watch) -> Outcome:
        return route.run(replace(watch, gap=max(watch.gap, _HEURISTIC_GAP)))

    return Route("heuristic", f"the program, stopped at a gap of {_HEURISTIC_GAP:.0%}", run, check=route.check)


def _searches(
    problem: Median | Center | Cover,
) -> tuple[str, str, Callable[[Any, Watch], Found], Callable[[Any, Watch], Found]]:
    if isinstance(problem, Median):
        from locant.solve.searches.median import median_heuristic, solve_median

        name = "plant location" if problem.opening.any() else "a median problem"
        return (
            name,
            "Lagrangian bounds, fixing by reduced costs, and branching on sites",
            solve_median,
            median_heuristic,
        )
    if isinstance(problem, Center):
        from locant.solve.searches.center import center_heuristic, solve_center

        return (
            "a center problem",
            "bisection on the radius, over set covers of few clients",
            solve_center,
            center_heuristic,
        )
    from locant.solve.searches.cover import cover_heuristic, solve_cover

    return "a covering problem", "dominance, local search, and a program on what is left", solve_cover, cover_heuristic


def site_outcome(lowered: Lowered, found: Found) -> Outcome:
    outcome = Outcome(bound=found.bound)
    if found.opened is not None:
        values = np.zeros(lowered.draft.size)
        values[all_sites(lowered).atoms] = found.opened
        plan = lowered.plan(values)
        outcome.offer(Outcome(plan, lowered.task.cost(plan)))
        if math.isclose(outcome.cost, found.value, rel_tol=1e-9, abs_tol=1e-9):
            outcome.bound += outcome.cost - found.value
    return outcome


def classic_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem = find_classic(lowered)
    name, summary, exact, heuristic = _searches(problem)
    is_constrained = isinstance(problem, Median) and (
        len(problem.rules.rows) or np.isinf(problem.clients.fallback).any()
    )

    def searched(search: Callable[[Any, Watch], Found], watch: Watch) -> Outcome:
        return site_outcome(lowered, search(problem, watch))

    def run(search: Callable[[Any, Watch], Found], watch: Watch) -> Outcome:
        if not is_constrained:
            best = searched(search, watch)
        else:
            # The search ignores side rows and is slow on tight covers. Where they do not bind, it is still the best.
            best = searched(heuristic, watch.inner(seconds=watch.remaining() / 4))
            if search is exact and best.plan is not None and 0 < best.cost - best.bound < _LOOSE * abs(best.cost):
                again = searched(exact, watch.inner(seconds=watch.remaining() / 2))
                best.offer(again)
                best.bound = max(best.bound, again.bound)
            watch.report(best.cost, best.bound)
        is_enough = best.plan is not None and (search is heuristic or not is_constrained)
        if is_enough or watch.expired() or watch.settled(best.cost, best.bound):
            return best
        limits = watch if search is exact else replace(watch, gap=max(watch.gap, _HEURISTIC_GAP))
        return Formulation(lowered, lowered.finite_draft(), is_lazy=True).run(limits, best)

    if is_constrained:
        name, summary = f"{name} with side constraints", f"{summary}; or Benders cuts, if a side constraint binds"
    rough = Route("heuristic", "a greedy plan, improved by local search", partial(run, heuristic))
    return name, [Route("search", summary, partial(run, exact)), rough]
