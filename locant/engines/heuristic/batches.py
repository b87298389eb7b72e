"""An evaluator for batch after batch of plans, which keeps the distances and linear sums that they share.

It only guides a search: the plain evaluator judges what that finds.
"""

from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.heuristic.linear import LinearSums
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.geometry import Geometry
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.evaluator.values import Bag, locate
from locant.lang.nodes import PLAN, Node, Op

_VALUES_OF_A_STEP = 1_500
"""An operation costs as much as this many values, however few it has."""
_MOST_KEPT = 25_000_000
_SETS = (Op.FACILITIES, Op.UNION, Op.DIFFERENCE)


class SiteRows:
    """For one `dist` or `covered`, a row over its clients for each site that has come up."""

    def __init__(self, clients: Array, within: float | None, is_covering: bool) -> None:
        self.clients, self._within, self._is_covering = clients, within, is_covering
        self._sites, self._rows = np.zeros(0, dtype=np.int64), np.zeros((0, len(clients)))

    def of(self, geometry: Geometry, sites: Array) -> Array:
        if len(new := np.unique(sites[locate(self._sites, sites) < 0])):
            if (len(self._sites) + len(new)) * len(self.clients) > _MOST_KEPT:
                self._sites, self._rows, new = self._sites[:0], self._rows[:0], np.unique(sites)
            self._sites, self._rows = (
                np.append(self._sites, new),
                np.vstack([self._rows, self._measured(geometry, new)]),
            )
        return self._rows[locate(self._sites, sites)]

    def _measured(self, geometry: Geometry, sites: Array) -> Array:
        count, is_covering = len(self.clients), self._is_covering
        bag = Bag(np.array([0, len(sites)]), sites, np.zeros(count, dtype=np.int64))
        limit = None if self._within is None else np.full(count, self._within)
        reach = geometry.reach(self.clients, bag, limit, is_covering and limit is None, measure=not is_covering)
        rows, at = np.full((len(sites), count), 0.0 if is_covering else np.inf), (reach.at, ragged.owners(reach.ptr))
        if is_covering:
            rows[at] = 1.0
        else:
            np.minimum.at(rows, at, reach.distance)
        return rows


class BatchMemory:
    """What the batches of one task have in common."""

    def __init__(self, task: Task) -> None:
        self.task, self.sums = task, LinearSums(task)
        self.site_rows: dict[Node, SiteRows] = {}


class BatchEvaluator(Evaluator):
    def __init__(self, shared: BatchMemory, plans: Plan, count: int) -> None:
        task = shared.task
        super().__init__(task.instance, {**task.fixed, **plans}, task.bindings, count)
        self._shared, self._cells = shared, shared.sums.cells(plans, count)
        self.work = float(self._cells.size)
        """About how many values it has computed."""

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        self.work += _VALUES_OF_A_STEP + frame.size / 4
        known = None
        if node.op is Op.SUM and PLAN in node.free and self._shared.sums.is_linear(node):
            known = self._linear(node, frame)
        elif node.op in (Op.DIST, Op.COVERING) and node.args[1].op in _SETS and node.data is None:
            known = self._by_site(node, frame)
        return super().meaning_of(node, frame) if known is None else known

    def _linear(self, node: Node, frame: Frame) -> Array | None:
        bindings, row = frame.projected(node.free - {PLAN}) or (frame, np.arange(frame.size))
        if (matrix := self._shared.sums.matrix(node, bindings)) is None:
            return None
        self.work += matrix.size * len(self._cells) / 500
        return np.asarray((self._cells @ matrix.T)[frame.keys(PLAN), row])

    def _by_site(self, node: Node, frame: Frame) -> Array | None:
        client, sites, *within = node.args
        if client.op is not Op.VARIABLE or any(radius.free for radius in within):
            return None
        clients, bag = frame.items[client.data], self.value(sites, frame)
        if bag.lists * len(clients) > 4 * frame.size or len(bag.items) * len(clients) > _MOST_KEPT:
            return None
        if node not in self._shared.site_rows:
            radius = self.number(within[0]) if within else None
            self._shared.site_rows[node] = SiteRows(clients, radius, node.op is Op.COVERING)
        if not np.array_equal((kept := self._shared.site_rows[node]).clients, clients):
            return None
        rows, sizes = kept.of(self.geometry, bag.items), ragged.lengths(bag.ptr)
        gather, nothing = (np.add, 0.0) if node.op is Op.COVERING else (np.minimum, np.inf)
        found = np.full((bag.lists, len(clients)), nothing)
        for size in np.unique(sizes[sizes > 0]).tolist():
            alike = rows if (sizes == size).all() else rows[np.repeat(sizes == size, sizes)]
            found[sizes == size] = gather.reduce(alike.reshape(-1, size, len(clients)), axis=1)
        self.work += rows.size / 25
        return np.asarray(found[bag.group, frame.keys(client.data)])
