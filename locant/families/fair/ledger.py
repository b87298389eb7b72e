"""The best plan so far, and the ways to better it. Here values are maximised; the watch hears costs."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.annealing import anneal, new_walk
from locant.families.fair.problem import Clusters, Fair
from locant.families.fair.worth import Worths
from locant.runtime.jit import run
from locant.runtime.limits import Limits, OutOfTime

_STEPS_A_PAIR, _MOST_STEPS = 200, 5_000_000
_STEPS_AT_ONCE = 20_000
_STAGES = 20
_COLDEST = 1e-3
_FINEST_GAP = 2e-8
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Shared:
    """What a search of fair covering returns. Values are costs."""

    clusters: Clusters | None = None
    value: float = math.inf
    bound: float = -math.inf


class Ledger:
    def __init__(self, problem: Fair, limits: Limits) -> None:
        self.problem, self.limits, self.worths = problem, limits, Worths.of(problem.utility)
        self.random = np.random.default_rng(limits.seed)
        self.best: Clusters | None = None
        self.value, self.bound = -math.inf, math.inf
        self.cutoff = -math.inf
        """No plan is sought that is worth this or less."""
        self.unit = 1.0
        """About what one facility's load is worth at the margin: the scale of prices and temperatures."""

    def offer(self, plan: Clusters) -> None:
        problem = self.problem
        loads = problem.loads(plan)
        if (value := problem.value(loads)) > self.value and not (problem.serves_all and (plan.owner < 0).any()):
            self.best, self.value, self.unit = plan, value, self._unit(loads)
            allowance = max(0.99 * max(self.limits.gap, _FINEST_GAP) * abs(value), _ROUNDING * self.unit)
            self.cutoff, self.bound = max(self.cutoff, value + allowance), max(self.bound, value)
            self.limits.report(-value, -self.bound)

    def _unit(self, loads: Array) -> float:
        problem = self.problem
        loads = np.maximum(np.sort(loads), problem.weight[problem.weight > 0].min())
        return float(problem.averages[len(loads)].ranks @ (loads * problem.utility.slope(loads))) / len(loads)

    def prove(self, bound: float) -> None:
        """Of the plans above the cutoff."""
        if (bound := max(bound, self.cutoff)) < self.bound:
            self.bound = bound
            self.limits.report(-self.value, -bound)

    def improve(self, start: Clusters, effort: float, heat: float) -> None:
        """Anneals from a legal plan, cooling from `heat` units."""
        self.offer(start)
        steps = int(effort * min(_STEPS_A_PAIR * len(start.owner) * len(start.site), _MOST_STEPS))
        stages = max(_STAGES, steps // _STEPS_AT_ONCE)
        walk = new_walk(self.problem, self.worths, start, max(1, steps // stages))
        for temperature in np.geomspace(heat, _COLDEST, stages).tolist():
            before = walk.best[0]
            self.random.random(out=walk.draws)
            walk.draws[:, -1] = -temperature * self.unit * np.log1p(-walk.draws[:, -1])
            try:
                run(self.limits, anneal, walk, self.problem.serves_all)
            except OutOfTime:
                return
            if walk.best[0] > before:
                self.offer(Clusters(walk.best_site.copy(), walk.best_owner.copy()))

    def result(self) -> Shared:
        is_closed = self.bound <= self.value + 2 * _ROUNDING * self.unit
        return Shared(self.best, -self.value, -self.value if is_closed else -self.bound)
