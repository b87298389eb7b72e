"""Where each client must take its nearest open site, the sites alone settle the loads, but for ties."""

import numpy as np

from locant.compiler.templates.allocation import ROUNDING, Allocation
from locant.data import ragged
from locant.data.ragged import Array
from locant.solve.searches.allocation.network import CLOSED, FREE, OPEN


def beyond_nearest(problem: Allocation, sites: Array) -> Array:
    """The pairs that are clearly longer than their client's way to one of these sites."""
    assert problem.distance is not None
    nearest = ragged.least(np.where(sites[problem.site], problem.distance, np.inf), problem.ptr)
    return np.asarray(problem.distance > (nearest * (1 + 10 * ROUNDING))[problem.client])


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
