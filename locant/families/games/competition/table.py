"""Small games, by their whole payoff table: a row for each plan and a column for each answer. Needs no compiling."""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.games.competition.game import TIE, Game, regret_payoff
from locant.families.games.competition.rules import FirmRules, matrix
from locant.families.games.competition.shares import UNREACHED, FirmLists, RankedShare
from locant.families.games.play import Play
from locant.runtime.thresholds import threshold

_MOST_CELLS = 4_000_000
"""For any one array."""
_MOST_PRODUCTS = 3_000_000_000


def solve_by_table(game: Game) -> Found[Play] | None:
    """None if the table would be too large."""
    markets = [game.ours] if game.theirs is None else [game.ours, game.theirs]
    entries = max(1, *(max(len(each.own.lists.site), len(each.weight)) for each in markets))
    plans = _every_plan(game.leader, _MOST_CELLS // entries)
    answers = None if plans is None else _every_plan(game.follower, _MOST_CELLS // entries)
    most = min(_MOST_CELLS, threshold(_MOST_PRODUCTS, 0) // entries)
    if plans is None or answers is None or len(plans) * len(answers) > most:
        return None
    if not len(plans) or not len(answers):
        return Found(bound=math.inf)
    share = _shares(game.ours, plans, answers)
    if game.theirs is not None:
        theirs = _shares(game.theirs, answers, plans).T
        reply = np.where(theirs >= theirs.max(axis=1, keepdims=True) * (1 - TIE), share, -np.inf).argmax(axis=1)
    best = share.max(axis=0) if game.goal == "regret" else np.zeros(len(answers))
    payoff = share - best
    if game.theirs is None:
        reply = payoff.argmin(axis=1)
    plan = int(payoff[np.arange(len(plans)), reply].argmax())
    answer = reply[plan]
    value = float(share[plan, answer])
    cost = 0.0 - (regret_payoff(value, float(best[answer])) if game.goal == "regret" else value)
    used = np.unique(reply) if game.theirs is not None else _refuting(payoff, reply, plan)
    return Found(Play(plans[plan], answers[answer], cost, pool=tuple(answers[used])), cost, cost)


def _every_plan(rules: FirmRules, most: int) -> Array | None:
    """A row of truth values for each plan, or None if too many turn up on the way."""
    most = min(most, _MOST_CELLS // max(1, len(rules.limit), len(rules.required)))
    if len(rules.limit) * len(rules.required) > _MOST_CELLS:
        return None
    coefs = matrix(rules, np.arange(len(rules.limit))).T[rules.free]
    relief = np.cumsum(np.minimum(coefs, 0)[::-1], axis=0)[::-1]  # the most that this site and later ones can give back
    plans, slack = rules.required[None, :].copy(), rules.limit[None, :]
    for site, coef, hope in zip(rules.free, coefs, relief):
        fits = (slack - np.maximum(coef, 0) >= hope * (1 + 1e-12)).all(axis=1)
        grown = plans[fits]
        grown[:, site] = True
        plans, slack = np.concatenate([plans, grown]), np.concatenate([slack, slack[fits] - coef])
        if len(plans) > most:
            return None
    return plans[(slack >= 0).all(axis=1)]


def _shares(ranked_share: RankedShare, own: Array, rival: Array) -> Array:
    """One product: which entry of its list each client turns to, by what that entry is worth against each rival."""
    lists = ranked_share.own.lists
    client = ragged.owners(lists.ptr)
    turns_to = _nearest(ranked_share.own, own)[:, client] == lists.rank
    worth = (lists.rank < _nearest(ranked_share.rival, rival)[:, client]) * ranked_share.weight[client]
    return turns_to.astype(np.float64) @ worth.T


def _nearest(side: FirmLists, plans: Array) -> Array:
    best = np.full((len(plans), len(side.lists.ptr) - 1), UNREACHED, dtype=np.int32)
    ptr, client, rank = side.reach.ptr, side.reach.client, side.reach.rank
    for site in np.flatnonzero(plans.any(axis=0)):
        span = slice(ptr[site], ptr[site + 1])
        cells = np.ix_(plans[:, site], client[span])
        best[cells] = np.minimum(best[cells], rank[span])
    return best


def _refuting(payoff: Array, reply: Array, winner: int) -> Array:
    """A few answers that hold every plan to the winner's payoff."""
    used = [reply[winner]]
    held, target = payoff[:, used[0]].copy(), payoff[winner, used[0]]
    while held.max() > target:
        used.append(reply[held.argmax()])
        np.minimum(held, payoff[:, used[-1]], out=held)
    return np.array(used)
