"""Good attacks, found by greedy growth from several starts at once and then by swaps. They heed only the budgets."""

import numpy as np

from locant.data.ragged import Array
from locant.engines.rulebook import Rulebook
from locant.families.games.interdiction.damage import Damage

_STARTS = 8


def good_attacks(damage: Damage, rules: Rulebook, enough: float) -> Array:
    """Attacks as columns, the best first. They are not polished if one already costs `enough`."""
    attacks = _grown(damage, rules, _seeds(damage, rules))
    costs = damage.costs(attacks)
    attacks = attacks[:, np.argsort(-costs, kind="stable")]
    if costs.max() < enough:
        attacks[:, 0] = swapped(damage, rules, attacks[:, 0])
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


def swapped(damage: Damage, rules: Rulebook, attack: Array) -> Array:
    """Adds or exchanges one site at a time for as long as that raises the cost."""
    cost = damage.costs(attack)
    while len(attack):
        leaving = np.flatnonzero(attack & rules.is_free)
        parts = np.repeat(attack[:, None], len(leaving) + 1, axis=1)
        parts[leaving, np.arange(len(leaving))] = False
        missing = damage.tally(~parts)
        after = damage.weight @ (missing == 0) + damage.spread(damage.weight[:, None] * (missing == 1))
        fits = ~attack[:, None] & (rules.spend[:, None] <= rules.budget - parts.T @ rules.spend).all(axis=2)
        site, part = np.unravel_index(np.where(fits, after, -1.0).argmax(), after.shape)
        following = parts[:, part].copy()
        following[site] = True
        if not fits[site, part] or damage.costs(following) <= cost:
            break
        attack, cost = following, damage.costs(following)
    return attack
