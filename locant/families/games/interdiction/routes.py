"""The routes for interdiction."""

from locant.compiler.lowering.task import Lowered
from locant.engines.route import Route
from locant.families.games.duel import Duel
from locant.families.games.interdiction.match import find_interdiction


def interdiction_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    found = find_interdiction(lowered)
    from locant.families.games.interdiction.search import interdiction_heuristic, solve_interdiction, why_no_search

    duel = Duel(lowered, found.problem, found.answer, found.offset)
    can_search = why_no_search(found.problem) is None
    return "interdiction with fortification", duel.routes(solve_interdiction, interdiction_heuristic, can_search)
