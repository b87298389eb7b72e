"""Lowers sums, counts and extremes."""

from functools import partial, reduce

import numpy as np

from locant.compiler.lowering.core import Lowering, is_known, lowers, presence
from locant.compiler.lowering.lists import loop
from locant.compiler.lowering.numbers import Number, quantity, simplest
from locant.compiler.lowering.pooled import pooled_parts
from locant.compiler.lowering.scalars import padded, possible, truth
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import first_holding
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.ragged import Array
from locant.data.sizes import require_memory
from locant.evaluator.frame import Frame
from locant.evaluator.values import TAG_SHIFT, Bag
from locant.lang.nodes import Node, Op

_BYTES_A_TERM = 90


def _is_switched(lower: Lowering, values: Number, present: Array) -> bool:
    """Whether each value is 0 by itself where it is not present, as an assignment's share is."""
    if not isinstance(values, Quantity) or not values.is_finite or values.finite.const.any():
        return False
    return np.array_equal(lower.graph.switch[values.finite.atom], np.repeat(present, values.finite.sizes))


def _added(lower: Lowering, node: Node, values: Number, present: Array, ptr: Array) -> Number:
    if present.any() and not _is_switched(lower, values, present):
        require_memory(len(present), _BYTES_A_TERM, "terms of this sum")
        values = lower.algebra(node).apply("*", truth(present), values)
    if (ragged.lengths(ptr) == 1).all():
        return values
    return simplest(quantity(lower.graph, values).summed(lower.graph, ptr))


def _total(lower: Lowering, node: Node, frame: Frame) -> Number:
    """A generator's conditions become factors, so `w for … if c` is the same as `w * c for …`."""
    apply = lower.algebra(node).apply
    if not frame.size:
        return np.zeros(0)
    if node.op is Op.FOR:
        inner, ptr, present = loop(lower, node, frame)
        return _added(lower, node, _total(lower, node.args[1], inner), present, ptr)
    if node.op is Op.WHEN:
        condition = lower.value(node.args[0], frame)
        rows = possible(lower, condition)[0]
        body = padded(lower, _total(lower, node.args[1], frame.subset(rows)), rows, frame.size)
        return body if is_known(condition) else apply("*", condition, body)
    if node.op is Op.LIST and node.args:
        return reduce(partial(apply, "+"), lower.values(node.args, frame))
    bag: Bag = lower.value(node, frame)
    return _added(lower, node, bag.items, presence(bag), bag.ptr)[bag.group]


@lowers(Op.SUM)
def _sum(lower: Lowering, node: Node, frame: Frame) -> Number:
    return _total(lower, node.args[0], frame)


@lowers(Op.COUNT)
def _count(lower: Lowering, node: Node, frame: Frame) -> Number:
    parts = pooled_parts(lower, node.args[0], frame, np.zeros(0, dtype=np.int64))
    if parts is None:
        return count_of(lower, lower.value(node.args[0], frame))
    total = Affine.constant(np.zeros(frame.size))
    for slot, rows in parts.placed:
        if slot.fewest < slot.most:
            used = Affine.of_atoms(lower.cells[slot].atoms).summed(np.array([0, lower.cells[slot].size]))
            total += used[np.zeros_like(rows)].placed(rows, frame.size)
        else:
            total += slot.most * np.isin(np.arange(frame.size), rows)
    rest = np.zeros(frame.size) if parts.rest is None else count_of(lower, lower.value(parts.rest, frame))
    return lower.algebra(node).apply("+", Quantity.of(total), rest)


def count_of(lower: Lowering, bag: Bag) -> Number:
    counted = Affine.of_literals(presence(bag)).summed(bag.ptr)[bag.group].merged()
    for term, fewest, most in lower.graph.counts:
        is_own = (counted.atom >= term.first) & (counted.atom < term.first + term.size) & (counted.coef == 1)
        is_all = ragged.total(is_own, counted.ptr) == term.size
        if fewest == most and is_all.any():
            counted = counted.keeping(~(is_own & is_all[counted.rows])) + fewest * is_all
    return simplest(Quantity.of(counted))


def are_distinct(bag: Bag) -> bool:
    literals = presence(bag)
    keys = ((ragged.owners(bag.ptr) << TAG_SHIFT) | literals)[literals > lit.FALSE]
    return len(ragged.distinct(keys)[0]) == len(keys)


@lowers(Op.MIN, Op.MAX)
def _extreme(lower: Lowering, node: Node, frame: Frame) -> Number:
    graph, items, is_max = lower.graph, node.args[0], node.op is Op.MAX
    if items.op is Op.LIST and items.args:
        return reduce(partial(lower.algebra(node).apply, "max" if is_max else "min"), lower.values(items.args, frame))
    bag: Bag = lower.value(items, frame)
    if is_known(bag.items):
        level = -bag.items if is_max else bag.items
        key = np.nan_to_num(level, nan=-np.inf, posinf=np.inf, neginf=-np.inf) if np.isnan(level).any() else level
        least = first_holding(graph, bag.ptr, presence(bag), key, level, np.full(bag.lists, np.inf), are_distinct(bag))
        return simplest((least.mapped(np.negative) if is_max else least)[bag.group])
    values = quantity(graph, bag.items)
    most = greatest(graph, bag.ptr, values if is_max else -values, presence(bag))[bag.group]
    return simplest(most if is_max else -most)
