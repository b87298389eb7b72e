"""Branches on how many sites open in a neighbourhood. Closing one site gains little while the next can stand in."""

from typing import NamedTuple

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.network import MOST_REGIONS, REACH, PairNetwork
from locant.families.allocation.problem import Allocation

_LEAST_DOUBT = 0.15
_WIDEST, _MARGIN = 4, 0.6
"""In units of the number of sites that there are for each open one."""
_MOST_CENTERS = 200
_ALIKE = 0.15


class CountedRegion(NamedTuple):
    """`sign * (the number of these sites that open - limit) <= 0`."""

    sites: Array
    sign: float
    limit: int


def counts_matter(problem: Allocation) -> bool:
    """Not if sites open for the sake of their capacities, and those differ: then one cannot stand in for the next."""
    capacity = problem.capacity[problem.rules.allowed & ~problem.rules.required]
    is_counted = problem.rules.most < problem.rules.allowed.sum() or not problem.demand or not problem.cost.any()
    return bool(is_counted or not len(capacity) or capacity.std() <= _ALIKE * capacity.mean())


def impose(net: PairNetwork, regions: tuple[CountedRegion, ...]) -> None:
    """Fills the rules that are kept for this."""
    rules, first = net.rules, len(net.rules.const) - MOST_REGIONS
    rules.const[first:], rules.ptr[first:] = 0.0, rules.ptr[first]
    for r, (sites, sign, limit) in enumerate(regions, first):
        at = slice(rules.ptr[r], rules.ptr[r] + len(sites))
        rules.column[at], rules.coef[at], rules.const[r], rules.ptr[r + 1 :] = sites, sign, -sign * limit, at.stop


class Neighbourhoods:
    """The first few sites of a client's list."""

    def __init__(self, net: PairNetwork) -> None:
        reach = int(net.counts[REACH])
        self._margin = max(round(_MARGIN * reach), 1)
        width = min(_WIDEST * reach, len(net.opening))
        clients = np.flatnonzero(ragged.lengths(net.ptr) >= width)
        clients = clients[:: 1 + len(clients) // _MOST_CENTERS]
        self._sites = net.site[net.ptr[clients, None] + np.arange(width)]

    def most_doubtful(self, openness: Array) -> tuple[CountedRegion, CountedRegion] | None:
        """One where the count is far from whole, and stays so if its edge moves a little."""
        held = np.cumsum(openness[self._sites], axis=1)
        inner, outer = held[:, : -self._margin], held[:, self._margin :]
        doubt = np.minimum(inner - np.floor(inner), np.floor(inner) + 1 - outer)
        if doubt.max(initial=0.0) < _LEAST_DOUBT:
            return None
        client, rank = np.unravel_index(np.argmax(doubt), doubt.shape)
        sites, count = self._sites[client, : rank + 1 + self._margin // 2], int(inner[client, rank])
        return CountedRegion(sites, 1.0, count), CountedRegion(sites, -1.0, count + 1)
