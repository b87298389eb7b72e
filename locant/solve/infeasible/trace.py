"""An evaluator that keeps what chosen operations were given, and for which rows."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.model import ChosenSet
from locant.lang.nodes import Node, Op


class TracedStep(NamedTuple):
    node: Node
    frame: Frame
    result: Any


class Trace(Evaluator):
    """`steps` has the innermost first."""

    def __init__(self, task: Task, plan: Plan, ops: Collection[Op]) -> None:
        super().__init__(task.instance, {**task.fixed, **plan}, task.bindings)
        self._ops = ops
        self.steps: list[TracedStep] = []

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        result = super().meaning_of(node, frame)
        if node.op in self._ops:
            self.steps.append(TracedStep(node, frame, result))
        return result


def all_open(task: Task) -> Plan:
    return {slot: np.ones(slot.size) for slot in task.slots if isinstance(slot.decision, ChosenSet)}
