"""Distances from the given points to a facility that may stand anywhere."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms.draft import Bounds, Draft, Term
from locant.data.metrics import Metric
from locant.evaluator.slots import Slot


@dataclass(eq=False)
class Reaching(Term):
    """Atom k is the distance from the data's member k to the slot's only facility."""

    slot: Slot
    metric: Metric

    def bounds(self, draft: Draft) -> Bounds:
        return np.zeros(self.size), np.full(self.size, np.inf)
