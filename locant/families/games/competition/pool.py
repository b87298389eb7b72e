"""The follower's answers in use, and the cuts that they give.

An answer y bounds every plan's payoff by f(x, y) + offset, where the offset is 0 for the worst case and minus a
plan's share against y for regret. At a fractional x a client counts min(1, the sum of x over its sites ahead of y).
Taking the smaller term for each client gives a linear cut that holds for all plans and is tight at x.
"""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.competition.game import Game
from locant.families.games.competition.swaps import FirmSwaps, climb, new_swaps
from locant.runtime.jit import Record

SIZE, CLOCK, MOVES = range(3)
"""The entries of `ContestPool.at`. Moves are those that may improve an answer on the spot: none where offsets vary."""
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class ContestPool(Record):
    at: Array
    weight: Array
    ptr: Array
    site: Array
    """With `ptr`, the leader's lists."""
    ahead: Array
    """For each entry of the follower's lists, how many of the leader's sites beat it."""
    answer: Array
    limit: Array
    """For each client and answer, how many of the leader's sites beat the whole answer."""
    offset: Array
    used: Array
    score: Array
    reached: Array
    """How far client i is served by the first k of its sites, at `ptr[i] + i + k`."""
    swaps: FirmSwaps


def new_pool(game: Game) -> ContestPool:
    ours, clients = game.ours, len(game.ours.weight)
    improvable = game.goal == "worst_case"
    room = max(8, min(256 if improvable else 4096, _MOST_CELLS // max(clients, ours.rival.sites, 1)))
    return ContestPool(
        np.array([0, 0, 20 if improvable else 0], dtype=np.int64),
        ours.weight,
        ours.own.lists.ptr.astype(np.int64),
        ours.own.lists.site.astype(np.int32),
        (ours.rival.lists.rank // 2).astype(np.int32),
        np.zeros((room, ours.rival.sites), dtype=bool),
        np.zeros((clients, room), dtype=np.int32),
        np.zeros(room),
        np.zeros(room, dtype=np.int64),
        np.zeros(room, dtype=np.float32),
        np.zeros(len(ours.own.lists.site) + clients),
        new_swaps(ours.rival, game.follower),
    )


def remember(pool: ContestPool, game: Game, answer: Array, offset: float) -> None:
    """Takes the place of the answer that has gone unused longest."""
    k = int(pool.used.argmin())
    pool.at[SIZE], pool.at[CLOCK] = max(pool.at[SIZE], k + 1), pool.at[CLOCK] + 1
    pool.answer[k], pool.offset[k], pool.used[k] = answer, offset, pool.at[CLOCK]
    pool.limit[:, k] = np.minimum(game.ours.rival.nearest(answer) // 2, ragged.lengths(pool.ptr))


def _strongest(pool: ContestPool, point: Array) -> int:
    """The pooled answer that leaves the point least. Single precision is enough for choosing."""
    size, score, reached, ptr = pool.at[SIZE], pool.score, pool.reached, pool.ptr
    for k in range(size):
        score[k] = pool.offset[k]
    for i in range(len(pool.weight)):
        served, limit, start = 0.0, pool.limit[i], ptr[i]
        reached[start + i] = 0.0
        for e in range(ptr[i], ptr[i + 1]):
            if served < 1 and point[pool.site[e]] > 0:
                more = min(point[pool.site[e]], 1 - served)
                worth, place = np.float32(more * pool.weight[i]), np.int32(e - start)
                for k in range(size):
                    score[k] += worth if place < limit[k] else np.float32(0)
                served += more
            reached[e + i + 1] = served
    best = 0
    for k in range(size):
        if score[k] < score[best]:
            best = k
    return best


def _improved(pool: ContestPool, k: int) -> int:
    """Answer k, or the place of a better one that swaps lead to."""
    swaps, ptr = pool.swaps, pool.ptr
    for i in range(len(pool.weight)):
        start, served = ptr[i] + i, pool.reached[ptr[i + 1] + i]
        for e in range(swaps.ptr[i], swaps.ptr[i + 1]):
            swaps.worth[e] = worth = pool.weight[i] * (served - pool.reached[start + pool.ahead[e]])
            if worth <= 0:
                break
    for site in range(len(swaps.opened)):
        swaps.opened[site] = pool.answer[k, site]
    if climb(swaps, pool.at[MOVES]) == 0:
        return k
    for other in range(len(pool.used)):
        if pool.used[other] < pool.used[k] or (pool.used[other] == pool.used[k] and other < k):
            k = other
    pool.at[SIZE] = max(pool.at[SIZE], k + 1)
    for site in range(len(swaps.opened)):
        pool.answer[k, site] = swaps.opened[site]
    for i in range(len(pool.weight)):
        pool.limit[i, k] = ptr[i + 1] - ptr[i]
        for e in range(swaps.ptr[i], swaps.ptr[i + 1]):
            if swaps.opened[swaps.site[e]]:
                pool.limit[i, k] = pool.ahead[e]
                break
    return k


def separate(pool: ContestPool, point: Array, enough: float, cut: Array) -> float:
    """Writes a cut, its constant last, and returns its value at the point. Tries harder if that is above `enough`."""
    k = _strongest(pool, point)
    if pool.at[MOVES] > 0 and pool.score[k] > enough:
        k = _improved(pool, k)
    pool.at[CLOCK] += 1
    pool.used[k] = pool.at[CLOCK]
    for site in range(len(point)):
        cut[site] = 0.0
    constant = value = pool.offset[k]
    for i in range(len(pool.weight)):
        start, limit, weight = pool.ptr[i], pool.limit[i, k], pool.weight[i]
        served = pool.reached[start + i + limit]
        if served >= 1 - 1e-9:
            constant += weight
            value += weight
        else:
            value += weight * served
            for e in range(start, start + limit):
                cut[pool.site[e]] += weight
    cut[len(point)] = constant
    return value
