"""The shared incumbent, for plans of an allocation problem."""

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent
from locant.families.allocation.problem import Allocation
from locant.runtime.limits import Limits


class AllocationIncumbent(Incumbent[Array]):
    """It trusts that a plan obeys the rules. Its values include the objective's constant."""

    def __init__(self, problem: Allocation, limits: Limits) -> None:
        ceiling = 2 * (problem.dearest + abs(problem.extras.offset)) + 1
        super().__init__(problem.value, limits, step=problem.grid, ceiling=ceiling)
        self.problem = problem

    @property
    def opened(self) -> Array | None:
        return None if self.plan is None else self.plan[: self.problem.sites] > 0.5

    def offer_if_allowed(self, plan: Array) -> bool:
        """For a plan that was made with no regard to the side rules."""
        side = self.problem.side
        if len(self.problem.extras.cost) or (side.value(plan) > 1e-12 * abs(side.const)).any():
            return False
        self.offer(plan)
        return True
