"""Which variables of a tape stand for which decisions."""

from collections.abc import Mapping, Sequence

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot

Counts = Mapping[Slot, int]
"""How many facilities each placed set has."""


class Layout:
    """First the coordinates, facility by facility, then the cells of the other slots."""

    def __init__(self, instance: Instance, counts: Counts, others: Sequence[Slot] = ()) -> None:
        space = instance.space
        self.counts, self.others, self.dimension = counts, others, space.dimension
        self.members = np.concatenate([slot.axes[0][:count] for slot, count in counts.items()])
        self.coordinates = len(self.members) * self.dimension
        ptr = ragged.pointers(np.array([*(n * self.dimension for n in counts.values()), *(s.size for s in others)]))
        self.size = int(ptr[-1])
        self.variables = {slot: np.arange(*ptr[k : k + 2]) for k, slot in enumerate([*counts, *others])}
        self.low, self.high, self.is_whole = np.empty(self.size), np.empty(self.size), np.zeros(self.size, dtype=bool)
        for slot, count in counts.items():
            ends = (
                [slot.region.low, slot.region.high]
                if slot.region
                else np.outer([-np.inf, np.inf], [1] * self.dimension)
            )
            if space.is_geographic:
                ends = np.clip(ends, *np.outer([-1, 1], [360 if slot.region else 180, 90]))
            self.low[self.variables[slot]], self.high[self.variables[slot]] = np.tile(ends, count)
        for slot in others:
            own = self.variables[slot]
            self.low[own], self.high[own], self.is_whole[own] = slot.lower, slot.upper, not slot.decision.is_continuous

    def point(self, plan: Plan) -> Array:
        return np.concatenate([np.ravel(plan[slot]) for slot in self.variables]).astype(float)

    def plan(self, point: Array) -> dict[Slot, Array]:
        plan = {slot: point[own] + 0.0 for slot, own in self.variables.items()}
        return plan | {slot: plan[slot].reshape(-1, self.dimension) for slot in self.counts}
