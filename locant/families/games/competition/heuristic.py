"""Good plans without a proof.

The starts are Kochetov's (2011): a median-like plan, then the firms answering each other in turn. A variable
neighbourhood search follows. It keeps all but a few of the plan's sites and lets the exact tree choose the rest, so it
serves every goal and obeys any rules.
"""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent
from locant.families.games.competition.leader import LeaderSearch
from locant.families.games.competition.rules import keeping, most_added
from locant.families.games.play import Play
from locant.runtime.jit import SLICE

_TURNS = 12
_TIME_TO_CONFIRM = 0.75
"""Once less than this fraction of the time is left, every new favourite gets an exact answer."""


def find_good_plan(search: LeaderSearch, feasible: Array, work: float) -> None:
    """Leaves a plan with a proved answer in the search's incumbent. Raises `OutOfTime`."""
    game, leader, favourite = search.game, search.oracle.leader, _new_favourite(search)
    plan = leader.climbed(feasible, _median_worth(search))
    seen: set[bytes] = set()
    while len(seen) < _TURNS and plan.tobytes() not in seen:
        seen.add(plan.tobytes())
        favourite.offer(play := search.judge(plan, math.inf))
        plan, _ = leader.best_plan(plan, game.ours.rival.nearest(play.answer), game.ours.weight, -math.inf)
    _improve(search, favourite, work)


def _new_favourite(search: LeaderSearch) -> Incumbent[Play]:
    """An incumbent that takes guessed answers at their word."""
    favourite = Incumbent[Play](lambda play: play.cost, search.limits.inner(), step=search.best.step)
    favourite.prove(-search.game.ceiling)
    return favourite


def _median_worth(search: LeaderSearch) -> Array:
    """What a client is worth to each site if the follower opens at random: it falls with distance, as a median's."""
    ours, follower = search.game.ours, search.game.follower
    own, rival = ours.own.lists, ours.rival.lists
    client, span = ragged.owners(own.ptr), 2 * ours.own.sites + 2
    keys = ragged.owners(rival.ptr) * span + rival.rank
    nearer = np.searchsorted(keys, client * span + own.rank) - rival.ptr[client]
    closed = 1 - min(0.5, most_added(follower) / max(1, len(follower.free)))
    return ours.weight[client] * closed**nearer


def _improve(search: LeaderSearch, favourite: Incumbent[Play], work: float) -> None:
    """Frees one site at a time, then more, until that fails for long enough or the work is spent."""
    random, stop, failures = np.random.default_rng(search.limits.seed % 2**32), search.work + work, 0
    confirm_below = search.limits.remaining() * _TIME_TO_CONFIRM
    while search.work < stop:
        assert favourite.plan is not None
        plan = favourite.plan.opened
        members = np.flatnonzero(plan & ~search.game.leader.required)
        freed = 1 + failures // max(1, len(members))
        if freed > min(4, max(1, len(members) - 1)) or favourite.is_settled:
            break
        kept = plan.copy()
        if len(members):
            kept[_neighbours(search, members, members[failures % len(members)], freed, random)] = False
        _try_all_with(search, favourite, kept)
        failures = failures + 1 if favourite.plan.opened is plan else 0
        if failures >= len(members) or search.limits.remaining() < confirm_below:
            favourite = _confirmed(search, favourite)
    _confirmed(search, favourite)


def _neighbours(search: LeaderSearch, members: Array, centre: int, count: int, random: np.random.Generator) -> Array:
    """The centre and some other members, most likely those that its clients would turn to next."""
    side = search.game.ours.own
    sites = np.arange(side.sites)
    served = side.nearest(sites == centre) <= side.nearest(np.isin(sites, members))
    closeness = ragged.total(served[side.reach.client] / side.reach.rank, side.reach.ptr)[members]
    key = (closeness + 0.05 * closeness.mean() + 1e-9) * random.exponential(size=len(members))
    return members[np.argsort(np.where(members == centre, -np.inf, -key))[:count]]


def _try_all_with(search: LeaderSearch, favourite: Incumbent[Play], kept: Array) -> None:
    search.start_tree(keeping(search.game.leader, kept))
    finished, stop = False, search.work + 3 * SLICE
    while not finished and search.work < stop:
        finished, plan = search.advance(-favourite.cutoff)
        if plan is not None:
            favourite.offer(search.judge(plan, math.inf))


def _confirmed(search: LeaderSearch, favourite: Incumbent[Play]) -> Incumbent[Play]:
    """Replaces the favourite, whose cost may be a guess, with the best plan that has a proved answer."""
    play, to_beat = favourite.plan, search.best.value if search.best.is_proved else math.inf
    if play is not None and not play.is_proved and play.cost < to_beat:
        search.judge(play.opened, -to_beat)
    assert search.best.plan is not None
    favourite = _new_favourite(search)
    favourite.offer(search.best.plan)
    return favourite
