"""Traces numbers, conditions, lists and decisions."""

from typing import Any

import numpy as np

from locant.compiler.tape.recorder import varies
from locant.compiler.tape.tracer import Tracer, chained, is_settled, presence, traces
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.aggregates import refuse_wrong_length
from locant.evaluator.core import MEANINGS
from locant.evaluator.decided import cells_at, copies, in_row_order
from locant.evaluator.frame import Frame
from locant.evaluator.lists import loop_frame, member_keys, side_by_side
from locant.evaluator.values import Bag, numbers_of
from locant.lang.nodes import Node, Op


@traces(Op.APPLY)
def _apply(tracer: Tracer, node: Node, frame: Frame) -> Array:
    return tracer.record.apply(node.data, *tracer.values(node.args, frame))


@traces(Op.COMPARE)
def _compare(tracer: Tracer, node: Node, frame: Frame) -> Array:
    a, b = tracer.values(node.args, frame)
    return tracer.record.compare(a, node.data[0], b, tracer.instance.units.tolerance(node))


@traces(Op.NOT)
def _not(tracer: Tracer, node: Node, frame: Frame) -> Array:
    return tracer.record.apply("-", np.ones(frame.size), tracer.value(node.args[0], frame))


def _where_possible(tracer: Tracer, node: Node, frame: Frame, truth: Array) -> Array:
    rows, result = np.flatnonzero(truth), np.zeros(frame.size, dtype=complex)
    result[rows] = tracer.value(node, frame.subset(rows))
    return result


@traces(Op.AND, Op.OR)
def _logic(tracer: Tracer, node: Node, frame: Frame) -> Array:
    first, is_and = tracer.value(node.args[0], frame), node.op is Op.AND
    second = _where_possible(tracer, node.args[1], frame, first != (not is_and))
    return tracer.record.apply("min" if is_and else "max", first, second)


@traces(Op.IF)
def _if(tracer: Tracer, node: Node, frame: Frame) -> Any:
    truth = tracer.value(node.args[0], frame)
    if not varies(truth):
        sides = np.flatnonzero(truth), np.flatnonzero(truth == 0)
        branches = [tracer.value(branch, frame.subset(rows)) for branch, rows in zip(node.args[1:], sides)]
        return chained(branches)[np.argsort(np.concatenate(sides))]
    if node.type.element is not None or node.type.origins:
        raise tracer.refusal(node)
    branches = [_where_possible(tracer, branch, frame, truth != never) for never, branch in enumerate(node.args[1:])]
    return tracer.record.either(truth, *branches)


def _joined(tracer: Tracer, lists: Bag, present: Array | None, ptr: Array) -> Bag:
    flat = lists.spread()
    if present is not None:
        present = np.repeat(present, flat.sizes)
        present = present if flat.present is None else tracer.record.apply("min", present, flat.present)
    return Bag.of(flat.ptr[ptr], flat.items, flat.present if present is None else present)


@traces(Op.FOR)
def _for(tracer: Tracer, node: Node, frame: Frame) -> Bag:
    over = tracer.value(node.args[0], frame)
    inner, ptr, at = loop_frame(node, frame, over, is_open=lambda _: False)
    return _joined(tracer, tracer.value(node.args[1], inner), None if over.present is None else over.present[at], ptr)


@traces(Op.WHEN)
def _when(tracer: Tracer, node: Node, frame: Frame) -> Bag:
    truth = tracer.value(node.args[0], frame)
    rows = np.flatnonzero(truth)
    return _joined(tracer, tracer.value(node.args[1], frame.subset(rows)), truth[rows], ragged.pointers(truth != 0))


@traces(Op.CONCATENATE, Op.UNION)
def _plus(tracer: Tracer, node: Node, frame: Frame) -> Any:
    parts = tracer.values(node.args, frame)
    if all(part.present is None for part in parts):
        return MEANINGS[node.op](tracer, node, frame)
    both = side_by_side(chained(parts), len(parts), frame.size)
    if node.op is Op.UNION and len(np.unique(member_keys(both))) < len(both.items):
        raise tracer.refusal(node)
    return both


@traces(Op.CONTAINS)
def _contains(tracer: Tracer, node: Node, frame: Frame) -> Array:
    bag, member = tracer.values(node.args, frame)
    bag = bag.spread()
    bag = bag.keeping(numbers_of(bag.items) == np.repeat(numbers_of(member), bag.sizes))
    return tracer.record.apply("max", tracer.record.extreme("max", bag.ptr, presence(bag)), np.zeros(frame.size))


@traces(Op.SUM, Op.COUNT, Op.MIN, Op.MAX)
def _reduce(tracer: Tracer, node: Node, frame: Frame) -> Array:
    bag: Bag = tracer.value(node.args[0], frame)
    if node.op in (Op.MIN, Op.MAX):
        function, empty = ("min", np.inf) if node.op is Op.MIN else ("max", -np.inf)
        return tracer.record.extreme(function, bag.ptr, tracer.where_present(bag, empty))[bag.group]
    terms = presence(bag) if node.op is Op.COUNT else tracer.record.apply("*", bag.items, presence(bag))
    return tracer.record.total(bag.ptr, terms)[bag.group]


@traces(Op.ORDERED)
def _ordered(tracer: Tracer, node: Node, frame: Frame) -> Array:
    values, weights = (bag.spread() for bag in tracer.values(node.args, frame))
    if values.present is not None or not is_settled(weights):
        raise tracer.refusal(node)
    refuse_wrong_length(node, values.sizes, weights.sizes)
    result = np.zeros(frame.size, dtype=complex)
    for size in np.unique(values.sizes[values.sizes > 0]).tolist():
        ptr, at = ragged.select(values.ptr, rows := np.flatnonzero(values.sizes == size))
        result[rows] = tracer.record.over_lists("ordered", ptr, values.items[at], coef=weights.items[at])
    return result


@traces(Op.FACILITIES, Op.VALUE, Op.SHARES)
def _decided(tracer: Tracer, node: Node, frame: Frame) -> Any:
    indices, parts = tracer.values(node.args, frame), []
    found: list[Any] = []
    if any(map(varies, indices)):
        raise tracer.refusal(node)
    copy = indices.pop(0) if node.data.each else None
    for slot, rows in copies(tracer.instance, node, copy, frame.size):
        cells = tracer.variables[tracer.layout.variables[slot]] if slot in tracer.layout.others else tracer.plan[slot]
        if node.op is Op.VALUE:
            at = cells_at(tracer.instance, node, slot, [key[rows] for key in indices], len(rows))
            found.append(np.append(cells, 0.0)[at])
        elif node.op is Op.SHARES:
            found.append(tracer.record.total(np.array([0, len(cells)]), cells)[np.zeros_like(rows)])
        else:
            present = np.ones(len(cells)) if cells.ndim == 2 else cells
            bag = Bag(np.array([0, len(cells)]), slot.members[: len(cells)], np.zeros_like(rows), present)
            found.append(bag.keeping(present != 0))
        parts.append(rows)
    return chained(found)[in_row_order(parts)]
