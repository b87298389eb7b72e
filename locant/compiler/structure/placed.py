"""Recognises, in a pooled lowering, the problems in continuous space that have routes of their own."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch
from locant.compiler.terms.placed import Covers
from locant.data.metrics import Metric
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.evaluator.slots import Slot


def only_placed(lowered: Lowered) -> Slot:
    slots = lowered.task.slots
    if len(slots) != 1 or not 0 < slots[0].fewest == slots[0].most or not lowered.cost.is_finite:
        raise Mismatch("the model does not place just one set with a given number of facilities")
    return slots[0]


def only_norm(norms: set[Metric]) -> Norm:
    if len(norms) != 1 or not isinstance(norm := norms.pop(), Norm):
        raise Mismatch("the model does not measure in just one norm")
    return norm


def radii_of(lowered: Lowered, term: Covers) -> Array:
    """A row for each facility."""
    own = lowered.task.instance.roles.radii(term.slot.members) if term.own_radii else np.full(term.slot.most, np.inf)
    return np.minimum(own[:, None], term.limit)
