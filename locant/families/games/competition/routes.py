"""The routes for a contest."""

from locant.compiler.lowering.task import Lowered
from locant.engines.route import Route
from locant.families.games.competition.match import find_contest
from locant.families.games.duel import Duel

_CONTESTS = {
    "worst_case": "a zero-sum contest for clients",
    "regret": "a contest for clients, by least regret",
    "stackelberg": "a Stackelberg contest for clients",
}


def contest_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem, offset, rival = find_contest(lowered)
    from locant.families.games.competition.search import contest_heuristic, solve_contest, why_no_search

    duel = Duel(lowered, problem, lambda opened, answer: rival.answer(opened, answer[: len(rival.twin)]), offset)
    return _CONTESTS[problem.goal], duel.routes(solve_contest, contest_heuristic, why_no_search(problem) is None)
