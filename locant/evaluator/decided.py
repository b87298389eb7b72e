"""The meaning of decisions' names, and of `best`."""

from collections.abc import Iterator

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.data.sizes import counted_in
from locant.evaluator.core import Evaluator, meaning
from locant.evaluator.frame import Frame
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Slot
from locant.evaluator.values import Bag, chain, identity, locate
from locant.lang.diagnostics import ModelError
from locant.lang.model import NumberVar, PlacedSet
from locant.lang.nodes import PLAN, Node, Op


def copies(instance: Instance, node: Node, copy: Array | None, rows: int) -> Iterator[tuple[Slot, Array]]:
    """Each slot that a decision's name stands for, and in which rows."""
    slots = instance.slots_of[node.data]
    if copy is None:
        yield slots[0], np.arange(rows)
        return
    at = locate(instance.copy_keys[node.data.each], identity(copy))
    if (at < 0).any():
        missing = instance.labels(copy[at < 0][:1])[0]
        raise ModelError(f"`{node.data.name}` has no copy for `{missing}`", node.span)
    for which in np.unique(at):
        yield slots[which], np.flatnonzero(at == which)


def _copies(evaluate: Evaluator, node: Node, frame: Frame) -> Iterator[tuple[Slot, Array]]:
    copy = evaluate.value(node.args[0], frame) if node.data.each else None
    return copies(evaluate.instance, node, copy, frame.size)


def _by_plan(evaluate: Evaluator, slot: Slot, frame: Frame, rows: Array) -> tuple[Array, Array]:
    """The slot's values with a row a plan, and which of them each of these rows reads."""
    values = evaluate.plan[slot]
    return (values, frame.keys(PLAN)[rows]) if values.ndim == 2 else (values[None], np.zeros_like(rows))


def in_row_order(parts: list[Array]) -> Array:
    return np.argsort(np.concatenate(parts)) if len(parts) > 1 else np.arange(len(parts[0]))


@meaning(Op.FACILITIES)
def _facilities(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    bags, parts = [], []
    for slot, rows in _copies(evaluate, node, frame):
        if isinstance(slot.decision, PlacedSet):
            count = len(evaluate.plan[slot])
            bags.append(Bag(np.array([0, count]), slot.members[:count], np.zeros_like(rows)))
        else:
            values, which = _by_plan(evaluate, slot, frame, rows)
            plan, site = np.nonzero(values)
            bags.append(Bag(ragged.grouped(plan, len(values)), slot.members[site], which))
        parts.append(rows)
    bag: Bag = chain(bags)
    return bag[in_row_order(parts)]


def cells_at(instance: Instance, node: Node, slot: Slot, keys: list[Array], rows: int) -> Array:
    """An assignment has no cell for a pair that cannot be served, and is 0 there."""
    cell = slot.find([identity(key) for key in keys], rows)
    if isinstance(slot.decision, NumberVar) and len(outside := np.flatnonzero(cell < 0)[:1]):
        index = ", ".join(instance.labels(key[outside])[0] for key in keys)
        raise ModelError(f"`{slot.name}` has no index [{index}]", node.span)
    return cell


@meaning(Op.VALUE)
def _value(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    keys = evaluate.values(node.args[bool(node.data.each) :], frame)
    result = np.zeros(frame.size)
    for slot, rows in _copies(evaluate, node, frame):
        cell = cells_at(evaluate.instance, node, slot, [key[rows] for key in keys], len(rows))
        values, which = _by_plan(evaluate, slot, frame, rows[cell >= 0])
        result[rows[cell >= 0]] = values[which, cell[cell >= 0]]
    return result


@meaning(Op.SHARES)
def _shares(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    result = np.zeros(frame.size)
    for slot, rows in _copies(evaluate, node, frame):
        values, which = _by_plan(evaluate, slot, frame, rows)
        result[rows] = values.sum(axis=1)[which]
    return result


@meaning(Op.BEST)
def _best(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    instance = evaluate.instance
    held = [slot for slot in evaluate.plan if slot.decision in node.decisions]
    result = np.empty(frame.size)
    for row in range(frame.size):
        one = frame.subset(np.array([row]))
        bindings = {variable: one.value(variable) for variable in node.free if variable is not PLAN}
        plan = {slot: evaluate.plan[slot] for slot in held}
        for slot in held:
            if not isinstance(slot.decision, PlacedSet) and plan[slot].ndim == 2:
                plan[slot] = plan[slot][one.keys(PLAN)[0]]
        with counted_in(None):
            result[row] = instance.best(node, bindings, plan)
    return result
