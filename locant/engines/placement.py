"""How a search that places one set of facilities anywhere is run, and its result read."""

from dataclasses import replace

from locant.compiler.lowering.task import Lowered
from locant.data.ragged import Array
from locant.engines.family import judged
from locant.engines.incumbent import Found
from locant.engines.route import CONTINUOUS_PRECISION, Outcome
from locant.runtime.limits import Limits


def in_space(limits: Limits) -> Limits:
    """With no finer a gap than continuous space allows."""
    return replace(limits, gap=max(limits.gap, 0.9 * CONTINUOUS_PRECISION))


def placement_outcome(lowered: Lowered, found: Found[Array], offset: float) -> Outcome:
    """The plan has a row for each facility. The values include `offset`, and its rounding."""
    plan = None if found.plan is None else {lowered.task.slots[0]: found.plan}
    return judged(lowered, plan, found.value, found.bound, 1e-12 * abs(offset))
