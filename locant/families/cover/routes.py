"""The routes for covering."""

from functools import partial

from locant.compiler.structure.parts import Structure
from locant.engines.family import Match, site_routes
from locant.families.cover.match import find_cover


def matched(parts: Structure) -> Match | None:
    if (problem := find_cover(parts)) is None:
        return None
    from locant.families.cover.search import cover_heuristic, solve_cover

    summary = "dominance, local search, and a program on what is left"
    searches = partial(solve_cover, problem), partial(cover_heuristic, problem)
    return Match("a covering problem", site_routes(parts.lowered, summary, *searches))
