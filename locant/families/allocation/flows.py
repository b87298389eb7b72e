"""Cheap sets of sites that can hold all demand, where serving costs nothing: capacitated covering.

A maximum flow says how much a set leaves unserved, and its cut says which clients compete for full sites. The search
closes sites until the set is cheaper than the best plan, then swaps. Clients left out of reach weigh more each time
(Gao, Yao, Weise and Li 2015).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.problem import Allocation

_UNITS = 2**30
"""SciPy's flows are whole numbers of 32 bits."""
_PATIENCE = 300
_TENURE = 4
_TRIED = 3


class Flows:
    def __init__(self, problem: Allocation) -> None:
        self.problem, demand = problem, ragged.least(problem.load, problem.ptr)
        unit = demand.sum() / _UNITS
        self.demand = np.maximum(np.floor(demand / unit), 1.0)
        self.capacity = np.ceil(np.minimum(problem.capacity / unit, self.demand.sum()))

    def solve(self, openness: Array) -> tuple[float, csr_array]:
        """The demand left unserved, and the room on each arc. The nodes are clients, sites, a source and a sink."""
        problem, clients, sites = self.problem, self.problem.clients, self.problem.sites
        pairs, source, sink = np.flatnonzero(openness[problem.site]), clients + sites, clients + sites + 1
        client = problem.client[pairs]
        counts = np.concatenate([np.bincount(client, minlength=clients), np.ones(sites, dtype=int), [clients, 0]])
        heads = np.concatenate([clients + problem.site[pairs], np.full(sites, sink), np.arange(clients)])
        shares = np.ceil(self.demand[client] * openness[problem.site[pairs]]) + 1
        limits = np.concatenate([shares, np.ceil(self.capacity * openness), self.demand])
        parts = tuple(part.astype(np.int32) for part in (limits, heads, ragged.pointers(counts)))
        found = maximum_flow(graph := csr_array(parts, shape=(sink + 1, sink + 1)), source, sink)
        return float(self.demand.sum() - found.flow_value), graph - found.flow

    def competing(self, room: csr_array) -> Array:
        reached = breadth_first_order(room > 0, room.shape[0] - 2, return_predecessors=False)
        return np.isin(np.arange(self.problem.clients), reached)

    def by_site(self, of_client: Array) -> Array:
        return np.bincount(self.problem.site, of_client[self.problem.client], self.problem.sites)


def cover_by_flows(incumbent: AllocationIncumbent, opened: Array, attempt: Callable[[Array], None]) -> None:
    """`attempt` makes a plan of a set that holds the demand if clients are split, and offers it to the incumbent."""
    problem, rules, flows = incumbent.problem, incumbent.problem.rules, Flows(incumbent.problem)
    rng, opened = np.random.default_rng(incumbent.limits.seed), (opened & rules.allowed) | rules.required
    moved, weight, step, last_gain = np.full(problem.sites, -math.inf), np.zeros(problem.clients), 0, 0
    unserved, room = flows.solve(opened)
    while (step := step + 1) < last_gain + _PATIENCE and not incumbent.is_done:
        reach = ragged.total(opened[problem.site], problem.ptr)
        if problem.opening @ opened + problem.extras.offset >= incumbent.cutoff or opened.sum() > rules.most:
            movable, gain = opened & ~rules.required & (moved < step - 1), -flows.by_site(weight * (reach == 1))
            guess = gain - flows.by_site(flows.demand / np.maximum(reach, 1) ** 2)
        elif unserved > 0:
            weight += (reach == 0) * flows.demand.mean() / 2
            movable, gain = rules.allowed & ~opened & (moved < step - _TENURE), flows.by_site(weight * (reach == 0))
            relief = np.minimum(flows.by_site(flows.demand * flows.competing(room)), unserved)
            guess = gain + np.minimum(relief, flows.capacity) + flows.by_site(flows.demand * (reach == 0))
        else:
            before, last_gain = incumbent.value, step
            attempt(opened.copy())
            if incumbent.value < before:
                continue
            return
        sites = np.flatnonzero(movable)
        if not len(sites):
            return
        sites = sites[np.argsort(-(guess / problem.opening)[sites] * rng.uniform(0.7, 1.0, len(sites)))[:_TRIED]]
        tried = [flows.solve(opened ^ (np.arange(problem.sites) == site)) for site in sites.tolist()]
        best = int(((gain[sites] + unserved - np.array([left for left, _ in tried])) / problem.opening[sites]).argmax())
        opened[sites[best]], moved[sites[best]], (unserved, room) = not opened[sites[best]], step, tried[best]
