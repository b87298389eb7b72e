"""Linear bounds on a sum of convex functions g(b + a y) of 0/1 choices y, with a >= 0.

The tangent at b + r gives g >= c + sum_j s a_j y_j, with s = g'(b + r) and c = g(b + r) - s r. A site that alone pulls
more than r may be priced at g(b + a_j) - c instead, which is more (Ahmed and Atamtürk 2011). At a fractional y the best
r solves sum_j min(a_j, r) y_j = r.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.market_share.problem import Attraction

_STEPS_TO_THE_TANGENT = 4


@dataclass
class Tangents:
    """For the `free` sites, with others already open."""

    problem: Attraction
    base: Array
    pull: Array
    opening: Array
    offset: float
    alone: Array | None
    """Each client's function with each site added, if the tangents are lifted."""

    @staticmethod
    def of(problem: Attraction, opened: Array, free: Array, is_lifted: bool) -> "Tangents":
        base, pull = problem.base + problem.pull[:, opened].sum(axis=1), problem.pull[:, free]
        alone = problem.shape.value(base[:, None] + pull) if is_lifted else None
        offset = problem.offset + float(problem.opening[opened].sum())
        return Tangents(problem, base, pull, problem.opening[free], offset, alone)

    def at(self, y: Array) -> tuple[float, Array]:
        """A constant, and a price for each site."""
        shape, weight, reach = self.problem.shape, self.problem.weight, self.pull @ y
        if self.alone is not None:
            used = np.flatnonzero(y)
            pull, share = self.pull[:, used], y[used]
            for _ in range(_STEPS_TO_THE_TANGENT):
                is_large = pull > reach[:, None]
                rest = np.maximum(1 - is_large @ share, 1e-9)
                reach = np.minimum(reach, np.where(is_large, 0.0, pull) @ share / rest)
        slope = shape.slope(self.base + reach)
        height = shape.value(self.base + reach) - slope * reach
        if self.alone is None:
            prices = (weight * slope) @ self.pull
        else:
            prices = weight @ np.where(
                self.pull > reach[:, None], self.alone - height[:, None], slope[:, None] * self.pull
            )
        return self.offset + float(weight @ height), prices + self.opening
