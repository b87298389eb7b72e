"""Compiled loops: whole assignments by simulated annealing, with overloads allowed at prices that adapt
(Yagiura, Ibaraki and Glover 2004).

A move sends a client to another open site, which may pass one of its own on. Between rounds of those, each site may
hand all its clients to a closed one (Mulvey and Beck 1984).
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.allocation.network import CLOSED, FREE, REACH, PairNetwork
from locant.runtime.jit import Record, kernel

MOVES_FOR_EACH_CLIENT = 8
HEAT, BEST = range(2)
_OPTIONS = 5
_NOISES = 4096
_PASSED_ON = 0.3
"""How much of a client's load is taken to be an overload, if another open site must take it."""


@dataclass(frozen=True, eq=False)
class Walk(Record):
    state: Array
    opened: Array
    pair: Array
    best_opened: Array
    best_pair: Array
    gauges: Array
    """The temperature, and the cost of the best plan."""
    fine: Array
    """The price of a unit of overload at each site."""
    options: Array
    option_count: Array
    members: Array
    first: Array
    excess: Array
    saving: Array
    noise: Array
    seed: Array

    @staticmethod
    def of(net: PairNetwork, seed: int) -> "Walk":
        sites, clients, rng = len(net.capacity), len(net.ptr) - 1, np.random.default_rng(seed)
        opened, best_opened = np.zeros((2, sites), dtype=bool)
        pair, best_pair, option_count, members = np.zeros((4, clients), dtype=np.int64)
        state, first = np.zeros((2, sites + 1), dtype=np.int64)
        options, (excess, saving) = np.zeros((clients, _OPTIONS + 1), dtype=np.int64), np.zeros((2, sites))
        chance = rng.exponential(size=_NOISES), rng.integers(1, 2**31, 1)
        plans = opened, pair, best_opened, best_pair
        return Walk(
            state, *plans, np.zeros(2), np.zeros(sites), options, option_count, members, first, excess, saving, *chance
        )


@kernel(regroups=True)
def anneal(net: PairNetwork, walk: Walk, rounds: int, cooling: float) -> None:
    """A client whose pair is -1 starts at its cheapest open site."""
    for _ in range(rounds):
        _list_options(net, walk)
        was_feasible = _move_clients(net, walk, _tally(net, walk))
        for j in range(len(net.capacity)):
            change = 0.93 if was_feasible else 1.15 if _overload(net, walk, j) > 0 else 1.0
            walk.fine[j] = max(1e-100, min(walk.fine[j] * change, 1e100))
        walk.gauges[HEAT] *= cooling
        _tally(net, walk)
        for j in range(len(net.opening)):
            if walk.opened[j] and walk.state[j] == FREE and walk.first[j + 1] > walk.first[j]:
                _relocate(net, walk, j)


def _below(walk: Walk, count: int) -> int:
    walk.seed[0] = (walk.seed[0] * 1664525 + 1013904223) & 0xFFFFFFFF
    return walk.seed[0] * count >> 32


def _tolerance(walk: Walk) -> float:
    return walk.gauges[HEAT] * walk.noise[_below(walk, _NOISES)]


def _list_options(net: PairNetwork, walk: Walk) -> None:
    for i in range(len(walk.pair)):
        count = 0
        for pair in range(net.ptr[i], net.ptr[i + 1]):
            if walk.opened[net.site[pair]]:
                walk.options[i, count if count < _OPTIONS else _below(walk, _OPTIONS)] = pair
                count += 1
                if count >= _OPTIONS and (pair + 1 == net.ptr[i + 1] or net.cost[pair + 1] > net.cost[pair]):
                    break
        count = min(count, _OPTIONS)
        if count == 0 or net.ceiling[i] == 0:
            walk.options[i, count] = net.ptr[len(walk.pair)] + i
            count += 1
        walk.option_count[i] = count
        if walk.pair[i] < 0:
            walk.pair[i] = walk.options[i, 0]


def _tally(net: PairNetwork, walk: Walk) -> float:
    """Finds each site's clients and load, and returns the plan's cost."""
    cost, sites = 0.0, len(net.capacity)
    for j in range(sites):
        walk.first[j], walk.excess[j] = 0, -net.capacity[j]
        cost += net.opening[j] if walk.opened[j] else 0.0
    for i in range(len(walk.pair)):
        walk.first[net.site[walk.pair[i]]] += 1
        walk.excess[net.site[walk.pair[i]]] += net.load[walk.pair[i]]
        cost += net.cost[walk.pair[i]]
    for j in range(1, sites):
        walk.first[j] += walk.first[j - 1]
    walk.first[sites] = len(walk.pair)
    for i in range(len(walk.pair)):
        walk.first[net.site[walk.pair[i]]] -= 1
        walk.members[walk.first[net.site[walk.pair[i]]]] = i
    return cost


def _overload(net: PairNetwork, walk: Walk, j: int) -> float:
    """Its fine. A load that is too small counts too."""
    return walk.fine[j] * max(walk.excess[j], -walk.excess[j] - net.leeway[j] if walk.opened[j] else 0.0, 0.0)


def _shift(net: PairNetwork, walk: Walk, i: int, pair: int) -> float:
    """Makes the move, and returns what it adds to the fines."""
    old, new = net.site[walk.pair[i]], net.site[pair]
    before = _overload(net, walk, old) + _overload(net, walk, new)
    walk.excess[old] -= net.load[walk.pair[i]]
    walk.excess[new] += net.load[pair]
    walk.pair[i] = pair
    return _overload(net, walk, old) + _overload(net, walk, new) - before


def _move_clients(net: PairNetwork, walk: Walk, cost: float) -> bool:
    """Whether it met a plan with no overload."""
    clients, overload, was_feasible = len(walk.pair), 0.0, False
    for j in range(len(net.capacity)):
        overload += _overload(net, walk, j)
    for _ in range(MOVES_FOR_EACH_CLIENT * clients):
        if overload <= 1e-4 * walk.gauges[HEAT]:
            was_feasible = True
            if cost < walk.gauges[BEST]:
                _keep_if_feasible(net, walk, cost)
        i = _below(walk, clients)
        old, new = walk.pair[i], walk.options[i, _below(walk, walk.option_count[i])]
        if old == new:
            continue
        j, allowed = net.site[new], _tolerance(walk)
        dearer, over = net.cost[new] - net.cost[old], _shift(net, walk, i, new)
        if dearer + over > allowed and walk.excess[j] > 0 and walk.first[j + 1] > walk.first[j]:
            k = walk.members[walk.first[j] + _below(walk, walk.first[j + 1] - walk.first[j])]
            theirs, onward = walk.pair[k], walk.options[k, _below(walk, min(walk.option_count[k], 3))]
            if k != i and onward != theirs:
                dearer, over = dearer + net.cost[onward] - net.cost[theirs], over + _shift(net, walk, k, onward)
                if dearer + over > allowed:
                    _shift(net, walk, k, theirs)
        if dearer + over > allowed:
            _shift(net, walk, i, old)
        else:
            cost, overload = cost + dearer, overload + over
    return was_feasible


def _keep_if_feasible(net: PairNetwork, walk: Walk, cost: float) -> None:
    for j in range(len(net.capacity)):
        if _overload(net, walk, j) > 0:
            return
    walk.gauges[BEST] = cost
    for i in range(len(walk.pair)):
        walk.best_pair[i] = walk.pair[i]
    for j in range(len(net.capacity)):
        walk.best_opened[j] = walk.opened[j]


def _relocate(net: PairNetwork, walk: Walk, j: int) -> None:
    """A site beyond the start of a client's list is taken to cost it as much as the first that is left out."""
    sites, unserved, fine = len(net.opening), net.ptr[len(walk.pair)], walk.fine[j]
    for other in range(sites):
        walk.saving[other] = 0.0
    for at in range(walk.first[j], walk.first[j + 1]):
        i = walk.members[at]
        end = min(net.ptr[i] + 4 * net.counts[REACH], net.ptr[i + 1])
        beyond = net.cost[end] if end < net.ptr[i + 1] else net.cost[unserved + i] + fine * net.load[unserved + i]
        if end == net.ptr[i + 1] and walk.option_count[i] > 1:
            beyond = min(beyond, net.cost[unserved + i] + _PASSED_ON * fine * net.load[walk.pair[i]])
        for pair in range(net.ptr[i], end):
            walk.saving[net.site[pair]] += beyond - net.cost[pair]
    load, best, least = walk.excess[j] + net.capacity[j], j, math.inf
    for other in range(sites):
        if other == j or (walk.saving[other] > 0 and not walk.opened[other] and walk.state[other] != CLOSED):
            cost = net.opening[other] + fine * max(load - net.capacity[other], 0.0) - walk.saving[other]
            cost -= _tolerance(walk)
            if cost < least:
                best, least = other, cost
    if best != j:
        walk.opened[j], walk.opened[best], walk.fine[best] = False, True, fine
        for at in range(walk.first[j], walk.first[j + 1]):
            i = walk.members[at]
            walk.pair[i] = -1
            for pair in range(net.ptr[i], net.ptr[i + 1]):
                if net.site[pair] == best:
                    walk.pair[i] = pair
                    break
