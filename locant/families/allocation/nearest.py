"""Where each client must take its nearest open site, the sites alone settle the loads, but for ties."""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.network import CLOSED, FREE, OPEN
from locant.families.allocation.problem import ROUNDING, Allocation
from locant.lang.nodes import CONTINUOUS
from locant.runtime.limits import Limits

_MOST_CELLS = 4_000_000
_TENURE = 7


def beyond_nearest(problem: Allocation, sites: Array) -> Array:
    """The pairs that are clearly longer than their client's way to one of these sites."""
    assert problem.distance is not None
    nearest = ragged.least(np.where(sites[problem.site], problem.distance, np.inf), problem.ptr)
    tied = nearest * (1 + 2 * CONTINUOUS.relative) + 2 * CONTINUOUS.absolute  # the widest of the language's ties
    return np.asarray(problem.distance > tied[problem.client])


def without_swamped(problem: Allocation, state: Array) -> Array | None:
    """Closes the sites that the clients with no other nearest site would overload. None if such a site is open."""
    while True:
        may_open = state != CLOSED
        is_nearest = may_open[problem.site] & ~beyond_nearest(problem, may_open)
        is_bound = (ragged.total(is_nearest, problem.ptr) == 1) & ~problem.is_optional
        pairs = np.flatnonzero(is_nearest & is_bound[problem.client])
        load = np.bincount(problem.site[pairs], problem.load[pairs], problem.sites)
        is_swamped = load > problem.capacity * (1 + ROUNDING)
        if (is_swamped & (state == OPEN)).any():
            return None
        if not (is_swamped & (state == FREE)).any():
            return state
        state = np.where(is_swamped, CLOSED, state).astype(state.dtype)


def swapped(problem: Allocation, opened: Array, state: Array, steps: int, limits: Limits) -> Array | None:
    """The best sites without an overload that a tabu search meets, which swaps a free one at each step."""
    assert problem.distance is not None
    if problem.clients * problem.sites > _MOST_CELLS:
        return None
    # A last site stands for going unserved. It is the farthest, and has no room.
    distance, cost, load = (np.full((problem.clients, problem.sites + 1), blank) for blank in (np.inf, 0.0, 0.0))
    for matrix, values in ((distance, problem.distance), (cost, problem.cost), (load, problem.load)):
        matrix[problem.client, problem.site] = values
    distance[:, -1], load[:, -1] = np.finfo(float).max, ~problem.is_optional * (problem.load.max() or 1.0)
    capacity, opening = np.append(problem.capacity * (1 + ROUNDING), 0.0), np.append(problem.opening, 0.0)
    opened, is_free = np.append(opened, True), np.append(state == FREE, False)
    rng, clients = np.random.default_rng([limits.seed, steps]), np.arange(problem.clients)
    fine, best, least = float(np.ptp(problem.cost) or 1.0) / (load.max() or 1.0), None, math.inf
    banned_until = np.zeros(len(opened))
    for step in range(steps if (opened & is_free).any() else 0):
        if limits.expired():
            break
        opened[leaving := rng.choice(np.flatnonzero(opened & is_free))] = False
        others = np.flatnonzero(opened)
        which = distance[:, others].argmin(axis=1)
        home = clients, others[which]
        moves = distance < distance[home][:, None]
        total = opening[others].sum() + opening + np.where(moves, cost, cost[home][:, None]).sum(axis=0)
        kept = ((which == np.arange(len(others))[:, None]) * load[home]) @ ~moves
        overload = np.maximum(kept - capacity[others, None], 0).sum(axis=0)
        overload += np.maximum((moves * load).sum(axis=0) - capacity, 0)
        may_enter = is_free & ~opened
        if (value := np.where(may_enter & (overload == 0), total, np.inf)).min() < least:
            least, best = value.min(), (opened | (np.arange(len(opened)) == value.argmin()))[:-1]
        if step % len(others) == 0:
            banned_until[leaving] = step + _TENURE * len(others)
        score = np.where(may_enter & (banned_until <= step), total + fine * overload, np.inf)
        opened[entering := score.argmin() if score.min() < np.inf else leaving] = True
        fine = min(fine * (1.02 if overload[entering] else 0.9), 1e100)
    return best
