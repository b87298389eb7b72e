"""Proves that no plan touches every threat.

A node branches on the sites of its smallest untouched threat, and each branch bars the sites tried before it. Threats
that share no site need a site each, which prunes. A node with no threat left asks the attacker for one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from locant.families.games.interdiction.threats import Threats, packed, unpacked
from locant.runtime.thresholds import threshold

NODES_A_STEP = 100


@dataclass
class _Node:
    fortified: int
    free: int
    """The sites that may still be added."""
    threats: list[int]
    """The free sites of each untouched threat, among the first `seen` of all."""
    seen: int
    branches: list[int] = field(default_factory=list)


class Tree:
    def __init__(self, threats: Threats) -> None:
        self.threats, self._rules = threats, threats.siege.defence
        rules = self._rules.rules
        self._count, self._most, self._has_rows = self._rules.nobody, rules.most, len(rules.rows) > 0
        self._stack: list[_Node] = []
        self._root: _Node | None = _Node(packed(rules.required), packed(self._rules.is_free), [], 0)

    def step(self) -> bool:
        """Works for a while. True once every plan is proved to cost at least the weakest threat."""
        stack = self._stack
        if self._root is not None:
            self._visit(self._root)
            self._root = None
        for _ in range(threshold(NODES_A_STEP, 1)):
            while stack and not stack[-1].branches:
                stack.pop()
            if not stack:
                return True
            parent = stack[-1]
            self._catch_up(parent)
            site = parent.branches.pop()
            parent.free = free = parent.free & ~site
            untouched = [threat & free for threat in parent.threats if not threat & site]
            self._visit(_Node(parent.fortified | site, free, untouched, parent.seen))
        return False

    def _catch_up(self, node: _Node) -> None:
        bits = self.threats.bits
        if node.seen < len(bits):
            node.threats += [threat & node.free for threat in bits[node.seen :] if not threat & node.fortified]
            node.seen = len(bits)

    def _visit(self, node: _Node) -> None:
        slots = self._most - node.fortified.bit_count()
        if self._has_rows:
            slots = min(slots, self._apply_rows(node))
        while slots >= 0:
            self._catch_up(node)
            if node.threats:
                node.branches = _branches(node, slots)
                self._stack.append(node)
                return
            if not self._find_threat(node):
                return

    def _apply_rows(self, node: _Node) -> int:
        """Bars the sites that no longer fit, and says how many more can. An unmet row counts as a threat."""
        rules = self._rules
        fortified, free = unpacked(node.fortified, self._count), unpacked(node.free, self._count)
        use, room = rules.use[:-1], rules.room(fortified)
        most_room = room - free @ np.minimum(use, 0.0)
        if (most_room < 0).any():
            return -1
        free &= (use <= most_room).all(axis=1)
        if (bits := packed(free)) != node.free:
            node.free, node.threats = bits, [threat & bits for threat in node.threats]
        helpful = use[:, room < 0].T < 0
        node.threats += [packed(free & sites) for sites in helpful if not sites.all()]
        return rules.most_added(fortified, free)

    def _find_threat(self, node: _Node) -> bool:
        """False if the node holds no legal plan."""
        threats, rules = self.threats, self._rules
        fortified = unpacked(node.fortified, self._count)
        barred = ~unpacked(node.fortified | node.free, self._count)
        if threats.raid(fortified, barred):
            return True
        plan = rules.grown(fortified, lambda _: (1.0 + threats.exposure) / rules.price)
        if plan is None:
            plan = rules.holding(fortified, threats.siege.limits, barred)
        if plan is not None:
            threats.challenge(plan, barred)
        return plan is not None


def _branches(node: _Node, slots: int) -> list[int]:
    """Sites of which every plan of the node takes one, the most promising last. Bars those that none takes."""
    while True:
        node.threats = threats = sorted(set(node.threats), key=int.bit_count)
        if not threats[0]:
            return []
        needed, taken = _packing(threats, slots, 0)
        if needed > slots:
            return []
        if needed < slots or not node.free & ~taken:
            break
        # Each remaining site is needed for one of the disjoint threats.
        node.free = taken
        node.threats = [threat & taken for threat in threats]
    sites = []
    for site in _singles(threats[0]):
        if _packing(threats, slots - 1, site)[0] < slots:
            sites.append(site)
        else:
            node.free &= ~site
    if len(sites) < 2:
        return sites
    return sorted(sites, key=lambda site: len([None for threat in threats if threat & site]))


def _packing(threats: list[int], most: int, taken: int) -> tuple[int, int]:
    """How many threats a greedy pass finds that avoid `taken` and each other, up to one over `most`; their sites."""
    count = 0
    for threat in threats:
        if not threat & taken:
            taken |= threat
            count += 1
            if count > most:
                break
    return count, taken


def _singles(bits: int) -> Iterator[int]:
    while bits:
        yield bits & -bits
        bits &= bits - 1
