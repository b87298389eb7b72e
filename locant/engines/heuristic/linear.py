"""Sums that are linear in the decisions, each lowered once into a matrix."""

from functools import cache
from typing import Any

import numpy as np

from locant.compiler.lowering.core import Lowering
from locant.compiler.lowering.decisions import declare
from locant.compiler.terms.graph import TermGraph
from locant.data.ragged import Array
from locant.evaluator.frame import Frame
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import LocantError
from locant.lang.nodes import PLAN, Node, Op

_MOST_ENTRIES = 4_000_000


class LinearSums:
    def __init__(self, task: Task) -> None:
        self.task = task
        self._lower = Lowering(task.instance, task.fixed, task.slots, TermGraph())
        for slot in task.slots:
            declare(self._lower, slot)
        self._cells = self._lower.graph.size
        self._matrices: dict[Node, tuple[bytes, Array] | None] = {}
        """With a column for the constant, and then one for each cell."""
        self.is_linear = cache(self._is_linear)

    def _is_linear(self, node: Node) -> bool:
        is_open = [self._lower.is_open(arg) for arg in node.args]
        if node.op in (Op.VALUE, Op.FACILITIES):
            return not any(is_open)
        has_one_factor = node.op in (Op.FOR, Op.CONTAINS) or (node.op is Op.APPLY and node.data == "*")
        is_linear = (
            node.op in (Op.SUM, Op.COUNT, Op.LIST)
            or (has_one_factor and sum(is_open) == 1)
            or (node.op is Op.WHEN and not is_open[0])
            or (node.op is Op.APPLY and (node.data in ("+", "-", "negate") or (node.data == "/" and not is_open[1])))
        )
        return is_linear and all(self.is_linear(arg) for arg, varies in zip(node.args, is_open) if varies)

    def matrix(self, node: Node, bindings: Frame) -> Array | None:
        """A row for each binding. None if that is large, or if the bindings change with the plans."""
        values = {variable: bindings.value(variable) for variable in node.free - {PLAN}}
        if not all(isinstance(column, np.ndarray) for column in values.values()):
            return None
        key = b"".join(column.tobytes() for column in values.values())
        if node not in self._matrices:
            matrix = (
                self._lowered(node, values, bindings.size) if bindings.size * self._cells <= _MOST_ENTRIES else None
            )
            self._matrices[node] = None if matrix is None else (key, matrix)
        known = self._matrices[node]
        return known[1] if known is not None and known[0] == key else None

    def _lowered(self, node: Node, values: dict[Any, Array], count: int) -> Array | None:
        frame, rows = self._lower.root, np.zeros(count, dtype=np.int64)
        for variable, column in values.items():
            frame, rows = frame.extended(rows, variable, column, np.arange(count)), np.arange(count)
        try:
            sums = self._lower.quantity(node, frame)
        except LocantError:
            return None
        if not sums.is_finite or (sums.finite.atom >= self._cells).any():
            return None
        matrix, finite = np.zeros((count, self._cells)), sums.finite.merged()
        matrix[:, 0], matrix[finite.rows, finite.atom] = finite.const, finite.coef
        return matrix

    def cells(self, plans: Plan, count: int) -> Array:
        cells = np.zeros((count, self._cells))
        cells[:, 0] = 1.0
        for slot, term in self._lower.cells.items():
            cells[:, term.first : term.first + term.size] = plans[slot]
        return cells
