"""An edge list: its nodes, and the shortest paths between them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.graphs import Graph, end_titles, node_names
from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sheet import Sheet
from locant.lang.model import SetDeclaration
from locant.runtime.threads import stop_if_left_behind
from locant.runtime.thresholds import threshold

_NODES_WITHOUT_SCIPY = 250
_KEPT_DISTANCES = 40_000_000
_DISTANCES_IN_A_CALL = 1_000_000
"""SciPy holds the interpreter's lock, so that no deadline is noticed during one."""


class Network:
    def __init__(self, declaration: SetDeclaration, graph: Graph, titles: Mapping[str, str]) -> None:
        edges, owner = graph.edges, f"`{declaration.name}`"
        tail, head, length = (
            edges.position(title, owner, declaration.span)
            for title in (*end_titles(edges, titles), titles.get("length", "length"))
        )
        ends = edges.texts(tail), edges.texts(head)
        self.length, self.unit, self.warnings = edges.numbers(length), graph.unit, edges.notices
        if len(negative := np.flatnonzero(self.length < 0)):
            raise edges.cell_error(negative[0], length, "a length cannot be negative")
        names = [] if graph.nodes else node_names(name for pair in zip(*ends) for name in pair)
        of_nodes = {name: title for name, title in titles.items() if name not in ("from", "to", "length")}
        sheet = graph.nodes or Sheet(edges.name, ["id"], [names])
        if "id" not in of_nodes:
            at = sheet.find("id", "node", "node_id", "osmid")
            of_nodes["id"] = "id" if at is None else sheet.header[at]
        self.nodes = Members(declaration, sheet, of_nodes)
        self.size = len(self.nodes)
        self.tail, self.head = map(self.nodes.rows_of, ends)
        for column, side, found in zip((tail, head), ends, (self.tail, self.head)):
            if len(unknown := np.flatnonzero(found < 0)):
                raise edges.cell_error(unknown[0], column, f"`{side[unknown[0]]}` is not a node in {sheet.name}")
        self.is_directed = bool(declaration.directed or graph.directed)
        if not self.is_directed:
            self.tail, self.head = np.append(self.tail, self.head), np.append(self.head, self.tail)
            self.length = np.tile(self.length, 2)
        self._kept: dict[int, Array] = {}

    def distances(self, starts: Array, ends: Array) -> Array:
        """Path lengths, broadcast over the two arrays of nodes."""
        if self.size <= threshold(_NODES_WITHOUT_SCIPY, 0):
            return self._all_pairs[starts, ends]
        first, target = ragged.distinct(ends.ravel())
        targets, target = ends.ravel()[first], target.reshape(ends.shape)
        step = max(1, threshold(_KEPT_DISTANCES, 10) // self.size)
        if len(targets) <= step:
            return self._towards(targets)[target, starts]
        starts, target = np.broadcast_arrays(starts, target)
        result = np.empty(starts.shape)
        for low in range(0, len(targets), step):
            now = (target >= low) & (target < low + step)
            result[now] = self._towards(targets[low : low + step])[target[now] - low, starts[now]]
        return result

    @cached_property
    def _all_pairs(self) -> Array:
        """Floyd and Warshall's method, which on a small graph ends before SciPy would have loaded."""
        distance = np.full((self.size, self.size), np.inf)
        np.minimum.at(distance, (self.tail, self.head), self.length)
        np.fill_diagonal(distance, 0.0)
        for via in range(self.size):
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
        return distance

    @cached_property
    def _reversed(self) -> Any:
        from scipy.sparse import csr_array

        # SciPy would add parallel edges up, so keep only the shortest.
        order = np.argsort(self.length, kind="stable")
        keep = order[ragged.distinct((self.head * self.size + self.tail)[order])[0]]
        ends = self.head[keep].astype(np.int32), self.tail[keep].astype(np.int32)
        return csr_array((self.length[keep], ends), shape=(self.size, self.size))

    def _towards(self, targets: Array) -> Array:
        from scipy.sparse.csgraph import dijkstra

        wanted = targets.tolist()
        kept = self._kept  # another thread may replace it
        if (len(kept) + len(wanted)) * self.size > threshold(_KEPT_DISTANCES, 10):
            self._kept = kept = {target: kept[target].copy() for target in wanted if target in kept}
        new, step = [target for target in wanted if target not in kept], 1 + _DISTANCES_IN_A_CALL // self.size
        for some in (new[low : low + step] for low in range(0, len(new), step)):
            stop_if_left_behind()
            kept.update(zip(some, dijkstra(self._reversed, indices=some)))
        return np.array([kept[target] for target in wanted]).reshape(len(wanted), self.size)
