"""The shared incumbent, on the weight left uncovered. Every plan is measured in the problem's own coordinates."""

import math
from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent, Score
from locant.families.linked.frame import lengths_between
from locant.families.linked.graphs import distances, fixed_links
from locant.families.linked.problem import LinkedCover
from locant.lang.nodes import PLACED
from locant.runtime.limits import Limits

_ALLOWED = 1 + PLACED.relative
_NOISE = 1e-13
"""Of a sum of weights, as a share of them all."""


class LinkedIncumbent(Incumbent[Array]):
    """The compiled loops count the weight covered, so it speaks in that too."""

    def __init__(self, problem: LinkedCover, limits: Limits) -> None:
        # A little under the gap that was asked, so that the evaluator's rounding cannot undo a proof.
        finer = replace(limits, gap=0.99 * limits.gap)
        super().__init__(self.score, finer, offset=problem.offset, step=_common_unit(problem.weight))
        self.problem, self.total, self._fixed = problem, float(problem.weight.sum()), fixed_links(problem)
        self._next_to_nothing = float(problem.weight.min()) / 2
        self.prove(0.0)

    @property
    def covered(self) -> float:
        return max(self.total - self.value, 0.0)

    @property
    def goal(self) -> float:
        """No plan is sought that covers less."""
        return max(self.total - self.cutoff, self._next_to_nothing)

    def prove_covered(self, most: float) -> None:
        self.prove(self.total - most if most >= self._next_to_nothing else self.total)

    def score(self, positions: Array) -> Score:
        problem = self.problem
        apart = lengths_between(problem, positions, positions.T)
        is_linked = (apart <= self._fixed * _ALLOWED).all()
        if problem.connected is not None:
            is_linked &= np.isfinite(distances(np.where(apart <= problem.connected * _ALLOWED, 1.0, math.inf))).all()
        if not is_linked or (problem.region is not None and not problem.region.holds(positions.T).all()):
            return Score(math.inf)
        is_covered = (lengths_between(problem, positions, problem.points) <= problem.radii * _ALLOWED).any(axis=0)
        return Score(float(problem.weight[~is_covered].sum()), _NOISE * self.total)


def _common_unit(weight: Array) -> float:
    """What every weight is a whole multiple of, or 0 if there is no such number well above the rounding errors."""
    least = float(weight.min())
    for unit in (least, 1.0, 0.1, 0.01, 0.001):
        counts = weight / unit
        if counts.sum() < 1e9 and counts.min() > 0.5 and np.abs(counts - counts.round()).sum() < 1e-14 * counts.sum():
            return unit * int(np.gcd.reduce(counts.round().astype(np.int64)))
    return 0.0
