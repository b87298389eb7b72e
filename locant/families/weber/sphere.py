"""The point of the unit sphere with the least weighted sum of arcs to given points (Drezner and Wesolowsky 1978).

If all lie within a right angle of each other, the sum f is convex along great circles in their hull, which holds the
optimum. So at any x in it, with g the least subgradient and D the arc to the farthest point, min f >= f(x) - |g| D.
"""

import numpy as np

from locant.data.norms import LpNorm
from locant.data.projection import Equidistant
from locant.data.ragged import Array
from locant.families.weber.solver import solve_weber
from locant.runtime.limits import Limits

WIDEST_CAP = np.pi / 4
_ROUNDS = 40


def weber_on_sphere(degrees: Array, weights: Array, limits: Limits) -> tuple[Array, float, float]:
    """The point, its sum and a bound. On a map centered at x, the plane's sum agrees with f to the first order."""
    point = degrees[:, weights.argmax()]
    best, bound = (point, np.inf), 0.0
    for _ in range(_ROUNDS):
        chart = Equidistant(point[:, None])
        offsets = chart.plane(degrees)
        lengths = np.hypot(*offsets)
        value, is_here = float(weights @ lengths), lengths <= 1e-13
        pull = offsets[:, ~is_here] @ (weights[~is_here] / lengths[~is_here])
        slope = max(0.0, float(np.hypot(*pull)) - float(weights[is_here].sum()))
        best = min(best, (point, value), key=lambda pair: pair[1])
        bound = max(bound, value - slope * float(lengths.max()))
        if bound >= best[1] * (1 - 1e-8) or limits.expired():
            break
        step = solve_weber(LpNorm(2.0, 2), offsets, weights, None, limits, precision=1e-15).position
        nearest = int(np.hypot(*(offsets - step[:, None])).argmin())
        is_a_client = np.hypot(*(offsets[:, nearest] - step)) <= 1e-9 * lengths.max()
        point = degrees[:, nearest] if is_a_client else chart.degrees(step)
    return *best, min(bound, best[1])
