"""Good attacks, found by greedy growth from several starts at once and then by swaps. They heed only the budgets."""

from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.engines.local_search import descend
from locant.engines.rulebook import Rulebook
from locant.families.games.interdiction.damage import Damage
from locant.runtime.limits import Limits

_STARTS = 8


def greedy_attacks(damage: Damage, rules: Rulebook, enough: float, limits: Limits) -> Array:
    """Attacks as columns, the best first. They are not polished if one already costs `enough`."""
    attacks = _grown(damage, rules, _seeds(damage, rules))
    costs = damage.costs(attacks)
    attacks = attacks[:, np.argsort(-costs, kind="stable")]
    if costs.max() < enough:
        attacks[:, 0] = descend(rules, attacks[:, 0], partial(_gains, damage), limits)
    return attacks


def _seeds(damage: Damage, rules: Rulebook) -> Array:
    """The required sites alone, and with each of the sets that promise most for their price."""
    required = rules.rules.required[:, None]
    promise = damage.weight / np.sqrt(damage.tally(rules.price))
    seeds = np.hstack([required, required | damage.sites_of(np.argsort(-promise)[: _STARTS - 1])])
    return seeds[:, (seeds.T @ rules.spend <= rules.budget).all(axis=1)]


def _grown(damage: Damage, rules: Rulebook, attacks: Array) -> Array:
    """A site is credited with part of each set that it brings nearer to being lost."""
    each, weight, price = np.arange(attacks.shape[1]), damage.weight[:, None], rules.price[:, None]
    spend = rules.spend[:, None]
    while True:
        room = rules.budget - attacks.T @ rules.spend
        fits = ~attacks & (spend <= room).all(axis=2)
        if not fits.any():
            return attacks
        missing = np.maximum(damage.tally(~attacks), 1.0)
        within_reach = damage.within_reach(~attacks, rules.spend, room.T)
        score = fits * damage.spread(within_reach * weight / (missing * missing)) / price
        site = score.argmax(axis=0)
        grows = score[site, each] > 0
        if not grows.any():
            return attacks
        attacks[site[grows], each[grows]] = True


def _gains(damage: Damage, attack: Array, leaving: Array, entering: Array) -> Array:
    """Dropping a site gains nothing, so the last column is left at zero."""
    missing = damage.tally(~attack[:, None] | (np.arange(len(attack))[:, None] == leaving))
    kept = damage.weight @ (missing == 0)
    after = kept + damage.spread(damage.weight[:, None] * (missing == 1))[entering[:-1]]
    gain = np.zeros((len(leaving), len(entering)))
    gain[:, :-1] = after.T * (1 - 1e-12) - kept[-1]
    return gain
