"""Evaluates expressions over a frame, each part once for each distinct binding of its own variables."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from locant.data.ragged import Array
from locant.data.sizes import TooManyValues, blamed_on, check_size
from locant.evaluator.frame import Bindings, Frame
from locant.evaluator.geometry import Geometry
from locant.evaluator.slots import Plan
from locant.evaluator.values import nothing
from locant.lang.nodes import PLAN, Node, Op
from locant.runtime.threads import stop_if_left_behind

if TYPE_CHECKING:
    from locant.evaluator.instance import Instance

Meaning = Callable[["Evaluator", Node, Frame], Any]
MEANINGS: dict[Op, Meaning] = {}
_BYTES_A_ROW = 8


def meaning(*ops: Op) -> Callable[[Meaning], Meaning]:
    def register(function: Meaning) -> Meaning:
        MEANINGS.update(dict.fromkeys(ops, function))
        return function

    return register


class Evaluator:
    """For one plan, or for `count` at once: the values of the slots that differ then have a row for each plan."""

    def __init__(self, instance: "Instance", plan: Plan, bindings: Bindings | None = None, count: int = 1) -> None:
        self.instance, self.plan = instance, plan
        self.root = Frame.single(bindings or {}).extended(
            np.zeros(count, dtype=np.int64), PLAN, *[np.arange(count)] * 2
        )
        self._token = object()
        """Stands for it in the frames' caches. A cycle there would keep their arrays until the collector next ran."""
        self._geometry: Geometry | None = None

    @property
    def geometry(self) -> Geometry:
        if self._geometry is None:
            self._geometry = self.instance.geometry(self.plan)
        return self._geometry

    def __call__(self, node: Node) -> Any:
        return self.value(node, self.root)

    def number(self, node: Node) -> float:
        return float(self(node)[0])

    def value(self, node: Node, frame: Frame) -> Any:
        if not frame.size:
            return nothing(node.type)
        if node.op is Op.CONSTANT or node.op is Op.VARIABLE:
            return MEANINGS[node.op](self, node, frame)
        node = self.instance.equivalent(node) if node.is_costly else node
        if not node.free:
            return _repeated(self._constant(node), frame.size)
        if self.root.size == 1 and frame is not self.root and node.free == {PLAN}:
            return _repeated(self.value(node, self.root), frame.size)
        key = (self._token, node)
        if key not in frame.known:
            projection = frame.projected(node.free) if node.is_costly else None
            if projection is None:
                frame.known[key] = self._checked(self.meaning_of, node, frame)
            else:
                frame.known[key] = self.value(node, projection[0])[projection[1]]
        return frame.known[key]

    @staticmethod
    def _checked(meaning: Callable[[Node, Frame], Any], node: Node, frame: Frame) -> Any:
        stop_if_left_behind()
        try:
            check_size(frame.size, _BYTES_A_ROW)
            return meaning(node, frame)
        except (MemoryError, TooManyValues) as error:
            raise blamed_on(node.span, error) from None

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        return MEANINGS[node.op](self, node, frame)

    def values(self, nodes: tuple[Node, ...], frame: Frame) -> list[Any]:
        return [self.value(node, frame) for node in nodes]

    def _constant(self, node: Node) -> Any:
        constants = self.instance.constants
        if node not in constants:
            constants[node] = self._checked(partial(MEANINGS[node.op], self), node, Frame.single({}))
        return constants[node]

    def truths(self, node: Node, frame: Frame) -> Array:
        holds: Array = self.value(node, frame) != 0
        return holds


def _repeated(column: Any, rows: int) -> Any:
    return column if rows == 1 else column[np.zeros(rows, dtype=np.int64)]
