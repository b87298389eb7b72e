"""Serving the most demand with whole clients, where a pair earns its load: capacitated maximal covering.

Splitting clients gives a bound that whole ones nearly always reach, but only by filling sites to the brim, which is a
subset sum. So two sites at a time give up their clients and are filled again by dynamic programming.
"""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.problem import ROUNDING, Allocation

_MOST_UNITS = 2**20
_MOST_MOVED = 60
"""Of a site's clients, so many at most take part in one refill."""
_PATIENCE = 60


def earns_its_load(problem: Allocation) -> bool:
    if problem.is_split or problem.has_side_rules or not (problem.is_optional.all() and problem.is_capacitated):
        return False
    is_limited = (np.bincount(problem.site, problem.load, problem.sites) > problem.capacity)[problem.site]
    cost, load = problem.cost[is_limited], problem.load[is_limited]
    is_a_gain = (problem.cost <= 0).all() and cost.any()
    return bool(is_a_gain and np.allclose(cost, load * cost.sum() / load.sum(), rtol=1e-12, atol=0.0))


def _fullest(sizes: list[int], room: int) -> list[int]:
    """The positions of a subset with the largest sum that fits; of several, that with the earliest."""
    sums, mask = [1], (2 << room) - 1
    for size in reversed(sizes):
        sums.append((sums[-1] | sums[-1] << min(size, room + 1)) & mask)
    left, taken = sums.pop().bit_length() - 1, []
    for at, size in enumerate(sizes):
        rest = sums.pop()
        if size <= left and rest >> (left - size) & 1:
            taken.append(at)
            left -= size
    return taken


def fill(incumbent: AllocationIncumbent, split: Array) -> None:
    """Offers plans with the sites of a plan that splits clients."""
    problem, rng = incumbent.problem, np.random.default_rng(incumbent.limits.seed)
    opened, is_taken = split[: problem.sites] > 0.5, split[problem.first_pair :] > 1 - 1e-9
    pairs_at = {site: np.flatnonzero(problem.site == site) for site in np.flatnonzero(opened).tolist()}
    reach = ragged.total(opened[problem.site], problem.ptr)
    is_whole = (problem.load == np.round(problem.load)).all()

    def refill(taken: Array, site: int, room: float) -> None:
        pairs = pairs_at[site][ragged.total(taken, problem.ptr)[problem.client[pairs_at[site]]] == 0]
        # Clients with few other sites come first.
        pairs = pairs[np.argsort(reach[problem.client[pairs]] + 1.5 * rng.random(len(pairs)))[: 3 * _MOST_MOVED]]
        unit = 1.0 if is_whole and room <= _MOST_UNITS else room / _MOST_UNITS
        if problem.load[pairs].sum() <= room:
            taken[pairs] = True
        elif room > 0:
            sizes = np.minimum(np.ceil(problem.load[pairs] / unit), 2 * _MOST_UNITS).astype(int).tolist()
            taken[pairs[_fullest(sizes, int(room / unit * (1 + ROUNDING / 2)))]] = True

    idle = 0
    while pairs_at and idle < _PATIENCE * len(pairs_at) and not incumbent.is_done:
        first = int(rng.choice(list(pairs_at)))
        is_shared = np.isin(problem.client, problem.client[pairs_at[first]]) & opened[problem.site]
        sites, tried = dict.fromkeys([first, *rng.permutation(problem.site[is_shared])[:1].tolist()]), is_taken.copy()
        for site in sites:
            tried[rng.permutation(pairs_at[site][tried[pairs_at[site]]])[:_MOST_MOVED]] = False
        for site in sites:
            refill(tried, site, float(problem.capacity[site] - problem.load[pairs_at[site]] @ tried[pairs_at[site]]))
        gain = problem.cost @ is_taken - problem.cost @ tried
        is_taken, idle = tried if gain >= 0 else is_taken, 0 if gain > 0 else idle + 1
        if (
            np.bincount(problem.site, problem.load * is_taken, problem.sites) <= problem.capacity * (1 + ROUNDING)
        ).all():
            incumbent.offer(problem.plan(opened, np.flatnonzero(is_taken)))
