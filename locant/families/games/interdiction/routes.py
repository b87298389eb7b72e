"""The routes for interdiction."""

from locant.compiler.structure.parts import Structure
from locant.engines.family import Match
from locant.families.games.duel import Duel
from locant.families.games.interdiction.match import find_interdiction


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    found = find_interdiction(lowered)
    from locant.families.games.interdiction.cuts import master, solve_by_cuts
    from locant.families.games.interdiction.search import interdiction_heuristic, solve_interdiction, why_no_search

    duel = Duel(lowered, found.problem, found.answer, found.offset, master, solve_by_cuts)
    can_search = why_no_search(found.problem) is None
    return Match("interdiction with fortification", duel.routes(solve_interdiction, interdiction_heuristic, can_search))
