"""Compiled loops: whole clients into sites that are all open, which is the generalised assignment problem.

A depth-first search for a plan below a target (Posta, Ferland and Michelon 2012). The bound at prices u is
sum_i u_i less, for each site, the most that a knapsack of its clients gains at u_i - c_ij each. Solving each knapsack
again with one pair forced in or out gives the bound if client i took site j and no other. Near the optimum that rules
out nearly every pair, so that the search is small.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.knapsack import Items, cover_in_order
from locant.runtime.jit import Record, kernel

DEPTH, TRAIL, WORK, NODES = range(4)
PAUSED, FOUND, EXHAUSTED = range(3)
_MOMENTUM = 0.7
_STEPS, _PATIENCE = 30, 5
_FIRST_STEPS, _FIRST_PATIENCE = 300, 20
_BEYOND = 0.3
"""Steps aim past the target by this share of the way, since they only creep up to their aim."""
_BLUR = 1e-14
"""What rounding may add to the bound, as a share of the prices."""


@dataclass(frozen=True, eq=False)
class Packing(Record):
    ptr: Array
    client: Array
    site: Array
    cost: Array
    load: Array
    room: Array
    members: Array
    """Site j has its undecided pairs from `first[j]` to `end[j]`, and then the others, the last to be dropped first."""
    first: Array
    end: Array
    is_live: Array
    pair: Array
    """The pair that each client has taken, or -1."""
    trail: Array
    """What to undo: a pair that was dropped, or the complement of one that was taken."""
    marks: Array
    branches: Array
    saved: Array
    """At each depth: the length of the trail, the pair that was taken next, and the prices."""
    price: Array
    trial: Array
    slope: Array
    direction: Array
    usage: Array
    share: Array
    lost: Array
    """What each site gave up of its bids."""
    penalty: Array
    """What the bound gains if a pair goes against its share."""
    bids: Items
    counters: Array

    @staticmethod
    def of(ptr: Array, site: Array, cost: Array, load: Array, capacity: Array, price: Array) -> "Packing":
        clients, pairs, members = len(price), len(site), np.argsort(site, kind="stable")
        first = ragged.grouped(site[members], len(capacity))
        marks, branches = np.zeros((2, clients + 1), dtype=np.int64)
        trial, slope, direction = np.zeros((3, clients))
        usage, share, penalty = np.zeros((3, pairs))
        problem = ptr, ragged.owners(ptr), site, cost, load, capacity.copy()
        undecided = members, first, first[1:].copy(), np.ones(pairs, dtype=bool), np.full(clients, -1)
        path = np.zeros(pairs + clients, dtype=np.int64), marks, branches, np.zeros((clients + 1, clients))
        ascent = price.copy(), trial, slope, direction, usage, share, np.zeros(len(capacity)), penalty
        return Packing(*problem, *undecided, *path, *ascent, Items.room_for(pairs, clients), np.zeros(4, np.int64))

    @property
    def plan(self) -> Array:
        return np.append(self.pair[self.pair >= 0], np.flatnonzero(self.is_live & (self.share == 1)))


@kernel(regroups=True)
def pack(packing: Packing, target: float, stride: float, work: int) -> int:
    """Goes on until it has looked at so many pairs, or `plan` is below the target, which must then fall.

    `stride` is a natural rise of the bound.
    """
    counters = packing.counters
    while counters[WORK] < work:
        counters[NODES] += 1
        bound = _climb(packing, target, stride)
        if bound < target and _is_a_plan(packing):
            return FOUND
        before = counters[TRAIL]
        if bound >= target or not _narrow(packing, target - bound):
            if counters[DEPTH] == 0:
                return EXHAUSTED
            _backtrack(packing)
        elif 5 * (counters[TRAIL] - before) <= _undecided(packing):
            _branch(packing)
    return PAUSED


def _undecided(packing: Packing) -> int:
    count = 0
    for j in range(len(packing.room)):
        count += packing.end[j] - packing.first[j]
    return count


def _drop(packing: Packing, pair: int) -> None:
    j = packing.site[pair]
    packing.end[j] -= 1
    moved = pair
    for at in range(packing.end[j], packing.first[j] - 1, -1):
        moved, packing.members[at] = packing.members[at], moved
        if moved == pair:
            break
    packing.is_live[pair], packing.trail[packing.counters[TRAIL]] = False, pair
    packing.counters[TRAIL] += 1


def _take(packing: Packing, pair: int) -> None:
    i, j = packing.client[pair], packing.site[pair]
    for other in range(packing.ptr[i], packing.ptr[i + 1]):
        if packing.is_live[other]:
            _drop(packing, other)
    packing.pair[i], packing.trail[packing.counters[TRAIL]] = pair, ~pair
    packing.counters[TRAIL] += 1
    packing.room[j] -= packing.load[pair]
    for at in range(packing.end[j] - 1, packing.first[j] - 1, -1):
        if packing.load[packing.members[at]] > packing.room[j]:
            _drop(packing, packing.members[at])


def _branch(packing: Packing) -> None:
    """Sends the client with the most load in doubt to its likeliest site."""
    best, most, depth = -1, -1.0, packing.counters[DEPTH]
    for i in range(len(packing.pair)):
        packing.saved[depth, i] = packing.price[i]
        if packing.pair[i] < 0:
            likeliest, total = -1, 1e-9
            for pair in range(packing.ptr[i], packing.ptr[i + 1]):
                if packing.is_live[pair]:
                    total += packing.usage[pair]
                    if likeliest < 0 or packing.usage[pair] > packing.usage[likeliest]:
                        likeliest = pair
            if likeliest >= 0:
                doubt = (1.01 - packing.usage[likeliest] / total) * packing.load[likeliest]
                if doubt > most:
                    best, most = likeliest, doubt
    if best >= 0:
        packing.marks[depth], packing.branches[depth] = packing.counters[TRAIL], best
        packing.counters[DEPTH] += 1
        _take(packing, best)


def _backtrack(packing: Packing) -> None:
    counters = packing.counters
    counters[DEPTH] -= 1
    depth = counters[DEPTH]
    while counters[TRAIL] > packing.marks[depth]:
        counters[TRAIL] -= 1
        pair = packing.trail[counters[TRAIL]]
        if pair >= 0:
            packing.is_live[pair] = True
            packing.end[packing.site[pair]] += 1
        else:
            packing.pair[packing.client[~pair]] = -1
            packing.room[packing.site[~pair]] += packing.load[~pair]
    for i in range(len(packing.pair)):
        packing.price[i] = packing.saved[depth, i]
    _drop(packing, packing.branches[depth])


def _list_bids(packing: Packing, j: int, without: int) -> int:
    """The site's pairs that gain, the least for their load first."""
    count = 0
    for at in range(packing.first[j], packing.end[j]):
        pair = packing.members[at]
        if packing.bids.worth[pair] > 0 and pair != without:
            packing.bids.order[count] = pair
            count += 1
    return count


def _bound_at(packing: Packing, price: Array) -> float:
    bids, members, total = packing.bids, packing.members, 0.0
    for i in range(len(price)):
        total += price[i] - _BLUR * abs(price[i]) if packing.pair[i] < 0 else packing.cost[packing.pair[i]]
        packing.slope[i] = 1.0 if packing.pair[i] < 0 else 0.0
    for j in range(len(packing.room)):
        excess, first = -packing.room[j], packing.first[j]
        for k in range(first, packing.end[j]):
            pair, at = members[k], k
            gain = max(price[packing.client[pair]] - packing.cost[pair], 0.0)
            bids.worth[pair], bids.weight[pair], bids.picked[pair] = gain, packing.load[pair], 0.0
            bids.ratio[pair] = gain / max(packing.load[pair], 1e-200)
            total, excess = total - gain, excess + (packing.load[pair] if gain > 0 else 0.0)
            # The order of the step before is nearly right.
            while at > first and bids.ratio[members[at - 1]] > bids.ratio[pair]:
                members[at] = members[at - 1]
                at -= 1
            members[at] = pair
        packing.lost[j] = cover_in_order(bids, _list_bids(packing, j, -1), excess, math.inf) if excess > 0 else 0.0
        total += packing.lost[j]
        for k in range(first, packing.end[j]):
            pair = members[k]
            packing.share[pair] = 1 - bids.picked[pair] if bids.worth[pair] > 0 else 0.0
            packing.slope[packing.client[pair]] -= packing.share[pair]
        packing.counters[WORK] += packing.end[j] - first + 1
    return total


def _climb(packing: Packing, target: float, stride: float) -> float:
    """Subgradient steps. Unless the bound reaches the target, the shares are those at the best prices."""
    price, trial, direction = packing.price, packing.trial, packing.direction
    is_first = packing.counters[NODES] == 1
    best, aim, size, idle = -math.inf, 0.0, 1.0, 0
    for i in range(len(price)):
        trial[i], direction[i] = price[i], 0.0
    for pair in range(len(packing.usage)):
        packing.usage[pair] = 0.0
    for step in range(_FIRST_STEPS if is_first else _STEPS):
        bound = _bound_at(packing, trial)
        if bound >= target:
            return bound
        idle += 1
        if step == 0:
            aim = bound + min((1 + _BEYOND) * (target - bound) + stride / 100, stride)
        if bound > best:
            best, idle = bound, 0
            aim = max(aim, best + stride / 100)
            for i in range(len(price)):
                price[i] = trial[i]
        if idle >= (_FIRST_PATIENCE if is_first else _PATIENCE):
            size, idle = size / 2, 0
        for j in range(len(packing.room)):
            for at in range(packing.first[j], packing.end[j]):
                packing.usage[packing.members[at]] += (step + 1) * packing.share[packing.members[at]]
        length, steepness = 0.0, 0.0
        for i in range(len(price)):
            direction[i] = packing.slope[i] + _MOMENTUM * direction[i]
            length, steepness = length + direction[i] ** 2, steepness + packing.slope[i] ** 2
        if steepness == 0:
            return bound if _is_whole(packing) else _bound_at(packing, price)
        for i in range(len(price)):
            trial[i] += size * (aim - bound) / max(length, steepness) * direction[i]
    return _bound_at(packing, price)


def _is_whole(packing: Packing) -> bool:
    for j in range(len(packing.room)):
        for at in range(packing.first[j], packing.end[j]):
            if 0 < packing.share[packing.members[at]] < 1:
                return False
    return True


def _is_a_plan(packing: Packing) -> bool:
    for i in range(len(packing.pair)):
        if packing.slope[i] != 0:
            return False
    return _is_whole(packing)


def _probe(packing: Packing, j: int, slack: float) -> None:
    """The penalties of a site's pairs, or lower bounds on them."""
    bids, lost, excess = packing.bids, packing.lost[j], -packing.room[j]
    for at in range(packing.first[j], packing.end[j]):
        excess += packing.load[packing.members[at]] if bids.worth[packing.members[at]] > 0 else 0.0
    for at in range(packing.first[j], packing.end[j]):
        pair = packing.members[at]
        gain, load = packing.price[packing.client[pair]] - packing.cost[pair], packing.load[pair]
        spent, need = -gain, excess + load
        if packing.share[pair] == 1:
            spent, need = gain, excess - load
        elif gain > 0:
            spent, need = 0.0, excess
        if need > 0 and (gain > 0 or spent < slack):
            count = _list_bids(packing, j, pair)
            spent += cover_in_order(bids, count, need, lost + 1.01 * slack - spent)
            packing.counters[WORK] += count // 2
        elif need > 0:
            spent += lost
        packing.penalty[pair] = max(spent - lost, 0.0)


def _narrow(packing: Packing, slack: float) -> bool:
    """Drops the pairs that would raise the bound by so much, and says whether each client still has one."""
    for j in range(len(packing.room)):
        _probe(packing, j, slack)
    for i in range(len(packing.pair)):
        if packing.pair[i] < 0:
            leaving = 0.0
            for pair in range(packing.ptr[i], packing.ptr[i + 1]):
                if packing.is_live[pair] and packing.share[pair] == 1:
                    leaving += packing.penalty[pair]
            for pair in range(packing.ptr[i], packing.ptr[i + 1]):
                if packing.is_live[pair]:
                    own = -packing.penalty[pair] if packing.share[pair] == 1 else packing.penalty[pair]
                    if leaving + own >= slack:
                        _drop(packing, pair)
    before = -1
    while before < packing.counters[TRAIL]:
        before = packing.counters[TRAIL]
        for i in range(len(packing.pair)):
            if packing.pair[i] < 0:
                count, last = 0, 0
                for pair in range(packing.ptr[i], packing.ptr[i + 1]):
                    if packing.is_live[pair]:
                        count, last = count + 1, pair
                if count == 0:
                    return False
                if count == 1:
                    _take(packing, last)
    return True
