"""The routes for one decision maker."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.engines.formulation import Formulation
from locant.engines.found import Found, site_outcome
from locant.engines.general import HEURISTIC_GAP
from locant.engines.route import Outcome, Route
from locant.families.center.problem import Center
from locant.families.classic_match import find_classic
from locant.families.cover.problem import Cover
from locant.families.median.problem import Median
from locant.runtime.limits import Limits

_LOOSE = 0.003


def _searches(
    problem: Median | Center | Cover,
) -> tuple[str, str, Callable[[Any, Limits], Found], Callable[[Any, Limits], Found]]:
    if isinstance(problem, Median):
        from locant.families.median.search import median_heuristic, solve_median

        name = "plant location" if problem.opening.any() else "a median problem"
        return (
            name,
            "Lagrangian bounds, fixing by reduced costs, and branching on sites",
            solve_median,
            median_heuristic,
        )
    if isinstance(problem, Center):
        from locant.families.center.search import center_heuristic, solve_center

        return (
            "a center problem",
            "bisection on the radius, over set covers of few clients",
            solve_center,
            center_heuristic,
        )
    from locant.families.cover.search import cover_heuristic, solve_cover

    return "a covering problem", "dominance, local search, and a program on what is left", solve_cover, cover_heuristic


def classic_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem = find_classic(lowered)
    name, summary, exact, heuristic = _searches(problem)
    is_constrained = isinstance(problem, Median) and (
        len(problem.rules.rows) or np.isinf(problem.clients.fallback).any()
    )

    def searched(search: Callable[[Any, Limits], Found], limits: Limits) -> Outcome:
        return site_outcome(lowered, search(problem, limits))

    def run(search: Callable[[Any, Limits], Found], limits: Limits) -> Outcome:
        if not is_constrained:
            best = searched(search, limits)
        else:
            # The search ignores side rows and is slow on tight covers. Where they do not bind, it is still the best.
            best = searched(heuristic, limits.inner(seconds=limits.remaining() / 4))
            if search is exact and best.plan is not None and 0 < best.cost - best.bound < _LOOSE * abs(best.cost):
                again = searched(exact, limits.inner(seconds=limits.remaining() / 2))
                best.offer(again)
                best.bound = max(best.bound, again.bound)
            limits.report(best.cost, best.bound)
        is_enough = best.plan is not None and (search is heuristic or not is_constrained)
        if is_enough or limits.expired() or limits.settled(best.cost, best.bound):
            return best
        inner = limits if search is exact else replace(limits, gap=max(limits.gap, HEURISTIC_GAP))
        return Formulation(lowered, lowered.finite_graph(), is_lazy=True).run(inner, best)

    if is_constrained:
        name, summary = f"{name} with side constraints", f"{summary}; or Benders cuts, if a side constraint binds"
    rough = Route("heuristic", "a greedy plan, improved by local search", partial(run, heuristic))
    return name, [Route("search", summary, partial(run, exact)), rough]
