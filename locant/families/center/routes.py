"""The routes for the p-center."""

from functools import partial

from locant.compiler.structure.parts import Structure
from locant.engines.family import Match, site_routes
from locant.families.center.match import find_center


def matched(parts: Structure) -> Match | None:
    if (problem := find_center(parts)) is None:
        return None
    from locant.families.center.search import center_heuristic, solve_center

    summary = "bisection on the radius, over set covers of few clients"
    searches = partial(solve_center, problem), partial(center_heuristic, problem)
    return Match("a center problem", site_routes(parts.lowered, summary, *searches))
