"""How large each continuous `var` of a model gets, from the rows of all its players."""

from contextlib import suppress

import numpy as np

from locant.compiler.assembly import loose_atoms
from locant.compiler.encodings.encoder import Encoder
from locant.compiler.encodings.limits import tighten
from locant.compiler.lowering.task import lower_task
from locant.compiler.magnitudes import working_sizes
from locant.compiler.normal import normal_form
from locant.compiler.terms.affine import Affine
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.evaluator.units import TINY
from locant.lang.diagnostics import LocantError, NotSupported
from locant.lang.model import FacilitySet, NumberVar

_FAR_FROM_TINY, _MANY_MEMBERS = 10 * TINY, 200


def measure(instance: Instance) -> dict[Slot, float]:
    slots = [slot for slot in instance.slots if isinstance(slot.decision, NumberVar) and slot.decision.is_continuous]
    if not slots:
        return {}
    if sampled := _plainly_large(instance, slots):
        return sampled
    try:
        lowered = lower_task(Task.of(instance))
    except NotSupported:
        return {}
    graph = lowered.graph
    tighten(graph)
    # A follower's own cost says which way its variables go.
    costs = [costs[0].finite for costs in lowered.follower_costs.values()] + [lowered.cost.finite]
    encoder = Encoder(graph)
    encoder.wants_less(Affine.chain(costs))
    for condition in graph.conditions:
        with suppress(NotSupported):
            encoder.condition(condition)
    with suppress(NotSupported):
        encoder.terms(graph.terms)
    rows = [block.excess * side for block in encoder.blocks for side in (1.0, -1.0)[: 1 + block.is_equality]]
    cost = np.zeros(graph.size)
    for some in reversed(costs):
        cost[some.atom] = some.coef
    lower, upper = graph.lower[: graph.size], graph.upper[: graph.size]
    excess = Affine.chain([Affine.constant(np.zeros(0)), *rows])
    is_flipped, const = excess.flipped(graph.is_binary(excess.atom))
    excess = Affine(excess.ptr, excess.atom, np.where(is_flipped, -excess.coef, excess.coef), const)
    sizes = working_sizes(
        excess, lower, upper, cost, loose_atoms(lowered, graph), graph.is_binary(np.arange(graph.size))
    )
    return {slot: float(sizes[lowered.lowering.cells[slot].atoms].max(initial=0.0)) for slot in slots}


def _plainly_large(instance: Instance, slots: list[Slot]) -> dict[Slot, float]:
    """Where the other decisions settle them all, one sample plan may show that none is tiny, with no rows compiled."""
    form = normal_form(Task.of(instance)) if instance.data.size >= _MANY_MEMBERS else None
    if form is None or not all(isinstance(slot.decision, FacilitySet) for slot in form.task.slots):
        return {}
    with suppress(LocantError):
        plan = form.restored(instance.units.sample(form.task.slots, np.random.default_rng(0), 0.5))
        sizes = {slot: float(np.abs(plan[slot]).max(initial=0.0)) for slot in slots}
        return sizes if min(sizes.values()) >= _FAR_FROM_TINY else {}
    return {}
