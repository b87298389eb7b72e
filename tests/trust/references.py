"""Values found without Locant, on data at unit scale: plans on a grid, and transport problems."""

import math
from itertools import combinations

import numpy as np
from scipy.optimize import linprog
from trust.cases import NORMS, SIDE

_STEPS = {1: 65, 2: 17, 3: 5}
_ROUNDING = 1 + 1e-9


def length_of(vectors, norm):
    if norm == NORMS[-1]:
        return np.abs(vectors @ np.array([[0, 1], [1, 0.5], [1, -0.5]]).T).max(axis=-1)
    return np.linalg.norm(vectors, {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf, "lp(3)": 3}[norm], axis=-1)


def grid_distances(towns, norm, count, link=math.inf, side=SIDE):
    """From each town to the nearest of `count` grid points: a row for each plan whose points chain within `link`."""
    axis = np.linspace(0, side, _STEPS[count])
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    apart = length_of(grid[:, None] - np.column_stack([towns["x"], towns["y"]]), norm)
    plans = np.indices([len(grid)] * count).reshape(count, -1)
    plans = plans[:, plans[0] <= plans[-1]]
    if link < math.inf:
        is_near = length_of(grid[:, None] - grid, norm) <= link * _ROUNDING
        plans = plans[:, is_near[plans[:-1], plans[1:]].all(axis=0)]
    return apart[plans].min(axis=0)


def most_covered_on_a_grid(towns, norm, count, radius, link=math.inf):
    return ((grid_distances(towns, norm, count, link) <= radius * _ROUNDING) @ towns["demand"]).max()


def subsets(count, sizes):
    """As masks."""
    return [np.isin(np.arange(count), members) for size in sizes for members in combinations(range(count), size)]


def transport(data, supply, penalty=None, tie_breaker=None):
    """The least cost of meeting demand from this supply, or paying the penalty for each unit that is not met.

    With a tie-breaker, a cost for each unit that a site ships, it is the least such cost among those cheapest flows.
    """
    demand, fare = data["towns"]["demand"], data["fare"]
    towns, sites = fare.shape
    is_barred = np.r_[fare.ravel() >= 1e6, np.full(towns, penalty is None)]
    costs = np.where(is_barred, 0, np.r_[fare.ravel(), np.full(towns, penalty or 0)])
    given = {
        "A_eq": np.hstack([np.kron(np.eye(towns), np.ones(sites)), np.eye(towns)]),
        "b_eq": demand,
        "bounds": [(0, 0 if barred else None) for barred in is_barred],
    }
    shipped = np.hstack([np.tile(np.eye(sites), towns), np.zeros((sites, towns))])
    cheapest = linprog(costs, shipped, supply, **given)
    if not cheapest.success:
        return math.inf
    if tie_breaker is None:
        return cheapest.fun
    return linprog(tie_breaker @ shipped, np.vstack([shipped, costs]), np.r_[supply, cheapest.fun], **given).fun
