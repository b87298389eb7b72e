"""The best plan and bound so far, in covered weight. Every plan is measured in the problem's own coordinates."""

import math

import numpy as np

from locant.data.ragged import Array
from locant.engines.found import Placed
from locant.families.linked.frame import lengths_between
from locant.families.linked.graphs import distances, fixed_links
from locant.families.linked.problem import LinkedCover
from locant.lang.nodes import PLACED
from locant.runtime.limits import ROUNDING, Limits

_ALLOWED = 1 + PLACED.relative


class Ledger:
    def __init__(self, problem: LinkedCover, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.positions: Array | None = None
        self.total = self.ceiling = float(problem.weight.sum())
        self.covered, self._uncovered = 0.0, math.inf
        self._fixed = fixed_links(problem)
        self._unit = _common_unit(problem.weight)

    @property
    def content(self) -> float:
        """The ceiling that proves the plan optimal within the gap."""
        return self._floor(self.covered * (1 + max(self.limits.gap, ROUNDING)))

    @property
    def goal(self) -> float:
        """Any plan that covers more than `content` covers at least this."""
        return self.content + 0.999 * self._unit if self._unit else max(self.content, self.problem.weight.min() / 2)

    @property
    def is_settled(self) -> bool:
        return self.ceiling <= self.content or self.ceiling < self.goal

    def _floor(self, weight: float) -> float:
        if self._unit:
            return math.floor(weight / self._unit + 1e-4) * self._unit
        return weight if weight >= self.problem.weight.min() / 2 else 0.0

    def offer(self, positions: Array) -> bool:
        """Keeps a feasible plan that covers no less than the last, and says whether it did."""
        problem = self.problem
        apart = lengths_between(problem, positions, positions.T)
        is_linked = (apart <= self._fixed * _ALLOWED).all()
        if problem.connected is not None:
            is_linked &= np.isfinite(distances(np.where(apart <= problem.connected * _ALLOWED, 1.0, math.inf))).all()
        if not is_linked or (problem.region is not None and not problem.region.holds(positions.T).all()):
            return False
        is_covered = (lengths_between(problem, positions, problem.points) <= problem.radii * _ALLOWED).any(axis=0)
        covered = float(problem.weight[is_covered].sum())
        if covered < self.covered * (1 - 1e-14):
            return False
        self.positions, self.covered, self._uncovered = positions, covered, float(problem.weight[~is_covered].sum())
        self._report()
        return True

    def prove(self, ceiling: float) -> None:
        if self._floor(ceiling) < self.ceiling:
            self.ceiling = self._floor(ceiling)
            self._report()

    def _report(self) -> None:
        result = self.result()
        self.limits.report(result.value, result.bound)

    def result(self) -> Placed:
        if self.positions is None:
            return Placed(bound=self.total - self.ceiling)
        is_met = self.ceiling <= self.covered * (1 + 2 * ROUNDING)
        return Placed(self.positions, self._uncovered, self._uncovered if is_met else self.total - self.ceiling)


def _common_unit(weight: Array) -> float:
    """What every weight is a whole multiple of, or 0 if there is no such number well above the rounding errors."""
    least = float(weight.min())
    for unit in (least, 1.0, 0.1, 0.01, 0.001):
        counts = weight / unit
        if counts.sum() < 1e9 and counts.min() > 0.5 and np.abs(counts - counts.round()).sum() < 1e-14 * counts.sum():
            return unit * int(np.gcd.reduce(counts.round().astype(np.int64)))
    return 0.0
