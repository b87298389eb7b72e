"""The routes for linked covering."""

from functools import partial

from locant.compiler.structure.parts import Structure
from locant.engines.family import Match, placed_outcome
from locant.engines.route import Route
from locant.families.linked.match import find_linked


def matched(parts: Structure) -> Match:
    pooled = parts.lowered
    problem, offset = find_linked(pooled)
    from locant.families.linked.search import linked_heuristic, solve_linked, why_no_search

    run = partial(placed_outcome, pooled, problem, offset)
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
    return Match("linked covering", routes)
