"""Raises the Lagrangian bound by subgradient steps with momentum, aimed at the best plan's cost (Polyak 1969)."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.knapsack import Items
from locant.families.allocation.network import CLOSED, FREE, OPEN, PairNetwork
from locant.families.allocation.pricing import Market, bound_at, choose_sites
from locant.runtime.jit import Record, kernel

_MOMENTUM = 0.7
_SMALLEST_STRIDE = 0.002
_STEPS_TO_CHOOSE_SITES = 3_000
"""That knapsack is one among many, and splitting a site costs the bound far more than splitting a client."""


@dataclass(frozen=True, eq=False)
class Subgradients(Record):
    market: Market
    price: Array
    """Where a climb starts, and then the best that it found."""
    trial: Array
    slope: Array
    taken: Array
    """Room for the share of each site and pair that a rule names."""
    direction: Array
    openness: Array
    """How often each site was chosen on the way, the later steps counting for more."""
    flipped: Array
    """For each free site, the bound if it went against the choice at the best prices."""

    @staticmethod
    def of(net: PairNetwork) -> "Subgradients":
        sites, clients, pairs = len(net.opening), len(net.ptr) - 1, int(net.ptr[-1])
        first = ragged.grouped(net.site[:pairs], sites)
        market = Market(
            np.zeros(sites, dtype=np.int64),
            np.zeros(pairs, dtype=bool),
            np.zeros(sites + pairs),
            np.zeros(clients),
            Items.room_for(pairs, clients),
            first,
            first.copy(),
            np.zeros(sites),
            np.zeros(sites),
            np.arange(sites),
            Items.room_for(sites, sites, _STEPS_TO_CHOOSE_SITES),
            np.zeros(sites, dtype=bool),
        )
        price = np.zeros(len(net.ceiling))
        price[:clients] = ragged.least(net.cost[:pairs], net.ptr) + net.scale[:clients] / 2
        sizes = len(price), len(price), sites + pairs, len(price), sites, sites
        return Subgradients(market, np.minimum(price, net.ceiling), *map(np.zeros, sizes))


@kernel(regroups=True)
def climb(net: PairNetwork, ascent: Subgradients, target: float, cutoff: float, patience: int, steps: int) -> float:
    """The best bound. The stride halves whenever so many steps in a row bring none better."""
    price, trial, market = ascent.price, ascent.trial, ascent.market
    best, stride, idle, weights = -math.inf, 1.0, 0, 0.0
    for i in range(len(price)):
        trial[i], ascent.direction[i] = price[i], 0.0
    for j in range(len(net.opening)):
        ascent.openness[j] = 0.0
    for step in range(steps):
        bound = bound_at(net, market, trial, False)
        idle += 1
        if bound > best:
            best, idle = bound, 0
            for i in range(len(price)):
                price[i] = trial[i]
        if best >= cutoff:
            return best
        if idle >= patience:
            stride, idle = stride / 2, 0
        weights += step + 1
        _find_slope(net, ascent, step + 1.0)
        length = _turn(net, ascent)
        if length < 1e-18 * net.scale[0] or stride < _SMALLEST_STRIDE or best >= target:
            break
        for i in range(len(price)):
            move = stride * (target - bound) / length * net.scale[i] * ascent.direction[i]
            most = net.scale[i] + abs(trial[i]) if i < len(market.rebate) else math.inf
            trial[i] = min(trial[i] + max(-most, min(move, most)), net.ceiling[i])
    for j in range(len(net.opening)):
        ascent.openness[j] /= weights
    return max(best, _flip_each(net, ascent))


def _find_slope(net: PairNetwork, ascent: Subgradients, weight: float) -> None:
    market, bids, rules, sites = ascent.market, ascent.market.bids, net.rules, len(net.opening)
    for at in range(rules.ptr[len(rules.const)]):
        ascent.taken[rules.column[at]] = 0.0
    for i in range(len(market.rebate)):
        ascent.slope[i] = 1.0
    for j in range(sites):
        if market.chosen[j]:
            ascent.openness[j] += weight
            ascent.taken[j] = 1.0
            for at in range(market.first[j], market.end[j]):
                pair, share = bids.name[at], 1 - bids.picked[at]
                ascent.slope[net.client[pair]] -= share
                ascent.taken[sites + pair] = share
    for r in range(len(rules.const)):
        excess = rules.const[r]
        for at in range(rules.ptr[r], rules.ptr[r + 1]):
            excess += rules.coef[at] * ascent.taken[rules.column[at]]
        ascent.slope[len(market.rebate) + r] = -excess


def _turn(net: PairNetwork, ascent: Subgradients) -> float:
    """Bends the direction towards the slope, and returns its squared length."""
    length = 0.0
    for i in range(len(ascent.price)):
        along = ascent.slope[i] + _MOMENTUM * ascent.direction[i]
        along = min(along, 0.0) if ascent.trial[i] >= net.ceiling[i] else along
        ascent.direction[i] = along
        length += net.scale[i] * along * along
    return length


def _flip_each(net: PairNetwork, ascent: Subgradients) -> float:
    market = ascent.market
    bound = bound_at(net, market, ascent.price, True)
    rest = bound - choose_sites(net, market)
    for j in range(len(net.opening)):
        ascent.flipped[j] = 1.0 if market.chosen[j] else 0.0
    for j in range(len(net.opening)):
        if market.state[j] == FREE:
            market.state[j] = CLOSED if ascent.flipped[j] > 0 else OPEN
            ascent.flipped[j] = rest + choose_sites(net, market)
            market.state[j] = FREE
    choose_sites(net, market)
    return bound
