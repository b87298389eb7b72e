"""The best plan so far, and the bound that is proved."""

import math

from locant.data.ragged import Array
from locant.families.allocation.problem import Allocation
from locant.runtime.limits import Limits

_GRID_MARGIN = 1e-3


class Ledger:
    def __init__(self, problem: Allocation, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.plan: Array | None = None
        self.value, self.bound = math.inf, -math.inf
        self._beyond_any_plan = 2 * problem.dearest + 1 + abs(problem.extras.offset)

    @property
    def opened(self) -> Array | None:
        return None if self.plan is None else self.plan[: self.problem.sites] > 0.5

    @property
    def cutoff(self) -> float:
        """No plan is wanted from where this bound holds."""
        cutoff = self.limits.cutoff(self.value)
        return min(cutoff, self.value - (1 - 2 * _GRID_MARGIN) * self._grid) if self._grid else cutoff

    @property
    def is_done(self) -> bool:
        return self.bound >= self.cutoff or self.limits.expired()

    @property
    def _grid(self) -> float:
        """Unless it is so fine that rounding blurs it."""
        return self.problem.grid if _GRID_MARGIN * self.problem.grid > 1e-10 * abs(self.value) else 0.0

    def offer(self, plan: Array) -> None:
        if (value := self.problem.value(plan)) < self.value:
            self.plan, self.value = plan, value
            self.prove(self.bound)

    def offer_if_allowed(self, plan: Array) -> bool:
        """For a plan that was made with no regard to the side rules."""
        side = self.problem.side
        if len(self.problem.extras.cost) or (side.value(plan) > 1e-12 * abs(side.const)).any():
            return False
        self.offer(plan)
        return True

    def prove(self, bound: float) -> None:
        """No plan that beats the best so far costs less than this."""
        bound = min(math.inf if bound > self._beyond_any_plan else max(self.bound, bound), self.value)
        if self._grid and math.isfinite(bound):
            bound = max(bound, self.value - math.floor((self.value - bound) / self._grid + _GRID_MARGIN) * self._grid)
        self.bound = bound
        self.limits.report(self.value, bound)
