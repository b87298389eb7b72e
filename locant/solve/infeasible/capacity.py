"""Capacities that the clients of an assignment cannot fit in."""

from collections.abc import Iterator

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import belongs
from locant.compiler.terms import literals as lit
from locant.compiler.terms.graph import Condition
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.lang.diagnostics import Diagnostic
from locant.lang.model import Assignment
from locant.solve.infeasible.wording import amount, note, some

_ROUNDING = 1 + 1e-9


def short_capacity(lowered: Lowered) -> list[Diagnostic]:
    return [
        found
        for slot in lowered.task.slots
        if isinstance(slot.decision, Assignment) and "optional" not in slot.decision.flags and slot.size
        for condition in lowered.conditions_of(None)
        if (read := _capacities(lowered, slot, condition)) is not None
        for found in _shortfalls(lowered, slot, condition, *read)
    ]


def _capacities(lowered: Lowered, slot: Slot, condition: Condition) -> tuple[Array, Array] | None:
    """Each pair's load and each facility's capacity, if every row limits what one facility takes on."""
    shares, rows, facility = lowered.lowering.cells[slot], condition.excess, slot.indices()[1]
    is_load = belongs(rows.atom, shares)
    loads, cell = rows.keeping(is_load), rows.atom[is_load] - shares.first
    if condition.span is slot.decision.span or not loads.sizes.all() or (loads.coef < 0).any():
        return None
    own = facility[cell[loads.ptr[:-1]]]
    if (facility[cell] != own[loads.rows]).any() or len(np.unique(own)) < len(own):
        return None
    # A guard may only say that the facility is open, which it is wherever it serves.
    if condition.guard is not None:
        guard = condition.guard[loads.rows]
        if not ((guard == lit.TRUE) | (guard == lowered.graph.switch[loads.atom])).all():
            return None
    load, capacity = np.zeros(slot.size), np.full(len(slot.axes[1]), np.inf)
    load[cell], capacity[own] = loads.coef, -lowered.graph.bounds(rows.keeping(~is_load))[0]
    return load, capacity


def _shortfalls(
    lowered: Lowered, slot: Slot, condition: Condition, load: Array, capacity: Array
) -> Iterator[Diagnostic]:
    instance, (client, facility) = lowered.task.instance, slot.indices()
    ptr, must = ragged.grouped(client, len(slot.axes[0])), lowered.lowering.clients[slot] == lit.TRUE
    must &= ragged.lengths(ptr) > 0
    demand, lines = np.where(must, ragged.least(load, ptr), 0.0), [(slot.decision.span, "every client must be served")]
    pool = slot.decision.axes[1]
    chosen = next((s for s in lowered.task.slots if s.decision is pool.data and s.most < len(capacity)), None)
    total = np.sort(capacity.clip(0))[::-1][: chosen.most if chosen else None].sum()
    if demand.sum() > total * _ROUNDING:
        who = f"the {chosen.most} largest facilities hold" if chosen else "all facilities together hold"
        who = "the largest facility holds" if chosen and chosen.most == 1 else who
        message = (
            f"total capacity is below total demand: {who} {amount(total)}, and the clients need {amount(demand.sum())}"
        )
        count = [(chosen.decision.span, f"at most {chosen.most} open")] if chosen else []
        help = "add capacity, or let clients go unserved: `with optional = true`"
        yield note(message, condition.span, help, [*count, *lines])
    is_too_large = must & (ragged.total(load <= capacity[facility] * _ROUNDING, ptr) == 0)
    if is_too_large.any() and "split" not in slot.decision.flags:
        large = np.flatnonzero(is_too_large)[np.argsort(-demand[is_too_large], kind="stable")]
        names, room = instance.labels(slot.axes[0][large]), ragged.greatest(capacity[facility], ptr)[large[0]]
        message = (
            f"{some(names)} {'is' if len(names) == 1 else 'are each'} larger than any facility in reach: "
            f"`{names[0]}` needs {amount(demand[large[0]])}, and the largest holds {amount(room)}"
        )
        yield note(message, condition.span, "let several facilities share a client: `with split = true`", lines)
