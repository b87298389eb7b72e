"""One facility and no caps: a convex problem.

The sum is Weber's. Other ranks go to the ellipsoid method (Yudin and Nemirovski, 1976), whose work for each step is one
sort. The optimum stays in the ellipsoid, so the least of a tangent plane over it is a bound.
"""

import math

import numpy as np

from locant.compiler.geometry.regions import sides
from locant.data.regions import Region
from locant.families.ordered.costs import is_sum, rank_weights
from locant.families.ordered.geometry import search_box
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.problem import OrderedMedian
from locant.families.weber import solve_weber

_PRECISION = 1e-10


def is_convex(problem: OrderedMedian) -> bool:
    return problem.count == 1 and bool(np.isinf(problem.cap).all())


def solve_single(incumbent: OrderedIncumbent) -> None:
    problem = incumbent.problem
    if is_sum(problem):
        settled = solve_weber(problem.norm, problem.points, problem.weight, problem.region, incumbent.limits)
        incumbent.offer(settled.position[None])
        incumbent.prove(settled.bound)
        return
    low, high = search_box(problem)
    normals, limits = sides(problem.region or Region.box(low, high))
    free = int((high > low).sum())
    x, axes = (low + high) / 2, (np.diag(high - low) * math.sqrt(free) / 2)[:, high > low]
    best, least, bound = incumbent.plan[0], incumbent.value, 0.0
    # In few dimensions, more digits than were asked for cost next to nothing.
    precision = _PRECISION if free <= 3 else incumbent.gap
    for _ in range(100 * (free + 1) ** 2):
        excess = normals @ x - limits
        if free and excess.max(initial=0.0) > 0:
            slope = normals[excess.argmax()] @ axes
        else:
            offsets = x[:, None] - problem.points
            cost = problem.weight * problem.norm.length(offsets)
            ranks = rank_weights(problem, cost)
            value, slope = float(ranks @ cost), problem.norm.slope(offsets) @ (ranks * problem.weight) @ axes
            if value < least:
                best, least = x, value
            bound = max(bound, value - math.sqrt(slope @ slope))
        if bound >= least * (1 - precision) or not slope.any() or incumbent.limits.expired():
            break
        slope = slope / np.abs(slope).max()
        slope /= math.sqrt(slope @ slope)
        step = axes @ slope
        across = free / math.sqrt(free * free - 1) if free > 1 else 1.0
        x, axes = x - step / (free + 1), across * axes + (free / (free + 1) - across) * np.outer(step, slope)
    incumbent.offer(best[None])
    incumbent.prove(min(bound, least))
