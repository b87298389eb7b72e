"""The Lagrangian bound on the weight that facilities can add, when each is confined to some of the clients.

For prices 0 <= λ <= w, no plan covers more than Σ (w_i - λ_i) plus, for each facility, the dearest set that it can
cover (Galvão and ReVelle, 1996). Like facilities form a team, which takes its dearest distinct sets.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.sets import CoverSets
from locant.runtime.jit import Record

OPEN = -1
"""The owner of a client that is still undecided."""
TEAMS, UNDECIDED, WORK = range(3)
_HASHES = 4096


@dataclass(frozen=True, eq=False)
class TeamRelaxation(Record):
    sets: CoverSets
    weight: Array
    team: Array
    """Of each facility."""
    size: Array
    first: Array
    """Team t chooses among the columns `first[t]` to `first[t + 1]`, which are sets cut down to its open clients."""
    ptr: Array
    item: Array
    worth: Array
    last_taken: Array
    """The worth of the cheapest column that each team takes."""
    loss: Array
    """By team and client: how far the bound falls if the team covers the client."""
    counts: Array
    undecided: Array
    trial: Array
    slope: Array
    heading: Array
    top: Array
    usable: Array
    seen: Array


def new_relaxation(sets: CoverSets, weight: Array) -> TeamRelaxation:
    count, clients = len(sets.kinds), len(weight)
    columns = count * (len(sets.ptr) + 1)
    team, size, top = np.zeros((3, count), dtype=np.int64)
    trial, slope, heading = np.zeros((3, clients))
    return TeamRelaxation(
        sets,
        weight,
        team,
        size,
        np.zeros(count + 1, dtype=np.int64),
        np.zeros(columns + 1, dtype=np.int64),
        np.zeros(count * len(sets.item) + 1, dtype=np.int32),
        np.zeros(columns),
        np.zeros(count),
        np.zeros((count, clients)),
        np.zeros(3, dtype=np.int64),
        np.zeros(clients, dtype=np.int64),
        trial,
        slope,
        heading,
        top,
        np.zeros(clients, dtype=bool),
        np.zeros(_HASHES, dtype=np.int64),
    )


def list_columns(lagrange: TeamRelaxation, owner: Array, anchor: Array, barred: Array) -> bool:
    """Facility j covers `anchor[j]`, if it owns any clients. False if no set holds all those that it owns."""
    sets, usable, teams, undecided = lagrange.sets, lagrange.usable, 0, 0
    for i in range(len(owner)):
        if owner[i] == OPEN:
            lagrange.undecided[undecided] = i
            undecided += 1
    for j in range(len(anchor)):
        twin = _twin(sets, owner, anchor, barred, j)
        if twin >= 0:
            lagrange.team[j] = lagrange.team[twin]
            lagrange.size[lagrange.team[j]] += 1
            continue
        owned, start = 0, lagrange.first[teams]
        for i in range(len(owner)):
            usable[i] = (owner[i] == OPEN) & (barred[j, i] == 0)
            owned += owner[i] == j
        end, row = start, sets.kinds[j] * (len(owner) + 1) + anchor[j] + 1
        for at in range(sets.holder_ptr[row], sets.holder_ptr[row + 1]):
            s, fill, held, key = sets.holder[at], lagrange.ptr[end], 0, 0
            for e in range(sets.ptr[s], sets.ptr[s + 1]):
                i = sets.item[e]
                lagrange.item[fill] = i
                fill += usable[i]
                key += usable[i] * (i + 7) * (i + 3) * (i + 1)
                held += owner[i] == j
            lagrange.counts[WORK] += sets.ptr[s + 1] - sets.ptr[s]
            lagrange.ptr[end + 1] = fill
            same = lagrange.seen[key & (_HASHES - 1)]
            if held == owned and not (start <= same < end and _are_equal(lagrange, same, end)):
                lagrange.seen[key & (_HASHES - 1)] = end
                end += 1
        if owned > 0 and end == start:
            return False
        lagrange.team[j], lagrange.size[teams], lagrange.first[teams + 1] = teams, 1, end
        teams += 1
    lagrange.counts[TEAMS], lagrange.counts[UNDECIDED] = teams, undecided
    return True


def _twin(sets: CoverSets, owner: Array, anchor: Array, barred: Array, j: int) -> int:
    for k in range(j):
        if anchor[j] < 0 and anchor[k] < 0 and sets.kinds[j] == sets.kinds[k]:
            differences = 0
            for i in range(len(owner)):
                differences += (owner[i] == OPEN) & ((barred[j, i] == 0) != (barred[k, i] == 0))
            if differences == 0:
                return k
    return -1


def _are_equal(lagrange: TeamRelaxation, one: int, other: int) -> bool:
    ptr, item, differences = lagrange.ptr, lagrange.item, 0
    if ptr[one + 1] - ptr[one] != ptr[other + 1] - ptr[other]:
        return False
    for e in range(ptr[one + 1] - ptr[one]):
        differences += item[ptr[one] + e] != item[ptr[other] + e]
    return differences == 0


def _evaluate(lagrange: TeamRelaxation, price: Array) -> float:
    ptr, item, worth, top, total = lagrange.ptr, lagrange.item, lagrange.worth, lagrange.top, 0.0
    for at in range(lagrange.counts[UNDECIDED]):
        i = lagrange.undecided[at]
        total += lagrange.weight[i] - price[i]
        lagrange.slope[i] = -1.0
    for t in range(lagrange.counts[TEAMS]):
        size, taken, least = lagrange.size[t], 0, 0.0
        for c in range(lagrange.first[t], lagrange.first[t + 1]):
            value, e = 0.0, ptr[c]
            while e < ptr[c + 1]:
                value += price[item[e]]
                e += 1
            worth[c] = value
            if value > least:
                taken = min(taken + 1, size)
                at = taken - 1
                while at > 0 and worth[top[at - 1]] < value:
                    top[at] = top[at - 1]
                    at -= 1
                top[at] = c
                if taken == size:
                    least = worth[top[size - 1]]
        lagrange.last_taken[t] = least
        for at in range(taken):
            total += worth[top[at]]
            for e in range(ptr[top[at]], ptr[top[at] + 1]):
                lagrange.slope[item[e]] += 1.0
    lagrange.counts[WORK] += ptr[lagrange.first[lagrange.counts[TEAMS]]] + 4 * lagrange.counts[UNDECIDED]
    return total


def improve_prices(lagrange: TeamRelaxation, price: Array, goal: float, aim: float, steps: int) -> float:
    """Improves the prices by deflected subgradient steps towards `aim`, and gives their bound. Stops below the goal."""
    trial, heading, weight, undecided = lagrange.trial, lagrange.heading, lagrange.weight, lagrange.undecided
    for i in range(len(price)):
        trial[i], heading[i] = price[i], 0.0
    best, pace, stalled = 1e300, 1.0, 0
    for _ in range(steps):
        value = _evaluate(lagrange, trial)
        stalled += 1
        if value < best:
            best, stalled = value, 0
            for i in range(len(price)):
                price[i] = trial[i]
        if best < goal:
            return best
        if stalled > 1 + steps // 20:
            pace, stalled = pace / 2, 0
        length = 0.0
        for at in range(lagrange.counts[UNDECIDED]):
            i = undecided[at]
            heading[i] = lagrange.slope[i] + 0.6 * heading[i]
            if (heading[i] > 0 and trial[i] <= 0) or (heading[i] < 0 and trial[i] >= weight[i]):
                heading[i] = 0.0
            length += weight[i] * heading[i] * heading[i]
        if length <= 1e-15 * abs(value):
            break
        stride = pace * (value - aim) / length
        for at in range(lagrange.counts[UNDECIDED]):
            i = undecided[at]
            trial[i] = min(max(trial[i] - stride * weight[i] * heading[i], 0.0), weight[i])
    return _evaluate(lagrange, price)


def find_losses(lagrange: TeamRelaxation) -> None:
    """At the prices last evaluated."""
    for t in range(lagrange.counts[TEAMS]):
        loss = lagrange.loss[t]
        for i in range(len(loss)):
            loss[i] = 1e300
        for c in range(lagrange.first[t], lagrange.first[t + 1]):
            fall = max(lagrange.last_taken[t] - lagrange.worth[c], 0.0)
            for e in range(lagrange.ptr[c], lagrange.ptr[c + 1]):
                loss[lagrange.item[e]] = min(loss[lagrange.item[e]], fall)
