"""Finite dominating sets: the sum under a polyhedral norm, and the center.

Lines through each client, along the corners of the unit ball, cut the plane into cells on which every distance is
linear. With the other facilities fixed, the sum is then concave on each cell, so a best plan uses only corners of
cells (Ward and Wendell, 1985). Under l1 in any dimension, these are the grid of the clients' coordinates.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.families.median.search import solve_median
from locant.families.ordered.centers import bisect_center
from locant.families.ordered.columns.ascent import ascend
from locant.families.ordered.columns.generation import ColumnGeneration, SitePool, root
from locant.families.ordered.columns.pricing import ListPricer
from locant.families.ordered.columns.tree import has_many_clients, round_off
from locant.families.ordered.costs import STRAIGHT, is_center, is_sum
from locant.families.ordered.geometry import edges, inside
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.sites import as_median

MOST_PAIRS = 20_000_000
"""Of a client and a candidate."""


def why_no_candidates(problem: OrderedMedian) -> str | None:
    dimension = len(problem.points)
    if is_center(problem) and dimension <= 2:
        return None
    if not is_sum(problem):
        return "candidate points are known only for the sum, and for the maximum on the line and in the plane"
    if not _is_grid(problem) and (dimension > 2 or problem.norm.corner_counts() is None):
        return "the sum has candidate points only on the line, under manhattan, and under block norms in the plane"
    if (pairs := candidate_pairs(problem)) > MOST_PAIRS:
        return f"there would be {pairs:,} pairs of a client and a candidate point, and the limit is {MOST_PAIRS:,}"
    return None


def candidate_pairs(problem: OrderedMedian) -> int:
    """For a sum that has candidates."""
    if _is_grid(problem):
        return len(problem.weight) * math.prod(map(len, _grid_lines(problem)))
    counts = [len(offsets) for _, offsets in _pencils(problem)]
    rim = 0 if problem.region is None else (sum(counts) + 2) * (len(problem.region.limits) + 4)
    return len(problem.weight) * (sum(a * b for a, b in combinations(counts, 2)) + rim)


def search_candidates(incumbent: OrderedIncumbent) -> None:
    problem = incumbent.problem
    if incumbent.is_done:
        return
    if is_center(problem) and len(problem.points) <= 2:
        bisect_center(incumbent)
        return
    if _is_grid(problem):
        sites = np.column_stack([axis.ravel() for axis in np.meshgrid(*_grid_lines(problem))])
    else:
        sites = _crossings(problem)
    sites = _sifted(incumbent, sites)
    if incumbent.is_done:
        return
    known = incumbent.value  # only plans that are better still need be among the sites
    limits = replace(incumbent.limits, gap=incumbent.gap, listener=lambda _, bound: incumbent.prove(min(bound, known)))
    found = solve_median(as_median(problem, STRAIGHT, sites), limits)
    if found.plan is not None:
        incumbent.offer(sites[found.plan])
    incumbent.prove(min(found.bound, known))


def _sifted(incumbent: OrderedIncumbent, sites: Array) -> Array:
    """The sites that a better plan could use, by their reduced costs in the linear relaxation.

    Many near-equal sites slow the discrete search's own bounds. Column generation needs only a few of them at a time.
    """
    problem, listed, node = incumbent.problem, ListPricer(incumbent.problem, sites), root(incumbent)
    if has_many_clients(problem):
        prices = ascend(incumbent, listed)
        base = float(prices.cover.sum())
    else:
        generation = ColumnGeneration(incumbent, SitePool(incumbent, listed), node)
        generation.run(is_alone=True)
        round_off(incumbent, *generation.support(), set())
        incumbent.prove(generation.bound)
        prices, base = generation.best_prices()
    sums = listed.sums(node.levels.relaxed, node.rules, prices)
    bounds = base + (problem.count - 1) * sums.min() + sums
    return sites[bounds <= max(incumbent.value * (1 + 1e-9), bounds.min())]


def _is_grid(problem: OrderedMedian) -> bool:
    is_l1 = isinstance(problem.norm, LpNorm) and problem.norm.p == 1
    return len(problem.points) == 1 or (is_l1 and (problem.region is None or not len(problem.region.limits)))


def _grid_lines(problem: OrderedMedian) -> list[Array]:
    return [np.unique(axis) for axis in inside(problem.region, problem.points.T).T]


def _pencils(problem: OrderedMedian) -> list[tuple[Array, Array]]:
    """For each direction, a normal and the offsets of the lines `normal @ x == offset`."""
    corners = problem.norm.corners
    upper = corners[(corners[:, 1] > 0) | ((corners[:, 1] == 0) & (corners[:, 0] > 0))]
    normals = upper[:, ::-1] * [-1.0, 1.0] / np.linalg.norm(upper, axis=1, keepdims=True)
    return [(normal, np.unique(normal @ problem.points)) for normal in normals]


def _crossings(problem: OrderedMedian) -> Array:
    pencils, region = _pencils(problem), problem.region
    found = [problem.points.T]
    for (one, these), (other, those) in combinations(pencils, 2):
        offsets = np.array(np.meshgrid(these, those)).reshape(2, -1)
        found.append(np.linalg.solve(np.array([one, other]), offsets).T)
    if region is not None:
        found = [places[region.holds(places.T)] for places in found]
        for start, direction, first, last in zip(*edges(region)):
            rates = [(offsets - normal @ start, normal @ direction) for normal, offsets in pencils]
            along = np.concatenate([[first, last], *(room / rate for room, rate in rates if abs(rate) > 1e-12)])
            along = np.clip(along, first, last)
            found.append(start + along[np.isfinite(along), None] * direction)
    sites = inside(region, np.vstack(found))
    return sites[np.sort(np.unique(np.round(sites, 13), axis=0, return_index=True)[1])]
