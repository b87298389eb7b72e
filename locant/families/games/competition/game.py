"""A contest laid out for the search. Inside the package the leader maximises a payoff: minus its cost."""

from dataclasses import dataclass

import numpy as np

from locant.families.games.competition.problem import Contest
from locant.families.games.competition.rules import FirmRules, packed
from locant.families.games.competition.shares import RankedShare, ranked_share

TIE = 1e-9
"""The follower's shares are equal within this fraction."""
NOISE = 1e-13
"""What rounding may do to a sum of weights, as a fraction of it."""


@dataclass(frozen=True)
class Game:
    goal: str
    leader: FirmRules
    follower: FirmRules
    ours: RankedShare
    theirs: RankedShare | None

    @staticmethod
    def of(problem: Contest) -> "Game":
        leader, follower = problem.leader.allowed, problem.follower.allowed
        theirs = None
        if problem.goal == "stackelberg":
            if problem.theirs is None:
                raise ValueError("a Stackelberg contest needs the follower's share")
            theirs = ranked_share(problem.theirs, follower, leader)
        ours = ranked_share(problem.ours, leader, follower)
        return Game(problem.goal, packed(problem.leader), packed(problem.follower), ours, theirs)

    @property
    def ceiling(self) -> float:
        """No payoff is larger."""
        return 0.0 if self.goal == "regret" else float(np.sum(self.ours.weight))


def regret_payoff(share: float, best: float) -> float:
    return 0.0 if share >= best * (1 - NOISE) else share - best
