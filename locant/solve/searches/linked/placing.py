"""Coordinates for an assignment of clients to facilities, from a cone program."""

import math

import numpy as np

from locant.compiler.templates.helly import Geometry, Undecided
from locant.compiler.templates.placed import Demands, LinkedCover
from locant.data.ragged import Array
from locant.solve.searches.linked.frame import lengths_between
from locant.solve.searches.linked.graphs import fixed_links, spanning_reach
from locant.solve.searches.linked.sets import LOOSE


def place(problem: LinkedCover, graph: Array, clients: Array, facilities: Array) -> tuple[Array | None, Array | None]:
    """Deep positions; or else the entries of a conflict; or neither, if the solver could not tell."""
    first, second = np.nonzero(np.triu(np.isfinite(graph)))
    demands = Demands(
        regions=(problem.region,) * len(graph),
        norms=(problem.norm,),
        first=np.concatenate([facilities, first]),
        second=np.concatenate([np.full(len(clients), -1), second]),
        centers=np.hstack([problem.points[:, clients], np.zeros((len(problem.points), len(first)))]),
        radius=np.concatenate([problem.radii[facilities, clients], graph[first, second]]),
        norm=np.zeros(len(clients) + len(first), dtype=np.int64),
        is_forced=np.arange(len(clients) + len(first)) >= len(clients),
    )
    try:
        located = Geometry(demands).locate(np.ones(len(demands.first), dtype=bool))
    except Undecided:
        return None, None
    if located.is_feasible:
        return located.positions, None
    return None, located.conflict


def deepened(problem: LinkedCover, positions: Array) -> Array | None:
    """Positions that cover what these do, or very nearly do, with as much room to spare as they can."""
    excess = lengths_between(problem, positions, problem.points) - problem.radii * LOOSE
    clients = np.flatnonzero(excess.min(axis=0) <= 1e-12 * np.abs(problem.points).max())
    return place(problem, _followed(problem, positions), clients, excess.argmin(axis=0)[clients])[0]


def _followed(problem: LinkedCover, positions: Array) -> Array:
    """The fixed links, and a minimum spanning tree if one is asked for."""
    graph, span = fixed_links(problem), spanning_reach(problem)
    if math.isfinite(span):
        apart, inside = lengths_between(problem, positions, positions.T), np.arange(len(graph)) == 0
        while not inside.all():
            j, k = divmod(int(np.where(inside[:, None] & ~inside, apart, math.inf).argmin()), len(graph))
            graph[j, k] = graph[k, j] = min(graph[j, k], span)
            inside[k] = True
    return graph
