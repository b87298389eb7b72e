"""Good plans without a proof.

The starts are Kochetov's (2011): a median-like plan, then the firms answering each other in turn. A variable
neighbourhood search follows. It keeps all but a few of the plan's sites and lets the exact tree choose the rest, so it
serves every goal and obeys any rules.
"""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.competition.play import Match
from locant.families.games.competition.referee import Verdict
from locant.families.games.competition.rules import keeping, most_added
from locant.runtime.jit import SLICE

_TURNS = 12
_TIME_TO_CONFIRM = 0.75
"""Once less than this fraction of the time is left, every new favourite gets an exact answer."""


def start(match: Match, feasible: Array) -> None:
    game, leader = match.game, match.referee.leader
    plan = leader.climbed(feasible, _median_worth(match))
    seen: set[bytes] = set()
    while len(seen) < _TURNS and plan.tobytes() not in seen:
        seen.add(plan.tobytes())
        verdict = _consider(match, plan)
        plan, _ = leader.best_plan(plan, game.ours.rival.nearest(verdict.answer), game.ours.weight, -math.inf)


def _consider(match: Match, plan: Array) -> Verdict:
    verdict = match.judge(plan, math.inf)
    if match.favourite is None or verdict.payoff > match.favourite[1].payoff:
        match.favourite = plan, verdict
    return verdict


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
    random, stop, failures = np.random.default_rng(match.limits.seed % 2**32), match.work + work, 0
    confirm_below = match.limits.remaining() * _TIME_TO_CONFIRM
    while match.work < stop:
        assert match.favourite is not None
        plan, verdict = match.favourite
        members = np.flatnonzero(plan & ~match.game.leader.required)
        freed = 1 + failures // max(1, len(members))
        if freed > min(4, max(1, len(members) - 1)) or match.floor(verdict.payoff) >= match.ceiling:
            break
        kept = plan.copy()
        if len(members):
            kept[_neighbours(match, members, members[failures % len(members)], freed, random)] = False
        _try_all_with(match, kept)
        failures = failures + 1 if match.favourite[0] is plan else 0
        if failures >= len(members) or match.limits.remaining() < confirm_below:
            _confirm(match)
    _confirm(match)


def _neighbours(match: Match, members: Array, centre: int, count: int, random: np.random.Generator) -> Array:
    """The centre and some other members, most likely those that its clients would turn to next."""
    side = match.game.ours.own
    sites = np.arange(side.sites)
    served = side.nearest(sites == centre) <= side.nearest(np.isin(sites, members))
    closeness = ragged.total(served[side.reach.client] / side.reach.rank, side.reach.ptr)[members]
    key = (closeness + 0.05 * closeness.mean() + 1e-9) * random.exponential(size=len(members))
    return members[np.argsort(np.where(members == centre, -np.inf, -key))[:count]]


def _try_all_with(match: Match, kept: Array) -> None:
    match.start_tree(keeping(match.game.leader, kept))
    finished, stop = False, match.work + 3 * SLICE
    while not finished and match.work < stop:
        assert match.favourite is not None
        finished, plan = match.advance(match.floor(match.favourite[1].payoff))
        if plan is not None:
            _consider(match, plan)


def _confirm(match: Match) -> None:
    """Replaces the favourite, whose payoff may be a guess, with the best plan that has a proved answer."""
    assert match.favourite is not None
    plan, verdict = match.favourite
    if not verdict.proved and verdict.payoff > match.payoff:
        match.judge(plan, match.payoff)
    assert match.plan is not None and match.verdict is not None
    match.favourite = match.plan, match.verdict
