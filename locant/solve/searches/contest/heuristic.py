"""Good plans without a proof.

The starts are Kochetov's (2011): a median-like plan, then the firms answering each other in turn. A variable
neighbourhood search follows. It keeps all but a few of the plan's sites and lets the exact tree choose the rest, so it
serves every goal and obeys any rules.
"""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.solve.searches.contest.jit import SLICE
from locant.solve.searches.contest.match import Match
from locant.solve.searches.contest.rules import keeping, most_added

_TURNS = 12


def start(match: Match, feasible: Array) -> None:
    game, leader = match.game, match.referee.leader
    best = plan = leader.climbed(feasible, _median_worth(match))
    verdict = match.judge(plan, -math.inf)
    payoff, seen = verdict.payoff, {plan.tobytes()}
    for _ in range(_TURNS):
        plan = leader.good_plan(plan, game.ours.rival.nearest(verdict.answer), game.ours.weight)
        if plan.tobytes() in seen:
            break
        seen.add(plan.tobytes())
        verdict = match.judge(plan, math.inf)
        if verdict.payoff > payoff:
            best, payoff = plan, verdict.payoff
    _confirm(match, best, payoff)


def _median_worth(match: Match) -> Array:
    """What a client is worth to each site if the follower opens at random: it falls with distance, as a median's."""
    ours, follower = match.game.ours, match.game.follower
    own, rival = ours.own.lists, ours.rival.lists
    client, span = ragged.owners(own.ptr), 2 * ours.own.sites + 2
    keys = ragged.owners(rival.ptr) * span + rival.rank
    nearer = np.searchsorted(keys, client * span + own.rank) - rival.ptr[client]
    closed = 1 - min(0.5, most_added(follower) / max(1, len(follower.free)))
    return ours.weight[client] * closed**nearer


def improve(match: Match, work: float) -> None:
    """Frees one site at a time, then more, until that fails for long enough or the work is spent."""
    random, stop = np.random.default_rng(match.watch.seed % 2**32), match.work + work
    assert match.plan is not None
    plan, payoff, failures = match.plan, match.payoff, 0
    while match.work < stop and match.floor(payoff) < match.ceiling:
        members = np.flatnonzero(plan & ~match.game.leader.required)
        freed = 1 + failures // max(1, len(members))
        if freed > min(4, max(1, len(members) - 1)):
            break
        kept = plan.copy()
        if len(members):
            kept[_neighbours(match, members, members[failures % len(members)], freed, random)] = False
        better = _best_with(match, kept, payoff)
        if better is not None:
            (plan, payoff), failures = better, 0
            continue
        failures += 1
        if payoff > match.payoff and failures >= len(members):
            _confirm(match, plan, payoff)
            plan, payoff = match.plan, match.payoff
    _confirm(match, plan, payoff)


def _neighbours(match: Match, members: Array, centre: int, count: int, random: np.random.Generator) -> Array:
    """The centre and some other members, most likely those that its clients would turn to next."""
    side = match.game.ours.own
    sites = np.arange(side.sites)
    served = side.nearest(sites == centre) <= side.nearest(np.isin(sites, members))
    ptr, client, rank = side.reach
    closeness = ragged.total(served[client] / rank, ptr.astype(np.int64))[members]
    key = (closeness + 0.05 * closeness.mean() + 1e-9) * random.exponential(size=len(members))
    return members[np.argsort(np.where(members == centre, -np.inf, -key))[:count]]


def _best_with(match: Match, kept: Array, payoff: float) -> tuple[Array, float] | None:
    match.start_tree(keeping(match.game.leader, kept))
    better, finished, stop = None, False, match.work + 3 * SLICE
    while not finished and match.work < stop:
        finished, plan = match.advance(match.floor(payoff))
        if plan is not None and (guess := match.judge(plan, math.inf).payoff) > payoff:
            better, payoff = (plan, guess), guess
    return better


def _confirm(match: Match, plan: Array, guess: float) -> None:
    if guess > match.payoff:
        match.judge(plan, match.payoff)
