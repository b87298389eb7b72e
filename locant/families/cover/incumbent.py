"""The shared incumbent, for plans of a covering instance."""

from functools import partial

from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent, Score
from locant.families.cover.instance import CoverInstance
from locant.runtime.limits import Limits

_NOISE = 1e-12
_MOST_STEPS = 5e8
"""Over a wider range of values, a solver's tolerances blur the step between them."""


class CoverIncumbent(Incumbent[Array]):
    """A plan is a truth value for each site. Its values include the instance's offset, as those of its parts do."""

    def __init__(self, instance: CoverInstance, limits: Limits) -> None:
        size = instance.magnitude + abs(instance.offset)
        step = instance.step if size < _MOST_STEPS * instance.step else 0.0
        ceiling = instance.offset + 2 * instance.magnitude + 1e-9 * size + 1
        super().__init__(partial(_score, instance), limits, step=step, ceiling=ceiling)
        self.instance = instance

    def offer(self, plan: Array) -> bool:
        """The searches go on changing the arrays that they offer."""
        return super().offer(plan.copy())


def _score(instance: CoverInstance, opened: Array) -> Score:
    value = instance.value(opened)
    return Score(value, _NOISE * abs(value - instance.offset))
