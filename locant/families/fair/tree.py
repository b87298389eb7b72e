"""Branch-and-price, the node with the highest bound first."""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from locant.backends.session import SolverFailure
from locant.families.fair.branching import Brancher, Solved
from locant.families.fair.chords import Box
from locant.families.fair.generation import Relaxed, relax
from locant.families.fair.ledger import Ledger
from locant.families.fair.node import Columns, Node
from locant.families.fair.starts import completed

_NODES_A_ROUNDING = 10
_ROUNDING_EFFORT, _WARM = 0.2, 0.02


class Tree:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._problem, self._visits = ledger, ledger.problem, 0
        self._abandoned = -math.inf
        """The highest bound of a node that could be neither pruned nor split."""

    def search(self) -> None:
        ledger, number, roots = self._ledger, itertools.count(), self._roots()
        brancher = Brancher(ledger, self._solve)
        heap: list[tuple[float, int, Solved]] = []
        found = list(filter(None, (self._solve(root, len(roots) == 1) for root in roots)))
        while True:
            for solved in found:
                heapq.heappush(heap, (-solved[1].bound, -next(number), solved))
            highest = -heap[0][0] if heap else -math.inf
            ledger.prove(max(highest, self._abandoned))
            if highest <= ledger.cutoff:
                return
            node, relaxed = heapq.heappop(heap)[2]
            children = brancher.children(node, relaxed)
            found = self._again(node, relaxed) if children is None else children

    def _roots(self) -> list[Node]:
        problem, best, clients = self._problem, self._ledger.best, np.arange(len(self._problem.weight))
        assert best is not None
        columns = Columns.of(problem, best.site, best.owner == np.arange(len(best.site))[:, None])
        allowed, served = np.ones(problem.sites, dtype=bool), np.full(len(clients), problem.serves_all)
        boxes = (Box.widest(problem, count) for count in problem.averages)
        return [Node(box.ceiling(problem), box, columns, allowed, problem.required, served, clients) for box in boxes]

    def _solve(self, node: Node, is_alone: bool = False) -> Solved | None:
        box = node.box.reaching(self._problem, self._ledger.cutoff)
        if box is None or (node.required & ~node.allowed).any():
            return None
        node = replace(node, box=box)
        try:
            relaxed = relax(self._ledger, node, is_alone)
        except SolverFailure:
            self._abandoned = max(self._abandoned, node.bound)
            return None
        if relaxed is None:
            return None
        if self._visits % _NODES_A_ROUNDING == 0 or len(relaxed.share) <= len(box.low):
            self._round(node, relaxed)
        self._visits += 1
        return node, relaxed

    def _round(self, node: Node, relaxed: Relaxed) -> None:
        problem, used = self._problem, relaxed.used
        if plan := completed(problem, len(node.box.low), used.site, used.members(problem)):
            self._ledger.offer(plan)
            if self._visits % _NODES_A_ROUNDING == 0:
                self._ledger.improve(plan, _ROUNDING_EFFORT, _WARM)

    def _again(self, node: Node, relaxed: Relaxed) -> list[Solved]:
        """Generation stops early while the gap is wide. The node's own plan may have narrowed it since."""
        self._round(node, relaxed)
        solved = self._solve(replace(node, bound=relaxed.bound, columns=relaxed.kept))
        if solved is not None and solved[1].bound >= relaxed.bound:
            self._abandoned, solved = max(self._abandoned, relaxed.bound), None
        return [] if solved is None else [solved]
