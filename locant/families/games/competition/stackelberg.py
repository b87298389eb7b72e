"""The Stackelberg game: a tree over the leader's plans, bounded by what they win against the required rivals alone.

A plan x beats the floor only if some answer leaves it more than the floor and is as good for the follower as every
other. The best of a few recent answers stands in for "every other" (the rows of Gentile, Pessoa, Poss and Roboredo,
2018), which refutes most plans without the follower's optimum.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.coverage import (
    COVERED,
    FEASIBLE,
    RECORD,
    STAKE,
    Covering,
    begin,
    crown,
    maximise,
    nearest,
    step,
    won,
)
from locant.families.games.competition.game import NOISE, TIE, Game
from locant.families.games.competition.shares import UNREACHED, RankedShare, SiteReach
from locant.families.games.competition.tree import DEPTH, FINISHED, FOUND, PAUSED, STAGE, WORK
from locant.runtime.jit import Record, kernel

_RECENT = 16


@dataclass(frozen=True, eq=False)
class Exposure(Record):
    """The leader's share under one plan, as answers vary."""

    weight: Array
    own: Array
    rival_reach: SiteReach
    rival: Array


@dataclass(frozen=True, eq=False)
class Recent(Record):
    leader_reach: SiteReach
    """The leader's sites, among the follower's clients."""
    ranks: Array
    """For each of the last few best answers, the rank at which it reaches each of those clients."""
    used: Array


def new_exposure(ours: RankedShare) -> Exposure:
    own, rival = np.zeros((2, len(ours.weight)), dtype=np.int32)
    return Exposure(ours.weight, own, ours.rival.reach, rival)


def new_recent(game: Game) -> Recent:
    assert game.theirs is not None
    ranks = np.full((_RECENT, len(game.theirs.weight)), UNREACHED, dtype=np.int32)
    return Recent(game.theirs.rival.reach, ranks, np.zeros(_RECENT, dtype=np.int64))


@kernel(regroups=True)
def kindest(follow: Covering, exposure: Exposure, enough: float, work: int) -> bool:
    """Among the answers that tie with `enough` or beat it, raises the record, which here is the leader's share."""
    tree, least = follow.tree, enough * (1 - TIE)
    stop = tree.at[WORK] + work
    while tree.at[WORK] < stop:
        depth = tree.at[DEPTH]
        nearest(exposure.rival_reach, tree.opened, exposure.rival)
        share = won(exposure.weight, exposure.own, exposure.rival)
        tree.at[WORK] += len(exposure.own)
        if share > follow.state[RECORD] and follow.state[FEASIBLE] > 0 and follow.level[COVERED, depth] >= least:
            crown(follow, share)
        if share <= follow.state[RECORD]:  # more sites only take more
            tree.count[depth] = 0
        if not step(follow, least * (1 - NOISE) - 1e-300):
            return True
    return False


def _may_beat(follow: Covering, exposure: Exposure, recent: Recent, floor: float, work: int) -> bool:
    """False only if the plan's payoff is proved to be at most the floor."""
    enough, best, oldest = 0.0, 0, 0
    for k in range(len(recent.used)):
        value = won(follow.weight[STAKE], recent.ranks[k], follow.bar)
        if value > enough:
            enough, best = value, k
        if recent.used[k] < recent.used[oldest]:
            oldest = k
    recent.used[best] = follow.tree.at[WORK]
    while True:
        begin(follow)
        follow.state[RECORD] = floor
        if not kindest(follow, exposure, enough, work):
            return True
        if follow.state[RECORD] <= floor:
            return False
        begin(follow)
        follow.state[RECORD] = enough
        if not maximise(follow, work) or follow.state[RECORD] <= enough:
            return True
        enough = follow.state[RECORD]
        nearest(follow.reach, follow.champion, recent.ranks[oldest])
        recent.used[oldest] = follow.tree.at[WORK]


@kernel(regroups=True)
def next_hopeful(lead: Covering, follow: Covering, exposure: Exposure, recent: Recent, floor: float, work: int) -> int:
    """Walks on to the next plan that it cannot refute."""
    at, follow_at = lead.tree.at, follow.tree.at
    stop = at[WORK] + follow_at[WORK] + work
    while at[WORK] + follow_at[WORK] < stop:
        if at[STAGE] == 0 and lead.state[FEASIBLE] > 0 and lead.level[COVERED, at[DEPTH]] > floor:
            at[STAGE] = 1
            nearest(lead.reach, lead.tree.opened, exposure.own)
            nearest(recent.leader_reach, lead.tree.opened, follow.bar)
            if _may_beat(follow, exposure, recent, floor, work):
                return FOUND
        if not step(lead, floor):
            return FINISHED
    return PAUSED
