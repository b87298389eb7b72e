"""The routes for a contest."""

from locant.compiler.structure.parts import Structure
from locant.data.ragged import Array
from locant.engines.family import Match
from locant.families.games.competition.match import find_contest
from locant.families.games.duel import Duel

_CONTESTS = {
    "worst_case": "a zero-sum contest for clients",
    "regret": "a contest for clients, by least regret",
    "stackelberg": "a Stackelberg contest for clients",
}


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    problem, offset, rival = find_contest(lowered)
    from locant.families.games.competition.cuts import master, solve_by_cuts
    from locant.families.games.competition.search import contest_heuristic, solve_contest, why_no_search

    def answer(opened: Array, picked: Array) -> Array:
        return rival.answer(opened, picked[: len(rival.twin)])

    duel = Duel(lowered, problem, answer, offset, master, solve_by_cuts)
    return Match(_CONTESTS[problem.goal], duel.routes(solve_contest, contest_heuristic, why_no_search(problem) is None))
