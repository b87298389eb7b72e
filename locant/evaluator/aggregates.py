"""The meaning of the functions that make one number of a list."""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.arithmetic import times
from locant.evaluator.core import Evaluator, meaning
from locant.evaluator.frame import Frame
from locant.evaluator.values import Bag
from locant.lang.diagnostics import ModelError
from locant.lang.nodes import Node, Op

_REDUCTIONS = {Op.SUM: ragged.total, Op.MIN: ragged.least, Op.MAX: ragged.greatest}


@meaning(*_REDUCTIONS)
def _reduce(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    bag: Bag = evaluate.value(node.args[0], frame)
    with np.errstate(invalid="ignore", over="ignore"):
        return _REDUCTIONS[node.op](bag.items, bag.ptr)[bag.group]


@meaning(Op.COUNT)
def _count(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    bag: Bag = evaluate.value(node.args[0], frame)
    return bag.sizes.astype(np.float64)


def refuse_wrong_length(node: Node, values: Array, weights: Array) -> None:
    if len(wrong := np.flatnonzero(values != weights)):
        message = f"`ordered` has {values[wrong[0]]} values but {weights[wrong[0]]} weights"
        raise ModelError(message, node.span, "it needs one weight for each value, the smallest value's first")


@meaning(Op.ORDERED)
def _ordered(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    values, weights = (bag.spread() for bag in evaluate.values(node.args, frame))
    refuse_wrong_length(node, values.sizes, weights.sizes)
    ascending = values.items[ragged.sort_order(values.items, values.ptr)]
    with np.errstate(invalid="ignore"):
        return ragged.total(times(ascending, weights.items), values.ptr)


def checked_level(node: Node, level: Array) -> Array:
    if len(wrong := level[~((level >= 0) & (level <= 1))]):
        raise ModelError(f"a level is a probability from 0 to 1, not {wrong[0]:g}", node.span)
    return level


@meaning(Op.QUANTILE, Op.CVAR)
def _risk(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    outcomes, chances, level = evaluate.values(node.args, frame)
    level = checked_level(node, level)
    possible = chances.spread().items > 0
    outcomes, chances = (bag.spread().keeping(possible) for bag in (outcomes, chances))
    ptr, row = outcomes.ptr, ragged.owners(outcomes.ptr)
    order = ragged.sort_order(outcomes.items, ptr)
    value, chance = outcomes.items[order], chances.items[order] / ragged.total(chances.items, ptr)[row]
    reached = ragged.running_total(chance, ptr)
    quantile = ragged.least(np.where(reached >= level[row] - 1e-9, value, np.inf), ptr)
    if node.op is Op.QUANTILE:
        return quantile
    tail = np.clip(reached - level[row], 0.0, chance)
    tail[tail < 1e-12] = 0.0
    with np.errstate(all="ignore"):
        mean = ragged.total(times(tail, value), ptr) / ragged.total(tail, ptr)
    return np.where(level < 1 - 1e-9, mean, quantile)
