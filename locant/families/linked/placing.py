"""Coordinates for an assignment of clients to facilities, from a cone program."""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.geometry.demands import STRETCH, Demands
from locant.compiler.templates.helly import Locator, UndecidedDemands
from locant.data.ragged import Array
from locant.families.linked.frame import lengths_between
from locant.families.linked.graphs import fixed_links, spanning_reach
from locant.families.linked.problem import LinkedCover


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
        located = Locator(demands).locate(np.ones(len(demands.first), dtype=bool))
    except UndecidedDemands:
        return None, None
    if located.is_feasible:
        return located.positions, None
    return None, located.conflict


def deepened(problem: LinkedCover, positions: Array, stretch: float) -> Array | None:
    """Positions that truly cover what these do with stretched radii, and have the most room to spare."""
    room = problem.radii * stretch - lengths_between(problem, positions, problem.points)
    clients = np.flatnonzero(room.max(axis=0) >= -1e-15 * np.abs(problem.points).max())
    facilities, graph = room.argmax(axis=0)[clients], _followed(problem, positions)
    return place(problem, graph, clients, facilities)[0]


def centered(problem: LinkedCover, positions: Array) -> Array:
    """The tightest spot leaves the rest of its group loose, so each facility in turn moves to its own deepest."""
    room = problem.radii * STRETCH - lengths_between(problem, positions, problem.points)
    owner = np.where(room.max(axis=0) >= 0, room.argmax(axis=0), -1)
    graph, positions = _followed(problem, positions), positions.copy()
    for j in range(len(graph)):
        if len(linked := np.flatnonzero(np.isfinite(graph[j]))):
            points = np.hstack([problem.points[:, owner == j], positions[linked].T])
            radii = np.concatenate([problem.radii[j, owner == j], graph[j, linked]])
            alone, balls = replace(problem, points=points, radii=radii[None]), np.arange(len(radii))
            if (spot := place(alone, np.full((1, 1), math.inf), balls, np.zeros_like(balls))[0]) is not None:
                positions[j] = spot[0]
    return positions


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
