"""Drives the tree through each possible graph: places the plans that it proposes, and tells it of their conflicts."""

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.frame import WIDER, UnitFrame
from locant.families.linked.incumbent import LinkedIncumbent
from locant.families.linked.network import new_network
from locant.families.linked.placing import place
from locant.families.linked.plane import new_plane
from locant.families.linked.relaxation import WORK
from locant.families.linked.sets import CoverSets
from locant.families.linked.tree import DEPTH, FINISHED, PLAN, explore, new_tree, plant
from locant.runtime.jit import SLICE, Runner

_PLACING_WORK = 2_000_000


class TreeDriver:
    def __init__(self, frame: UnitFrame, sets: CoverSets, graphs: list[Array], incumbent: LinkedIncumbent) -> None:
        self._graphs, self._incumbent, self._kinds = graphs[::-1], incumbent, sets.kinds
        plane, self._slack = new_plane(frame)
        self._stretch = WIDER / frame.scale
        self._tree = new_tree(plane, sets, frame.scaled.weight)
        self._start()

    @property
    def is_finished(self) -> bool:
        return not self._graphs

    def _start(self) -> None:
        self._network = new_network(self._graphs[-1], self._kinds, self._stretch, self._slack)
        plant(self._tree)

    def advance(self, run: Runner, work: int) -> None:
        tree, incumbent = self._tree, self._incumbent
        while work > 0 and not self.is_finished and not incumbent.is_settled:
            outcome = run(explore, tree, self._network, incumbent.goal, min(work, SLICE))
            work -= int(tree.lagrange.counts[WORK])
            if outcome == PLAN:
                self._place()
                work -= _PLACING_WORK if run.is_compiled else 0
            elif outcome == FINISHED:
                self._graphs.pop()
                if self._graphs:
                    self._start()
            if len(self._graphs) <= 1:
                incumbent.discard(incumbent.cutoff)  # the loop drops whatever falls short of the goal
                incumbent.prove_covered(self._open_bound() if self._graphs else 0.0)

    def _open_bound(self) -> float:
        """Of the node in hand, and the children that wait above it."""
        tree, bound, inherited = self._tree, 0.0, self._incumbent.total - self._incumbent.bound
        for depth in range(1, tree.state[DEPTH]):
            promise, tried = np.minimum(tree.promise[depth, : tree.children[depth]], inherited), tree.tried[depth]
            bound, inherited = max(bound, promise[tried:].max(initial=0.0)), promise[tried - 1]
        return float(max(bound, inherited))

    def _place(self) -> None:
        tree, incumbent = self._tree, self._incumbent
        clients = np.flatnonzero((tree.owner >= 0) & (tree.owner < len(tree.barred)))
        facilities = tree.owner[clients].astype(np.int64)
        positions, conflict = place(incumbent.problem, self._graphs[-1], clients, facilities)
        if positions is not None:
            incumbent.offer(positions)
        if incumbent.goal > tree.secured[tree.state[DEPTH]]:
            return
        if conflict is None:
            # Skipping the node lets the search go on, but nothing under it is disproved.
            incumbent.discard(incumbent.total - self._open_bound())
            conflict = np.arange(len(clients))
        self._network = self._network.with_conflict(clients[conflict], facilities[conflict])
