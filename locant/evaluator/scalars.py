"""The meaning of numbers, conditions, columns and tables."""

from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.evaluator import arithmetic
from locant.evaluator.core import Evaluator, meaning
from locant.evaluator.frame import Frame
from locant.evaluator.units import is_continuous, largest_term
from locant.evaluator.values import chain, numbers_of
from locant.lang.diagnostics import DataError, ModelError, listing
from locant.lang.nodes import Kind, Node, Op


@meaning(Op.CONSTANT)
def _constant(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    is_text = isinstance(node.data, str)
    return np.full(frame.size, evaluate.instance.data.words.codes([node.data])[0] if is_text else node.data)


@meaning(Op.VARIABLE)
def _variable(evaluate: Evaluator, node: Node, frame: Frame) -> Any:
    return frame.value(node.data)


@meaning(Op.FAIL)
def _fail(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    raise ModelError(evaluate.instance.data.words.text(evaluate.value(node.args[0], frame)[0]), node.span)


@meaning(Op.APPLY)
def _apply(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    return arithmetic.apply(node.data, *evaluate.values(node.args, frame))


@meaning(Op.COMPARE)
def _compare(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    left, right = evaluate.values(node.args, frame)
    rounding: Array | float = 0.0
    if node.data[1].absolute:
        # Large flows that cancel leave more than the absolute tolerance.
        rounding = 1e-12 * np.maximum(*(largest_term(evaluate, side, frame, is_continuous) for side in node.args))
    return arithmetic.compare(left, node.data[0], right, evaluate.instance.units.tolerance(node), rounding)


@meaning(Op.AND, Op.OR)
def _both_or_either(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    result = evaluate.truths(node.args[0], frame)
    undecided = np.flatnonzero(result == (node.op is Op.AND))
    result[undecided] = evaluate.truths(node.args[1], frame.subset(undecided))
    return result.astype(np.float64)


@meaning(Op.NOT)
def _not(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    return 1.0 - evaluate.truths(node.args[0], frame)


@meaning(Op.IF)
def _if(evaluate: Evaluator, node: Node, frame: Frame) -> Any:
    holds = evaluate.truths(node.args[0], frame)
    sides = np.flatnonzero(holds), np.flatnonzero(~holds)
    branches = [evaluate.value(branch, frame.subset(rows)) for branch, rows in zip(node.args[1:], sides)]
    return chain(branches)[np.argsort(np.concatenate(sides))]


@meaning(Op.SAME)
def _same(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    a, b = map(numbers_of, evaluate.values(node.args, frame))
    same: Array = a == b
    return same.astype(np.float64)


@meaning(Op.COLUMN)
def _column(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    return column(evaluate, node, numbers_of(evaluate.value(node.args[0], frame)))


def column(evaluate: Evaluator, node: Node, numbers: Array) -> Array:
    data, (name, kind) = evaluate.instance.data, node.data
    result = np.empty(len(numbers))
    for members, which in data.split(numbers):
        result[which] = data.column(members, name, kind, node.span)[numbers[which] - members.first]
    if (placed := numbers >= data.size).any():
        result[placed] = evaluate.geometry.space.coordinates(numbers[placed])[placed_axis(evaluate, node)]
    return result


def placed_axis(evaluate: Evaluator, node: Node) -> int:
    name, axes = node.data[0], evaluate.instance.space.axis_names
    numbered = [f"x{k + 1}" for k in range(len(axes))]
    if name not in axes + numbered:
        raise ModelError(
            f"a placed facility has no `{name}`", node.span, f"it has only the coordinates {listing(axes)}"
        )
    return (axes if name in axes else numbered).index(name)


@meaning(Op.CONVERT)
def _convert(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    words = evaluate.instance.data.words
    cells: Array = evaluate.value(node.args[0], frame).copy()
    is_text = words.is_text(cells)
    if node.data is Kind.TEXT:
        cells[~is_text] = words.codes(map(as_text, cells[~is_text].tolist()))
    else:
        codes, which = np.unique(cells[is_text], return_inverse=True)
        cells[is_text] = np.array([evaluate.instance.data.number_from(code, node.span) for code in codes])[which]
    return cells


@meaning(Op.TABLE)
def _table(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    data = evaluate.instance.data
    table = data.tables[node.data]
    positions = []
    for key, axis in zip(evaluate.values(node.args, frame), (table.rows, table.columns)):
        at = numbers_of(key) - axis.first
        if (outside := (at < 0) | (at >= len(axis))).any():
            stranger = data.describe(int(at[outside][0]) + axis.first)
            raise ModelError(f"`{table.name}` is indexed by {axis.name} here, not by {stranger}", node.span)
        positions.append(at)
    values = table.values(*positions)
    absent = np.isnan(values)
    if absent.any() and not node.data.is_metric:
        pair = table.pair_name(*(at[absent][0] for at in positions))
        help = "add the pair, or say what an absent one is worth: `with default = 0`"
        raise DataError(f"{table.file} has no value for {pair}", node.span, help)
    return np.where(absent, np.inf, values)
