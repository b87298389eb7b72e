"""The shared incumbent, with the scale that its plan suggests. The mathematics maximises, so costs are negated."""

import math
from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent, Score
from locant.families.fair.problem import Clusters, Fair
from locant.families.fair.worth import Worths
from locant.runtime.limits import Limits

_FINEST_GAP = 2e-8
_ROUNDING = 1e-8


class FairIncumbent(Incumbent[Clusters]):
    def __init__(self, problem: Fair, limits: Limits) -> None:
        # A little under the gap that was asked, so that the evaluator's rounding cannot undo a proof.
        super().__init__(self._score, replace(limits, gap=0.99 * max(limits.gap, _FINEST_GAP)))
        self.problem, self.worths = problem, Worths.of(problem.utility)
        self.random = np.random.default_rng(limits.seed % 2**64)
        self.unit = 1.0
        """About what one facility's load is worth at the margin: the scale of prices and temperatures."""

    @property
    def target(self) -> float:
        """No plan is sought that is worth this or less."""
        return -self.cutoff

    def offer(self, plan: Clusters) -> bool:
        if is_better := super().offer(plan):
            self.unit = self._unit(self.problem.loads(plan))
        return is_better

    def _score(self, plan: Clusters) -> Score:
        problem, loads = self.problem, self.problem.loads(plan)
        if problem.serves_all and (plan.owner < 0).any():
            return Score(math.inf)
        return Score(-problem.value(loads), _ROUNDING * self._unit(loads))

    def _unit(self, loads: Array) -> float:
        problem = self.problem
        loads = np.maximum(np.sort(loads), problem.weight[problem.weight > 0].min())
        return float(problem.averages[len(loads)].ranks @ (loads * problem.utility.slope(loads))) / len(loads)
