"""Lowers operators, comparisons and conditions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from locant.compiler.lowering.core import Lowering, is_known, lowers, presence
from locant.compiler.lowering.numbers import (
    Number,
    are_ascending,
    are_defined,
    at_most,
    elementwise,
    quantity,
    simplest,
)
from locant.compiler.terms import literals as lit
from locant.compiler.terms.curve import Curve, interleaved
from locant.compiler.terms.literals import FALSE, TRUE
from locant.compiler.terms.logic import all_of, any_of, both, either
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.evaluator.frame import Frame
from locant.evaluator.lists import side_by_side
from locant.evaluator.nearness import MIRRORED
from locant.evaluator.values import Bag, joined
from locant.lang.nodes import NUMBER, PLAN, Kind, Node, Op, Tolerance

AGAINST_KNOWN: dict[Op, Callable[[Lowering, Node, str, Array, Frame], Number | None]] = {}
"""Better ways to order some expressions against a known limit."""


def truth(literals: Array) -> Number:
    return simplest(Quantity.of_literals(literals))


@lowers(Op.APPLY)
def _apply(lower: Lowering, node: Node, frame: Frame) -> Number:
    return lower.algebra(node).apply(node.data, *lower.values(node.args, frame))


def compare(lower: Lowering, a: Number, relation: str, b: Number, tolerance: Tolerance) -> Number:
    graph = lower.graph
    if (direct := elementwise(lambda u, v: arithmetic.compare(u, relation, v, tolerance), a, b)) is not None:
        return direct
    if relation in (">", ">="):
        return compare(lower, b, MIRRORED[relation], a, tolerance)
    if relation in ("==", "!="):
        if not are_ascending(a, b):
            a, b = quantity(graph, a), quantity(graph, b)
        sides = (lower.literals(compare(lower, u, "<=", v, tolerance)) for u, v in ((a, b), (b, a)))
        return truth(both(graph, *sides) ^ (relation == "!="))
    if isinstance(a, Curve) and isinstance(b, Curve) and are_ascending(a, b):
        keys = partial(widened, tolerance=tolerance)
        if relation == "<=":
            return interleaved(graph, a, b, keys, (1.0, 0.0))
        return interleaved(graph, b, a, keys, (0.0, 1.0))
    a, b = quantity(graph, a), quantity(graph, b)
    if relation == "<=":
        return truth(at_most(graph, a, b, tolerance))
    return truth(both(graph, lit.negated(at_most(graph, b, a, tolerance)), are_defined(graph, a, b)))


def widened(level: Array, tolerance: Tolerance) -> Array:
    return level + tolerance.relative * np.abs(np.where(np.isfinite(level), level, 0.0)) + tolerance.absolute


def compare_with_known(
    lower: Lowering, node: Node, relation: str, limit: Array, tolerance: Tolerance, frame: Frame
) -> Number:
    """An extreme passes a limit just when its items do, which needs no big-M."""
    node, is_order = lower.instance.equivalent(node), relation not in ("==", "!=")
    if is_order and node.op in AGAINST_KNOWN:
        better = AGAINST_KNOWN[node.op](lower, node, relation, limit, frame)
        if better is not None:
            return better
    if is_order and node.op in (Op.MIN, Op.MAX) and np.isfinite(limit).all():
        if lower.has_open_places(node) and not node.free - {PLAN} and frame.size == 1:
            return _each_against(lower, node, relation, float(limit[0]), tolerance, frame)
        bag: Bag = lower.value(node.args[0], frame).spread()
        if not is_known(bag.items) and _are_defined(bag.items):
            holds = lower.literals(compare(lower, bag.items, relation, limit[ragged.owners(bag.ptr)], tolerance))
            return _gathered(lower, node, relation, bag, holds)
    return compare(lower, lower.value(node, frame), relation, limit, tolerance)


def _each_against(
    lower: Lowering, node: Node, relation: str, limit: float, tolerance: Tolerance, frame: Frame
) -> Number:
    """Compares inside the generator, where a distance to a placed facility becomes coverage."""
    bound = Node(Op.CONSTANT, (), limit, NUMBER, node.span)

    def compared(items: Node) -> Node | None:
        if items.op is Op.LIST:
            args = tuple(
                Node(Op.COMPARE, (item, bound), (relation, tolerance), NUMBER, node.span) for item in items.args
            )
            return Node(Op.LIST, args, None, items.type, items.span)
        body = compared(items.args[1]) if items.op in (Op.FOR, Op.WHEN) else None
        return body and Node(items.op, (items.args[0], body), items.data, items.type, items.span)

    if (truths := compared(node.args[0])) is None:
        return compare(lower, lower.value(node, frame), relation, np.array([limit]), tolerance)
    bag: Bag = lower.value(truths, frame).spread()
    return _gathered(lower, node, relation, bag, lower.literals(bag.items))


def _gathered(lower: Lowering, node: Node, relation: str, bag: Bag, holds: Array) -> Number:
    if (node.op is Op.MAX) == (relation[0] == "<"):
        return truth(all_of(lower.graph, bag.ptr, either(lower.graph, lit.negated(presence(bag)), holds)))
    return truth(any_of(lower.graph, bag.ptr, both(lower.graph, presence(bag), holds)))


def _are_defined(items: Curve | Quantity) -> bool:
    if isinstance(items, Curve):
        return not (np.isnan(items.level).any() or np.isnan(items.fallback).any())
    return bool(((items.up == FALSE) | (items.down == FALSE)).all())


@lowers(Op.COMPARE)
def _compare(lower: Lowering, node: Node, frame: Frame) -> Number:
    (left, right), relation, tolerance = node.args, node.data[0], lower.instance.units.tolerance(node)
    if not lower.is_open(left):
        left, right, relation = right, left, MIRRORED[relation]
    if not lower.is_open(right):
        return compare_with_known(lower, left, relation, lower.value(right, frame), tolerance, frame)
    return compare(lower, lower.value(left, frame), relation, lower.value(right, frame), tolerance)


def possible(lower: Lowering, condition: Number) -> tuple[Array, Array]:
    """The rows in which a condition may hold, and those in which it may fail."""
    if isinstance(condition, Curve):
        low, high = condition.extremes()
        return np.flatnonzero(high > 0), np.flatnonzero(low < 1)
    literals = lower.literals(condition)
    return np.flatnonzero(literals != FALSE), np.flatnonzero(literals != TRUE)


def padded(lower: Lowering, values: Number, rows: Array, size: int) -> Number:
    """The values at these rows of a column of zeros."""
    if len(rows) == size:
        return values
    at = np.full(size, len(rows))
    at[rows] = np.arange(len(rows))
    result: Number = lower.chain([values, np.zeros(1)])[at]
    return result


@lowers(Op.AND, Op.OR)
def _both_or_either(lower: Lowering, node: Node, frame: Frame) -> Number:
    first = lower.value(node.args[0], frame)
    rows = possible(lower, first)[node.op is Op.OR]
    second = padded(lower, lower.value(node.args[1], frame.subset(rows)), rows, frame.size)
    function, gather = (np.minimum, both) if node.op is Op.AND else (np.maximum, either)
    direct = elementwise(function, first, second)
    return truth(gather(lower.graph, lower.literals(first), lower.literals(second))) if direct is None else direct


@lowers(Op.NOT)
def _not(lower: Lowering, node: Node, frame: Frame) -> Number:
    return lower.algebra(node).apply("-", np.ones(frame.size), lower.value(node.args[0], frame))


def only_when(lower: Lowering, bag: Bag, rows: Array, literals: Array) -> Bag:
    """From the lists of some rows, lists for all rows: empty in the others, and unless the row's literal holds."""
    bag = joined(bag, ragged.grouped(rows, len(literals)))
    return Bag.of(bag.ptr, bag.items, both(lower.graph, presence(bag), literals[ragged.owners(bag.ptr)]))


@lowers(Op.IF)
def _if(lower: Lowering, node: Node, frame: Frame) -> Any:
    condition = lower.value(node.args[0], frame)
    sides = possible(lower, condition)
    branches = [lower.value(branch, frame.subset(rows)) for branch, rows in zip(node.args[1:], sides)]
    if sum(map(len, sides)) == frame.size:
        return lower.chain(branches)[np.argsort(np.concatenate(sides))]
    if node.type.kind is Kind.LIST:
        holds = lower.literals(condition)
        parts = [only_when(lower, *part) for part in zip(branches, sides, (holds, lit.negated(holds)))]
        return side_by_side(lower.chain(parts), 2, frame.size)
    if node.type.kind is not Kind.NUMBER:
        raise lower.graph.refusal(f"{node.type} that depends on a decision", "choose between numbers or sets instead")
    apply = lower.algebra(node).apply
    yes, no = (padded(lower, branch, rows, frame.size) for branch, rows in zip(branches, sides))
    if not (isinstance(condition, Curve) and all(elementwise(np.add, condition, v) is not None for v in (yes, no))):
        condition = quantity(lower.graph, condition)
    return apply("+", apply("*", condition, yes), apply("*", apply("-", np.ones(frame.size), condition), no))
