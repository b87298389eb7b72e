"""An evaluator whose open coordinates and cells are variables. A list may hold items that are not sure to be there."""

from collections.abc import Callable
from typing import Any

import numpy as np

from locant.compiler.tape.layout import Layout
from locant.compiler.tape.recorder import Recorder, varies
from locant.data.ragged import Array
from locant.evaluator.core import MEANINGS, Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.task import Task
from locant.evaluator.values import Bag, chain, chain_bags
from locant.lang.diagnostics import NotSupported
from locant.lang.nodes import Node, Op

Rule = Callable[["Tracer", Node, Frame], Any]
_RULES: dict[Op, Rule] = {}


def traces(*ops: Op) -> Callable[[Rule], Rule]:
    return lambda rule: _RULES.update(dict.fromkeys(ops, rule)) or rule


def presence(bag: Bag) -> Array:
    return np.ones(len(bag.items)) if bag.present is None else np.asarray(bag.present)


def chained(columns: list[Any]) -> Any:
    if not isinstance(columns[0], Bag) or all(bag.present is None for bag in columns):
        return chain(columns)
    return chain_bags(columns, chain([bag.items for bag in columns]), np.concatenate([*map(presence, columns)]))


def is_settled(value: Any) -> bool:
    return value.present is None and is_settled(value.items) if isinstance(value, Bag) else not varies(value)


class Tracer(Evaluator):
    def __init__(self, task: Task, layout: Layout) -> None:
        super().__init__(task.instance, {**task.fixed, **layout.plan(np.zeros(layout.size))}, task.bindings)
        self.record, self.layout = Recorder(layout.size), layout
        self.variables = self.record.read(np.arange(layout.size))
        self._open = {slot.decision for slot in layout.variables}

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        if self._open.isdisjoint(node.decisions):
            return MEANINGS[node.op](self, node, frame)
        found = _RULES.get(node.op, Tracer._if_settled)(self, node, frame)
        if isinstance(found, Bag):
            items = found.items.real if isinstance(found.items, np.ndarray) and not varies(found.items) else found.items
            if isinstance(items, Bag) and not is_settled(items):
                raise self.refusal(node)
            return Bag(found.ptr, items, found.group, None if (presence(found) == 1).all() else found.present)
        return found if varies(found) else found.real

    def refusal(self, node: Node) -> NotSupported:
        return NotSupported("not supported: bounds on this over a box of positions", node.span)

    def _if_settled(self, node: Node, frame: Frame) -> Any:
        """Lists and their items only move their operands about, whatever those are."""
        if node.op in (Op.BEST, Op.CONNECTED):
            raise self.refusal(node)
        operands = self.values(node.args, frame)
        if node.op in (Op.LIST, Op.ITEM):
            moved = 1 if node.op is Op.ITEM else len(operands)
            operands[:moved] = [None if getattr(v, "present", None) is None else v for v in operands[:moved]]
        if not all(map(is_settled, operands)):
            raise self.refusal(node)
        return MEANINGS[node.op](self, node, frame)

    def where_present(self, bag: Bag, otherwise: float) -> Array:
        if bag.present is None:
            return np.asarray(bag.items)
        return self.record.either(bag.present, bag.items, np.full(len(bag.items), otherwise))
