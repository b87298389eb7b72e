"""Best-first branching on sites, with a Lagrangian bound and reduced-cost fixing at each node (Beasley 1985).

A site is fixed where the bound on the plans that decide it the other way reaches the cutoff.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from locant.data.ragged import Array
from locant.families.median.ascent import Ascent
from locant.families.median.core import Core
from locant.families.median.ledger import Ledger
from locant.families.median.listing import close_by_listing
from locant.families.median.swaps import polish

_MOST_STORED_PRICES = 50_000_000
_NODES_PER_POLISH = 8
_MOST_ROUNDS = 12
_LEAST_PROGRESS = 0.2
"""The share of what is missing to the cutoff that a round must gain to earn another."""


@dataclass(order=True, frozen=True)
class _Node:
    bound: float
    number: int
    opened: Array = field(compare=False)
    closed: Array = field(compare=False)
    price: Array = field(compare=False)
    """Like the sites' states, indexed as in the root."""


class Tree:
    def __init__(self, ascent: Ascent, ledger: Ledger) -> None:
        self._root, self._ledger = ascent.core, ledger
        self._numbers = itertools.count()
        nothing = np.zeros(len(ascent.core.sites), dtype=bool)
        self._heap = [_Node(ascent.bound, next(self._numbers), nothing, nothing, ascent.price)]
        self._dive: list[_Node] = []
        self._visited = 0

    def grow(self, nodes: float = math.inf) -> None:
        """Search until the ledger is settled, or for this many nodes."""
        ledger, heap, dive = self._ledger, self._heap, self._dive
        while (heap or dive) and not ledger.settled and self._visited < nodes:
            node = dive.pop() if dive else heapq.heappop(heap)
            for child in self._children(node):
                # Depth first once the open nodes would fill the memory.
                if len(heap) * (len(node.price) + len(node.opened)) > _MOST_STORED_PRICES:
                    dive.append(child)
                else:
                    heapq.heappush(heap, child)
            ledger.prove(min((waiting.bound for waiting in heap[:1] + dive), default=math.inf))

    def _children(self, node: _Node) -> list[_Node]:
        root, ledger = self._root, self._ledger
        if node.bound >= ledger.cutoff:
            ledger.discard(node.bound)
            return []
        core = root.decide(node.opened, node.closed, ledger.effort)
        if close_if_trivial(core, ledger):
            return []
        clients = np.searchsorted(root.clients, core.clients)
        ascent = self._bounded(core, node.price[clients])
        if ascent.bound >= ledger.cutoff:
            ledger.discard(ascent.bound)
            return []

        flipped = ascent.flipped_bounds()
        fixed = flipped >= ledger.cutoff
        ledger.discard(float(flipped[fixed].min(initial=math.inf)))
        sites = np.searchsorted(root.sites, core.sites)
        opened, closed, price = node.opened.copy(), node.closed.copy(), node.price.copy()
        opened[sites[fixed & ascent.chosen]] = closed[sites[fixed & ~ascent.chosen]] = True
        price[clients] = ascent.price
        bound = max(node.bound, ascent.bound)
        if fixed.all():
            return [_Node(bound, next(self._numbers), opened, closed, price)]
        if close_by_listing(core, ascent.price, ledger):
            return []
        pick = np.where(fixed, np.inf, np.abs(ascent.share - 0.5)).argmin()
        branch = np.arange(len(opened)) == sites[pick]
        other = max(bound, float(flipped[pick]))
        if_open, if_closed = (bound, other) if ascent.chosen[pick] else (other, bound)
        return [
            _Node(if_closed, next(self._numbers), opened, closed | branch, price),
            _Node(if_open, next(self._numbers), opened | branch, closed, price),
        ]

    def _bounded(self, core: Core, price: Array) -> Ascent:
        ledger = self._ledger
        ascent = Ascent(core, price, ledger.effort)
        for done in range(_MOST_ROUNDS):
            before = ascent.bound
            ascent.climb(ledger.target, ledger.cutoff)
            missing = ledger.cutoff - ascent.bound
            if missing <= 0 or (done and ascent.bound - before < _LEAST_PROGRESS * missing):
                break
        if ascent.bound < ledger.cutoff and self._visited % _NODES_PER_POLISH == 0:
            polish(core, ascent.rounded(), ledger)
        elif ascent.bound < ledger.value:
            ledger.offer(core.plan(ascent.rounded()))
        self._visited += 1
        return ascent


def close_if_trivial(core: Core, ledger: Ledger) -> bool:
    """Discard a core that has at most one plan, after offering that plan."""
    if math.isinf(core.constant):
        return True
    if core.most > 0 and core.fewest < len(core.sites):
        return False
    ledger.close(core, np.full(len(core.sites), core.most > 0))
    return True
