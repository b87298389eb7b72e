"""The entry points. Small games go to the table, which compiles nothing."""

import contextlib
import math
from dataclasses import replace

from locant.engines.incumbent import Found
from locant.families.games.competition import heuristic
from locant.families.games.competition.game import Game
from locant.families.games.competition.leader import LeaderSearch
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.rules import most_added, packed
from locant.families.games.competition.table import solve_by_table
from locant.families.games.play import Play
from locant.runtime.limits import Limits, OutOfTime

_MOST_OPEN = 40
_WORK_BEFORE_PROOF = 100_000_000
_HEURISTIC_WORK = 3_000_000_000


def why_no_search(problem: Contest) -> str | None:
    """The search is right under any rules, but its bounds rest on a count or a budget that allows few sites."""
    if most_added(packed(problem.leader)) > _MOST_OPEN:
        return f"no count or budget holds the leader to {_MOST_OPEN} new sites or fewer"
    if problem.goal == "regret" and most_added(packed(problem.follower)) > _MOST_OPEN:
        return f"no count or budget holds the follower to {_MOST_OPEN} new sites or fewer"
    return None


def solve_contest(problem: Contest, limits: Limits) -> Found[Play]:
    return _play(problem, limits, exact=True)


def contest_heuristic(problem: Contest, limits: Limits) -> Found[Play]:
    """A good plan, its answer proved if time allows. Its only bound is the infinite one of a game with no plan."""
    return _play(problem, limits, exact=False)


def _play(problem: Contest, limits: Limits, exact: bool) -> Found[Play]:
    if limits.expired():
        return Found()
    game = Game.of(problem)
    if (found := solve_by_table(game)) is not None:
        found = found if exact or found.plan is None else replace(found, bound=-math.inf)
        limits.report(found.value, found.bound)
        return found

    search = LeaderSearch(problem, game, limits)
    if exact:
        search.best.prove(-game.ceiling)
    with contextlib.suppress(OutOfTime):
        feasible = search.oracle.first_plan()
        if feasible is None:
            return Found(bound=math.inf)
        heuristic.find_good_plan(search, feasible, _WORK_BEFORE_PROOF if exact else _HEURISTIC_WORK)
        if exact:
            search.prove()
    return search.result()
