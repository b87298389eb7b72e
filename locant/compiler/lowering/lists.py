"""Lowers lists, loops and set algebra. A list holds every item that it may have, each with a literal for "present"."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from locant.compiler.lowering.core import Lowering, is_known, lowers, presence
from locant.compiler.lowering.numbers import Number, quantity, simplest
from locant.compiler.lowering.placed import coordinates
from locant.compiler.lowering.scalars import only_when, possible, truth
from locant.compiler.terms import literals as lit
from locant.compiler.terms.literals import FALSE
from locant.compiler.terms.logic import all_of, any_of, both
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.threshold import at_most_zero
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import MEANINGS
from locant.evaluator.frame import Frame
from locant.evaluator.lists import item_positions, loop_frame, member_keys, side_by_side
from locant.evaluator.neighbours import near_passes
from locant.evaluator.scalars import column, placed_axis
from locant.evaluator.values import TAG_SHIFT, Bag, interleaving, joined, locate, numbers_of, tags_of
from locant.lang.diagnostics import ModelError
from locant.lang.model import PlacedSet
from locant.lang.nodes import EXACT, Kind, Node, Op


@lowers(Op.LIST)
def _list(lower: Lowering, node: Node, frame: Frame) -> Bag:
    count, items = len(node.args), lower.chain(lower.values(node.args, frame))
    return Bag.of(np.arange(frame.size + 1) * count, items[interleaving(count, frame.size)] if count > 1 else items)


def loop(lower: Lowering, node: Node, frame: Frame) -> tuple[Frame, Array, Array]:
    """The frame of a loop's body, the pointers of each outer row's bindings, and whether each binding is made."""
    over: Bag = lower.value(node.args[0], frame)
    inner, ptr, at = loop_frame(node, frame, over, lower.is_open, near_passes(lower, node, frame, over))
    return inner, ptr, presence(over)[at]


@lowers(Op.FOR)
def _for(lower: Lowering, node: Node, frame: Frame) -> Bag:
    inner, ptr, present = loop(lower, node, frame)
    return joined(only_when(lower, lower.value(node.args[1], inner), np.arange(inner.size), present), ptr)


@lowers(Op.WHEN)
def _when(lower: Lowering, node: Node, frame: Frame) -> Bag:
    condition = lower.value(node.args[0], frame)
    rows = possible(lower, condition)[0]
    return only_when(lower, lower.value(node.args[1], frame.subset(rows)), rows, lower.literals(condition))


@lowers(Op.CONCATENATE)
def _concatenate(lower: Lowering, node: Node, frame: Frame) -> Bag:
    return side_by_side(lower.chain(lower.values(node.args, frame)), len(node.args), frame.size)


@lowers(Op.ITEM)
def _item(lower: Lowering, node: Node, frame: Frame) -> Any:
    bag, position = lower.values(node.args, frame)
    # Placed facilities are used in order, so the kth is the same whichever others are.
    is_prefix = node.args[0].op is Op.FACILITIES and isinstance(node.args[0].data, PlacedSet)
    if not is_known(position) and is_known(bag) and node.type.kind is Kind.NUMBER:
        return _looked_up(lower, node, bag, position)
    if (presence(bag).any() and not is_prefix) or not is_known(position):
        raise lower.graph.refusal("a position in a list that depends on a decision", "loop over the list instead")
    return bag.items[item_positions(node, bag, position)]


def _looked_up(lower: Lowering, node: Node, bag: Bag, position: Number) -> Number:
    """A table by count, such as `gain[min(n, 3) + 1]`."""
    if (curve := lower.algebra(node).as_curve(position)) is not None:
        with suppress(ModelError):
            level = bag.items[item_positions(node, bag[ragged.owners(curve.ptr)], curve.level)]
            fallback = bag.items[item_positions(node, bag, curve.fallback)]
            return simplest(replace(curve, level=level.astype(float), fallback=fallback.astype(float)))
    help = "keep it whole and within the list, as in `list[min(n + 1, count(list))]`"
    raise lower.graph.refusal("a position that depends on a decision, and may not be in the list", help)


@lowers(Op.RANGE)
def _range(lower: Lowering, node: Node, frame: Frame) -> Bag:
    first, last = lower.values(node.args, frame)
    if is_known(first) and is_known(last):
        known: Bag = MEANINGS[node.op](lower, node, frame)
        return known
    start, end = (quantity(lower.graph, side) for side in (first, last))
    low, high = lower.graph.bounds(start.finite)[0], lower.graph.bounds(end.finite)[1]
    if not (start.is_finite and end.is_finite and np.isfinite(high - low).all()):
        raise lower.graph.refusal("a range with no limit")
    ptr = ragged.pointers(np.maximum(np.floor(high) - np.ceil(low) + 1, 0).astype(np.int64))
    row = ragged.owners(ptr)
    items = np.ceil(low)[row] + ragged.ranks(ptr)
    inside = (at_most_zero(lower.graph, side, EXACT) for side in (start.finite[row] - items, -end.finite[row] + items))
    return Bag.of(ptr, items, both(lower.graph, *inside))


@lowers(Op.SAME)
def _same(lower: Lowering, node: Node, frame: Frame) -> Any:
    return MEANINGS[node.op](lower, node, frame)


@lowers(Op.COLUMN)
def _column(lower: Lowering, node: Node, frame: Frame) -> Any:
    numbers = numbers_of(lower.value(node.args[0], frame))
    is_open = lower.are_open(numbers)
    if not is_open.any():
        return MEANINGS[node.op](lower, node, frame)
    const, rows = np.zeros(frame.size), np.flatnonzero(is_open)
    const[~is_open] = column(lower, node, numbers[~is_open])
    along = np.arange(len(rows)) * lower.instance.space.dimension + placed_axis(lower, node)
    return Quantity.of(coordinates(lower, numbers[rows])[along].placed(rows, frame.size) + const)


def any_by_key(lower: Lowering, keys: Array, literals: Array) -> tuple[Array, Array]:
    """The first position of each distinct key, in key order, and whether any literal with that key holds."""
    first, number = ragged.distinct(keys)
    if len(first) == len(keys):
        return first, literals[first]
    return first, any_of(lower.graph, ragged.grouped(number, len(first)), literals[np.argsort(number, kind="stable")])


def contained(lower: Lowering, bag: Bag, rows: Array, members: Array) -> Array:
    keys = member_keys(bag)
    first, present = any_by_key(lower, keys, presence(bag))
    return np.append(present, FALSE)[locate(keys[first], (bag.group[rows] << TAG_SHIFT) | numbers_of(members))]


@lowers(Op.CONTAINS)
def _contains(lower: Lowering, node: Node, frame: Frame) -> Number:
    bag, member = with_roles(lower, node.args[0], frame), lower.value(node.args[1], frame)
    return truth(contained(lower, bag, np.arange(frame.size), member))


def with_roles(lower: Lowering, node: Node, frame: Frame) -> Bag:
    """A set in which a member stands once for each role that it may play: enough for "some member is near"."""
    if not frame.size or not lower.is_open(node):
        known: Bag = lower.value(node, frame)
        return known
    if (projection := frame.projected(node.free)) is not None:
        return with_roles(lower, node, projection[0])[projection[1]]
    if node.op is Op.UNION:
        sides = [with_roles(lower, side, frame) for side in node.args]
        bag = side_by_side(lower.chain(sides), len(sides), frame.size)
    elif node.op is Op.DIFFERENCE:
        bag, right = with_roles(lower, node.args[0], frame).spread(), with_roles(lower, node.args[1], frame)
        removed = contained(lower, right, ragged.owners(bag.ptr), bag.items)
        bag = Bag.of(bag.ptr, bag.items, both(lower.graph, presence(bag), lit.negated(removed)))
    else:
        bag = lower.value(node, frame)
    tags = tags_of(bag.items)
    keys = ragged.distinct(member_keys(bag))[1] * (int(tags.max(initial=0)) + 1) + tags
    first, merged = any_by_key(lower, keys, presence(bag))
    present = lit.never(len(keys))
    present[first] = merged
    return Bag(bag.ptr, bag.items, bag.group, present).keeping(present != FALSE)


@lowers(Op.UNION, Op.DIFFERENCE)
def _set_algebra(lower: Lowering, node: Node, frame: Frame) -> Bag:
    """A member that may play several roles becomes one exclusive case for each combination of them."""
    bag = with_roles(lower, node, frame)
    first, number = ragged.distinct(member_keys(bag))
    if len(first) == len(number):
        return bag
    ptr, order = ragged.grouped(number, len(first)), np.argsort(number, kind="stable")
    sizes, roles = ragged.lengths(ptr), lower.instance.roles
    origin, items, present = [], [], []
    for size in np.unique(sizes).tolist():
        at = order[ptr[:-1][sizes == size, None] + np.arange(size)]
        for playing in (list(case) for k in range(size) for case in combinations(range(size), k + 1)):
            literals = presence(bag)[at] ^ ~np.isin(np.arange(size), playing)
            present.append(all_of(lower.graph, np.arange(len(at) + 1) * size, literals.ravel()))
            count = len(playing)
            members = bag.items[at[:, playing]].ravel()
            items.append(roles.merged(members, np.arange(len(at)) * count, np.arange(len(members)) // count))
            origin.append(at[:, 0])
    where = np.concatenate(origin)
    order = np.argsort(where, kind="stable")
    ptr = np.searchsorted(where[order], bag.ptr)
    cases = Bag(ptr, np.concatenate(items)[order], bag.group, np.concatenate(present)[order])
    return cases.keeping(cases.present != FALSE)
