"""Proves that no plan touches every critical set.

A node branches on the sites of its smallest untouched set, and each branch bars the sites tried before it. Sets that
share no site need a site each, which prunes. A node with no set left asks the attacker for one. The nodes are bit sets
with no bound to be ordered by, so this is depth first, and not the shared best-first tree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from locant.families.games.interdiction.critical_sets import CriticalSets, packed, unpacked
from locant.runtime.thresholds import threshold

_NODES_A_STEP = 100


@dataclass
class _HittingNode:
    fortified: int
    free: int
    """The sites that may still be added."""
    untouched: list[int]
    """The free sites of each untouched set, among the first `seen` of all."""
    seen: int
    branches: list[int] = field(default_factory=list)


class HittingTree:
    def __init__(self, critical: CriticalSets) -> None:
        self.critical, self._rules = critical, critical.pool.defence
        rules = self._rules.rules
        self._count, self._most, self._has_rows = self._rules.nobody, rules.most, len(rules.rows) > 0
        self._stack: list[_HittingNode] = []
        self._root: _HittingNode | None = _HittingNode(packed(rules.required), packed(self._rules.is_free), [], 0)

    def step(self) -> bool:
        """Works for a while. True once every plan is proved to cost at least the weakest set."""
        stack = self._stack
        if self._root is not None:
            self._visit(self._root)
            self._root = None
        for _ in range(threshold(_NODES_A_STEP, 1)):
            while stack and not stack[-1].branches:
                stack.pop()
            if not stack:
                return True
            parent = stack[-1]
            self._catch_up(parent)
            site = parent.branches.pop()
            parent.free = free = parent.free & ~site
            untouched = [members & free for members in parent.untouched if not members & site]
            self._visit(_HittingNode(parent.fortified | site, free, untouched, parent.seen))
        return False

    def _catch_up(self, node: _HittingNode) -> None:
        bits = self.critical.bits
        if node.seen < len(bits):
            node.untouched += [members & node.free for members in bits[node.seen :] if not members & node.fortified]
            node.seen = len(bits)

    def _visit(self, node: _HittingNode) -> None:
        slots = self._most - node.fortified.bit_count()
        if self._has_rows:
            slots = min(slots, self._apply_rows(node))
        while slots >= 0:
            self._catch_up(node)
            if node.untouched:
                node.branches = _branches(node, slots)
                self._stack.append(node)
                return
            if not self._find_set(node):
                return

    def _apply_rows(self, node: _HittingNode) -> int:
        """Bars the sites that no longer fit, and says how many more can. An unmet row counts as a critical set."""
        rules = self._rules
        fortified, free = unpacked(node.fortified, self._count), unpacked(node.free, self._count)
        use, room = rules.use[:-1], rules.room(fortified)
        most_room = room - free @ np.minimum(use, 0.0)
        if (most_room < 0).any():
            return -1
        free &= (use <= most_room).all(axis=1)
        if (bits := packed(free)) != node.free:
            node.free, node.untouched = bits, [members & bits for members in node.untouched]
        helpful = use[:, room < 0].T < 0
        node.untouched += [packed(free & sites) for sites in helpful if not sites.all()]
        return rules.most_added(fortified, free)

    def _find_set(self, node: _HittingNode) -> bool:
        """False if the node holds no legal plan."""
        critical, rules = self.critical, self._rules
        fortified = unpacked(node.fortified, self._count)
        barred = ~unpacked(node.fortified | node.free, self._count)
        if critical.look_for(fortified, barred):
            return True
        plan = rules.grown(fortified, lambda _: (1.0 + critical.exposure) / rules.price)
        if plan is None:
            plan = rules.holding(fortified, critical.pool.limits, barred)
        if plan is not None:
            critical.challenge(plan, barred)
        return plan is not None


def _branches(node: _HittingNode, slots: int) -> list[int]:
    """Sites of which every plan of the node takes one, the most promising last. Bars those that none takes."""
    while True:
        node.untouched = untouched = sorted(set(node.untouched), key=int.bit_count)
        if not untouched[0]:
            return []
        needed, taken = _packing(untouched, slots, 0)
        if needed > slots:
            return []
        if needed < slots or not node.free & ~taken:
            break
        # Each remaining site is needed for one of the disjoint sets.
        node.free = taken
        node.untouched = [members & taken for members in untouched]
    sites = []
    for site in _singles(untouched[0]):
        if _packing(untouched, slots - 1, site)[0] < slots:
            sites.append(site)
        else:
            node.free &= ~site
    if len(sites) < 2:
        return sites
    return sorted(sites, key=lambda site: len([None for members in untouched if members & site]))


def _packing(untouched: list[int], most: int, taken: int) -> tuple[int, int]:
    """How many sets a greedy pass finds that avoid `taken` and each other, up to one over `most`; their sites."""
    count = 0
    for members in untouched:
        if not members & taken:
            taken |= members
            count += 1
            if count > most:
                break
    return count, taken


def _singles(bits: int) -> Iterator[int]:
    while bits:
        yield bits & -bits
        bits &= bits - 1
