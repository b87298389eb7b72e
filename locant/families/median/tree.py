"""Best-first branching on sites, with a Lagrangian bound and reduced-cost fixing at each node (Beasley 1985).

A site is fixed where the bound on the plans that decide it the other way reaches the cutoff.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.engines.tree import BestFirst
from locant.families.median.ascent import Ascent
from locant.families.median.core import Core
from locant.families.median.incumbent import MedianIncumbent
from locant.families.median.listing import close_by_listing
from locant.families.median.swaps import polish

_NODES_PER_POLISH = 8
_MOST_ROUNDS = 12
_LEAST_PROGRESS = 0.2
"""The share of what is missing to the cutoff that a round must gain to earn another."""


@dataclass(frozen=True)
class _Fixings:
    """A node of the tree. Its arrays are indexed as in the root."""

    bound: float
    opened: Array
    closed: Array
    price: Array


class MedianTree:
    def __init__(self, ascent: Ascent, incumbent: MedianIncumbent) -> None:
        self._root, self._incumbent = ascent.core, incumbent
        nothing = np.zeros(len(ascent.core.sites), dtype=bool)
        root = _Fixings(ascent.bound, nothing, nothing, ascent.price)
        self._tree = BestFirst([root], self._children, incumbent, node_size=len(nothing) + len(ascent.price))
        self._ascents = 0

    def grow(self, nodes: float) -> None:
        """Search until the incumbent is settled, or this many nodes have needed an ascent."""
        self._tree.grow(until=lambda: self._ascents >= nodes)
        self._incumbent.work.check()

    def _children(self, node: _Fixings) -> list[_Fixings]:
        root, incumbent = self._root, self._incumbent
        core = root.decide(node.opened, node.closed, incumbent.work)
        if close_if_trivial(core, incumbent):
            return []
        clients = np.searchsorted(root.clients, core.clients)
        ascent = self._bounded(core, node.price[clients])
        if incumbent.prunes(ascent.bound):
            return []

        flipped = ascent.flipped_bounds()
        fixed = flipped >= incumbent.cutoff
        incumbent.discard(float(flipped[fixed].min(initial=math.inf)))
        sites = np.searchsorted(root.sites, core.sites)
        opened, closed, price = node.opened.copy(), node.closed.copy(), node.price.copy()
        opened[sites[fixed & ascent.chosen]] = closed[sites[fixed & ~ascent.chosen]] = True
        price[clients] = ascent.price
        bound = max(node.bound, ascent.bound)
        if fixed.all():
            return [_Fixings(bound, opened, closed, price)]
        if close_by_listing(core, ascent.price, incumbent):
            return []
        pick = np.where(fixed, np.inf, np.abs(ascent.share - 0.5)).argmin()
        branch = np.arange(len(opened)) == sites[pick]
        other = max(bound, float(flipped[pick]))
        if_open, if_closed = (bound, other) if ascent.chosen[pick] else (other, bound)
        return [
            _Fixings(if_closed, opened, closed | branch, price),
            _Fixings(if_open, opened | branch, closed, price),
        ]

    def _bounded(self, core: Core, price: Array) -> Ascent:
        incumbent = self._incumbent
        ascent = Ascent(core, price, incumbent.work)
        for done in range(_MOST_ROUNDS):
            before = ascent.bound
            ascent.climb(incumbent.target, incumbent.cutoff)
            missing = incumbent.cutoff - ascent.bound
            if missing <= 0 or (done and ascent.bound - before < _LEAST_PROGRESS * missing):
                break
        if ascent.bound < incumbent.cutoff and self._ascents % _NODES_PER_POLISH == 0:
            polish(core, ascent.rounded(), incumbent)
        elif ascent.bound < incumbent.value:
            incumbent.offer(core.plan(ascent.rounded()))
        self._ascents += 1
        return ascent


def close_if_trivial(core: Core, incumbent: MedianIncumbent) -> bool:
    """Discard a core that has at most one plan, after offering that plan."""
    if math.isinf(core.constant):
        return True
    if core.most > 0 and core.fewest < len(core.sites):
        return False
    incumbent.close(core, np.full(len(core.sites), core.most > 0))
    return True
