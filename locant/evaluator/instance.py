"""A checked model together with its data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from locant.data.dataset import Dataset
from locant.data.metrics import GreatCircle, Metric
from locant.data.norms import LpNorm
from locant.data.ragged import Array
from locant.data.sheet import as_text
from locant.data.space import Space
from locant.evaluator.frame import Bindings
from locant.evaluator.geometry import Geometry
from locant.evaluator.roles import Roles
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.units import Units
from locant.evaluator.values import Bag, numbers_of
from locant.lang.diagnostics import Diagnostic, InternalError
from locant.lang.model import CheckedModel, Decision, Each, PlacedSet, Player
from locant.lang.nodes import Node


@dataclass(frozen=True, eq=False)
class Follower:
    """One copy of a follower."""

    name: str
    player: Player
    bindings: Bindings
    slots: tuple[Slot, ...]


def _no_solver(node: Node, bindings: Bindings, held: Plan) -> float:
    raise InternalError("`best` was evaluated with no solver to answer it", node.span)


class Instance:
    """Filled in by binding.py."""

    def __init__(self, model: CheckedModel, data: Dataset) -> None:
        self.model, self.data = model, data
        self.space = Space(data)
        self.roles = Roles()
        self.metric: Metric = GreatCircle() if self.space.is_geographic else LpNorm(2.0, self.space.dimension)
        self.slots_of: dict[Decision, list[Slot]] = {}
        self.followers: list[Follower] = []
        self.copy_keys: dict[Each, Array] = {}
        self.copy_values: dict[Each, Array] = {}
        self.member_count = data.size
        """The data's members, then room for the placed facilities."""
        self.warnings: list[Diagnostic] = [*model.warnings, *data.warnings]
        self.constants: dict[Node, Any] = {}
        self.metrics: dict[Node, Metric] = {}
        self.units = Units(self)
        self.equivalent: Callable[[Node], Node] = lambda node: node
        """An expression with the same value that is cheaper to evaluate, or else the same one."""
        self.best: Callable[[Node, Bindings, Plan], float] = _no_solver
        """`best` is an optimisation, so whoever solves the instance supplies it."""

    @property
    def slots(self) -> list[Slot]:
        return [slot for slots in self.slots_of.values() for slot in slots]

    def copies(self, name: str, each: Each | None) -> list[tuple[str, Bindings]]:
        if each is None:
            return [(name, {})]
        values = self.copy_values[each]
        return [(f"{name}[{label}]", {each.variable: values[k : k + 1]}) for k, label in enumerate(self.labels(values))]

    def geometry(self, plan: Plan) -> Geometry:
        space = self.space
        if self.member_count > self.data.size:
            positions = np.zeros((self.member_count - self.data.size, space.dimension))
            for slot, value in plan.items():
                if isinstance(slot.decision, PlacedSet):
                    positions[slot.axes[0][: len(value)] - self.data.size] = value
            space = space.with_placed(positions)
        return Geometry(space, self.roles, self.metric)

    def labels(self, values: Array) -> list[str]:
        """Members by id, placed facilities by their number from 1, and anything else as text."""
        if values.dtype.kind != "i":
            words = self.data.words
            return [words.text(v) if text else as_text(v) for v, text in zip(values.tolist(), words.is_text(values))]
        numbers = numbers_of(values)
        labels = self.data.ids(numbers)
        for slot in self.slots:
            if isinstance(slot.decision, PlacedSet) and slot.most:
                for at in np.flatnonzero(np.isin(numbers, slot.axes[0])):
                    labels[at] = str(numbers[at] - slot.axes[0][0] + 1)
        return labels

    def plain(self, column: Any) -> list[Any]:
        """An evaluated column as Python's numbers, texts and lists, with members by their labels."""
        if isinstance(column, Bag):
            bag = column.spread()
            items = self.plain(bag.items)
            return [items[start:end] for start, end in zip(bag.ptr[:-1], bag.ptr[1:])]
        if column.dtype.kind == "i":
            return self.labels(column)
        words = self.data.words
        return [words.text(v) if is_text else v for v, is_text in zip(column.tolist(), words.is_text(column))]
