"""What adding, dropping or swapping a site gains."""

import numpy as np

from locant.data.ragged import Array
from locant.families.market_share.problem import Attraction


def gains(problem: Attraction, opened: Array, leaving: Array, entering: Array) -> Array:
    cost, sites = problem.cost(opened), entering[:-1]
    costs = np.empty((len(leaving), len(entering)))
    for row, site in zip(costs, leaving):
        rest = opened & (np.arange(len(opened)) != site)
        reach = problem.base + problem.pull @ rest
        added = problem.weight @ problem.shape.value(reach[:, None] + problem.pull[:, sites]) + problem.opening[sites]
        row[:-1], row[-1] = added + problem.offset + problem.opening @ rest, problem.cost(rest)
    return cost - costs - 1e-11 * (abs(cost) + abs(problem.offset) + np.abs(problem.opening) @ opened)
