"""How far plans are from feasible, so that a search can walk towards a feasible one.

A comparison that fails counts by how much its sides differ, relative to their size. Any other false condition counts 1.
"""

from dataclasses import replace

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.task import Task
from locant.lang.diagnostics import ModelError
from locant.lang.nodes import NUMBER, Node, Op

_LEAST = 1e-6
"""What a failure counts whose sides are equal, as a strict comparison's may be."""


class Breach:
    def __init__(self, task: Task) -> None:
        self._task, self._unruled = task, replace(task, requirements=(), limits=(), pinned=())
        self._shortfalls = [_shortfalls(requirement.truths) for requirement in task.requirements]

    def sizes(self, evaluate: Evaluator) -> Array:
        total = np.zeros(evaluate.root.size)
        for node in self._shortfalls:
            found = evaluate(node)
            total += ragged.total(_bounded(found.items), found.ptr)[found.group]
        for objective, limit in self._task.limits:
            cost, most = objective.sign * evaluate(objective.value), self._task.allowance(objective, limit)
            with np.errstate(all="ignore"):
                total += np.where(cost <= most, 0.0, _bounded(_LEAST + (cost - most) / (np.abs(cost) + abs(most))))
        return total

    def costs(self, evaluate: Evaluator) -> Array:
        """Whatever the requirements. An objective may well be faulty outside them, and then says nothing."""
        try:
            return self._unruled.costs(evaluate)[:, 0]
        except ModelError:
            return np.full(evaluate.root.size, np.inf)


def _bounded(shortfalls: Array) -> Array:
    return np.nan_to_num(shortfalls, nan=1.0, posinf=1.0)


def _shortfalls(truths: Node) -> Node:
    """The same list, with a number for each truth."""
    if truths.op in (Op.FOR, Op.WHEN):
        return Node(truths.op, (truths.args[0], _shortfalls(truths.args[1])), truths.data, truths.type, truths.span)
    if truths.op is Op.LIST:
        return Node(Op.LIST, tuple(map(_shortfall, truths.args)), None, truths.type, truths.span)
    return Node(Op.LIST, (_applied("-", _number(1.0, truths), _all(truths)),), None, truths.type, truths.span)


def _all(truths: Node) -> Node:
    return _applied("min", _number(1.0, truths), Node(Op.MIN, (truths,), None, NUMBER, truths.span))


def _shortfall(truth: Node) -> Node:
    size = _number(1.0, truth)
    if truth.op is Op.AND:
        size = Node(Op.IF, (truth.args[0], *map(_shortfall, truth.args[::-1])), None, NUMBER, truth.span)
    elif truth.op is Op.OR:
        size = _applied("min", *map(_shortfall, truth.args))
    elif truth.op is Op.COMPARE and truth.data[0] != "!=":
        a, b = truth.args
        apart = _applied(
            "/", _applied("abs", _applied("-", a, b)), _applied("+", *(_applied("abs", x) for x in (a, b)))
        )
        size = _applied("+", apart, _number(_LEAST, truth))
    return Node(Op.IF, (truth, _number(0.0, truth), size), None, NUMBER, truth.span)


def _number(value: float, beside: Node) -> Node:
    return Node(Op.CONSTANT, (), value, NUMBER, beside.span)


def _applied(function: str, *operands: Node) -> Node:
    return Node(Op.APPLY, operands, function, NUMBER, operands[0].span)
