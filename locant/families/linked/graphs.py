"""The graphs that a plan may follow, as matrices of reaches, infinite where there is no link."""

import math
from itertools import product

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.problem import LinkedCover

_MOST_GROUPS, _MOST_GRAPHS = 13, 1301
"""As many as there are trees on that many like facilities."""


def kinds_of(problem: LinkedCover) -> Array:
    """Facilities with the same radii get the same number, from 0."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in problem.radii], dtype=np.int64)


def fixed_links(problem: LinkedCover) -> Array:
    count = len(problem.radii)
    reach = np.full((count, count), math.inf)
    first, second = np.asarray(problem.links, dtype=np.int64).reshape(-1, 2).T
    np.minimum.at(reach, (first, second), problem.reach)
    np.fill_diagonal(reach, math.inf)
    return np.minimum(reach, reach.T)


def distances(reach: Array) -> Array:
    """How far apart the links let each pair be (Floyd, 1962)."""
    far = reach.copy()
    np.fill_diagonal(far, 0.0)
    for via in range(len(far)):
        np.minimum(far, far[:, via, None] + far[via], out=far)
    return far


def spanning_reach(problem: LinkedCover) -> float:
    """The reach of the spanning tree, or infinity if none is asked for or the fixed links hold one."""
    if problem.connected is None:
        return math.inf
    fixed = fixed_links(problem)
    is_spanned = np.isfinite(distances(np.where(fixed <= problem.connected, 1.0, math.inf))).all()
    return math.inf if is_spanned else problem.connected


def possible_graphs(problem: LinkedCover) -> list[Array] | None:
    """Up to renumbering equal facilities, every plan follows one of these. None if there are too many."""
    fixed, span, kind = fixed_links(problem), spanning_reach(problem), kinds_of(problem)
    if math.isinf(span):
        return [fixed]
    # A facility with a fixed link is like no other.
    colour = np.where(np.isfinite(fixed).any(axis=1), len(kind) + np.arange(len(kind)), kind).tolist()
    trees = _spanning_trees(colour, np.isfinite(distances(np.where(fixed <= span, 1.0, math.inf))))
    if trees is None:
        return None
    graphs = [fixed.copy() for _ in trees]
    for graph, tree in zip(graphs, trees):
        for j, k in tree:
            graph[j, k] = graph[k, j] = span
    return sorted(graphs, key=lambda graph: -distances(graph).sum())


def _spanning_trees(colour: list[int], is_joined: Array) -> list[list[tuple[int, int]]] | None:
    """Grows trees over the groups that are joined already, a leaf at a time, and keeps one of each shape."""
    groups = len(np.unique(is_joined, axis=0))
    if groups > _MOST_GROUPS:
        return None
    grown: list[tuple[Array, list[tuple[int, int]]]] = [(is_joined[0], [])]
    for _ in range(groups - 1):
        larger = {}
        for inside, tree in grown:
            outside = {colour[k]: k for k in np.flatnonzero(~inside).tolist()[::-1]}
            for j, k in product(np.flatnonzero(inside).tolist(), outside.values()):
                larger[_shape([*tree, (j, k)], colour)] = inside | is_joined[k], [*tree, (j, k)]
            if len(larger) > _MOST_GRAPHS:
                return None
        grown = list(larger.values())
    return [tree for _, tree in grown]


def _shape(forest: list[tuple[int, int]], colour: list[int]) -> tuple[str, ...]:
    """Equal just for isomorphic forests: peels leaves down to the centres (Aho, Hopcroft and Ullman, 1974)."""
    near: dict[int, set[int]] = {}
    for j, k in forest:
        near.setdefault(j, set()).add(k)
        near.setdefault(k, set()).add(j)
    below: dict[int, list[str]] = {j: [] for j in near}
    centres = []
    while near:
        names = {j: f"({colour[j]}{''.join(sorted(below[j]))})" for j in near if len(near[j]) <= 1}
        for j, others in [(j, near.pop(j)) for j in names]:
            if not others or min(others) in names:
                centres.append("".join(sorted(names[k] for k in (j, *others))))
            else:
                near[min(others)].remove(j)
                below[min(others)].append(names[j])
    return tuple(sorted(centres))
