"""The routes for ordered medians in continuous space."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.parts import Structure
from locant.data.ragged import Array
from locant.engines.anywhere.programs import conic_routes
from locant.engines.family import Match
from locant.engines.incumbent import Found
from locant.engines.placement import in_space, placement_outcome
from locant.engines.route import Outcome, Route
from locant.families.ordered.match import find_ordered
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_PAIRS_FOR_CONES = 30
_Method = Callable[[OrderedMedian, Limits], Found[Array]]


def matched(parts: Structure) -> Match:
    pooled = parts.lowered
    problem, offset = find_ordered(pooled)
    run = partial(_run, pooled, problem, offset)
    if problem.count == 1 and np.isinf(problem.cap).all() and problem.ranks[0] == problem.ranks[-1]:
        return Match(
            "a Weber problem",
            [Route("search", "descent to the best point, proved by a dual bound", partial(run, _weber))],
        )
    from locant.families.ordered import search
    from locant.families.ordered.candidates import why_no_candidates
    from locant.families.ordered.columns.tree import why_no_columns

    routes = [
        Route(
            "search", "local search, then the exact method that suits the weights", partial(run, search.solve_ordered)
        )
    ]
    # Pricing can stall on ties, or beyond the plane. A tiny cone program does not.
    if len(problem.weight) * problem.count <= threshold(_PAIRS_FOR_CONES, 0):
        routes[:0] = routes[0].briefly("one cone program"), conic_routes(pooled.task)[1]
    if why_no_candidates(problem) is None:
        routes.append(
            Route("candidates", "a discrete search over a dominating set", partial(run, search.solve_by_candidates))
        )
    if why_no_columns(problem) is None:
        routes.append(
            Route("columns", "branch-and-price over clusters of clients", partial(run, search.solve_by_columns))
        )
    return Match(
        "an ordered median",
        [*routes, Route("heuristic", "local search from several starts", partial(run, search.ordered_heuristic))],
    )


def _run(pooled: Lowered, problem: OrderedMedian, offset: float, method: _Method, limits: Limits) -> Outcome:
    """A method's gap is a share of the ordered sum. If the offset cancels part of that, it runs again, finer."""

    def solved(gap: float) -> Outcome:
        shifted = replace(limits, gap=gap, listener=lambda value, bound: limits.report(value + offset, bound + offset))
        found = method(problem, in_space(shifted))
        return placement_outcome(pooled, Found(found.plan, found.value + offset, found.bound + offset), offset)

    best, asked = solved(limits.gap), in_space(limits)
    total = best.cost - offset
    if asked.settled(total, best.bound - offset) and not asked.settled(best.cost, best.bound) and total > 0:
        best.offer(finer := solved(0.5 * limits.gap * abs(best.cost) / total))
        best.bound = max(best.bound, finer.bound)
    return best


def _weber(problem: OrderedMedian, limits: Limits) -> Found[Array]:
    from locant.families.weber import solve_weber

    found = solve_weber(problem.norm, problem.points, problem.weight * problem.ranks[0], problem.region, limits)
    return Found(found.position[None], found.value, found.bound)
