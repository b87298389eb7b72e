"""The entry points. Small games go to the table, which compiles nothing."""

import contextlib
import math
from dataclasses import replace

from locant.engines.found import Played
from locant.families.games.competition import heuristic
from locant.families.games.competition.game import Game
from locant.families.games.competition.play import Match
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.rules import most_added, packed
from locant.families.games.competition.table import solve_by_table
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


def solve_contest(problem: Contest, limits: Limits) -> Played:
    return _play(problem, limits, exact=True)


def contest_heuristic(problem: Contest, limits: Limits) -> Played:
    """A good plan, its answer proved if time allows. Its only bound is the infinite one of a game with no plan."""
    played = _play(problem, limits, exact=False)
    return played if played.bound == math.inf else replace(played, bound=-math.inf)


def _play(problem: Contest, limits: Limits, exact: bool) -> Played:
    if limits.expired():
        return Played()
    game = Game.of(problem)
    if (played := solve_by_table(game)) is not None:
        limits.report(played.value, played.bound if exact else -math.inf)
        return played

    match = Match(problem, game, limits)
    with contextlib.suppress(OutOfTime):
        feasible = match.referee.first_plan()
        if feasible is None:
            return Played(bound=math.inf)
        heuristic.start(match, feasible)
        heuristic.improve(match, _WORK_BEFORE_PROOF if exact else _HEURISTIC_WORK)
        if exact:
            match.prove()
    return match.result()
