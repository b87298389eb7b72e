"""Branch-and-price, the node with the highest bound first."""

from dataclasses import replace

import numpy as np

from locant.backends.session import SolverFailure
from locant.engines.tree import BestFirst
from locant.families.fair.annealing import improve
from locant.families.fair.branching import PseudocostBrancher, SolvedNode
from locant.families.fair.chords import LoadBox
from locant.families.fair.generation import RelaxedNode, relax, stored_numbers
from locant.families.fair.incumbent import FairIncumbent
from locant.families.fair.node import ClusterColumns, FairNode
from locant.families.fair.starts import completed

_NODES_A_ROUNDING = 10
_ROUNDING_LENGTH, _WARM = 0.2, 0.02


class FairTree:
    def __init__(self, incumbent: FairIncumbent) -> None:
        self._incumbent, self._problem, self._visits = incumbent, incumbent.problem, 0
        self._brancher = PseudocostBrancher(incumbent, self._solve)

    def search(self) -> None:
        """A node is solved before it waits, since branching tries out the halves."""
        roots = self._roots()
        solved = [node for root in roots if (node := self._solve(root, len(roots) == 1))]
        size = stored_numbers(self._problem)
        BestFirst(solved, self._expand, self._incumbent, node_size=size, newest_first=True).grow()

    def _expand(self, solved: SolvedNode) -> list[SolvedNode]:
        children = self._brancher.children(*solved)
        return self._again(*solved) if children is None else children

    def _roots(self) -> list[FairNode]:
        problem, best, clients = self._problem, self._incumbent.plan, np.arange(len(self._problem.weight))
        assert best is not None
        columns = ClusterColumns.of(problem, best.site, best.owner == np.arange(len(best.site))[:, None])
        allowed, served = np.ones(problem.sites, dtype=bool), np.full(len(clients), problem.serves_all)
        boxes = (LoadBox.widest(problem, count) for count in problem.averages)
        return [
            FairNode(box.ceiling(problem), box, columns, allowed, problem.required, served, clients) for box in boxes
        ]

    def _solve(self, node: FairNode, is_alone: bool = False) -> SolvedNode | None:
        self._incumbent.discard(self._incumbent.cutoff)  # the box is cut down to the plans that beat it
        box = node.box.reaching(self._problem, self._incumbent.target)
        if box is None or (node.required & ~node.allowed).any():
            return None
        node = replace(node, box=box)
        try:
            relaxed = relax(self._incumbent, node, is_alone)
        except SolverFailure:
            self._incumbent.discard(-node.bound)
            return None
        if relaxed is None:
            return None
        if self._visits % _NODES_A_ROUNDING == 0 or len(relaxed.share) <= len(box.low):
            self._round(node, relaxed)
        self._visits += 1
        return SolvedNode(node, relaxed)

    def _round(self, node: FairNode, relaxed: RelaxedNode) -> None:
        problem, used = self._problem, relaxed.used
        if plan := completed(problem, len(node.box.low), used.site, used.members(problem)):
            self._incumbent.offer(plan)
            if self._visits % _NODES_A_ROUNDING == 0:
                improve(self._incumbent, plan, _ROUNDING_LENGTH, _WARM)

    def _again(self, node: FairNode, relaxed: RelaxedNode) -> list[SolvedNode]:
        """Generation stops early while the gap is wide. The node's own plan may have narrowed it since."""
        self._round(node, relaxed)
        solved = self._solve(replace(node, bound=relaxed.bound, columns=relaxed.kept))
        if solved is not None and solved.relaxed.bound >= relaxed.bound:
            self._incumbent.discard(solved.bound)
            return []
        return [] if solved is None else [solved]
