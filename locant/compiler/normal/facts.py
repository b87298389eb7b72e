"""What can be told of an expression for every plan: its known values, whether it is whole, and which way it moves."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.trends import Trend, Trends
from locant.data.ragged import Array
from locant.evaluator.frame import Frame
from locant.evaluator.task import Task
from locant.lang.diagnostics import LocantError
from locant.lang.maker import TRUTHS
from locant.lang.nodes import NUMBER, Node, Op, Variable, walk

_MOST_VALUES = 5_000_000
_MEASURES = (Op.DIST, Op.COVERING, Op.CAPTURED, Op.CONNECTED)


def grid(frame: Frame, axes: Mapping[Variable, Array]) -> Frame:
    """A row for each combination, with the last variable running fastest."""
    for variable, items in axes.items():
        rows, keys = np.divmod(np.arange(frame.size * len(items)), max(len(items), 1))
        frame = frame.extended(rows, variable, items, keys)
    return frame


def measures(node: Node) -> bool:
    return any(part.op in _MEASURES for part in walk([node]))


def known_values(task: Task, node: Node) -> Array | None:
    """Over all the members that its variables may stand for. None if it reads more than those and the data."""
    instance, axes = task.instance, {}
    # A member may bring a radius or a metric of its own.
    if node.decisions or (node.free and len(instance.roles.of_tag) > 1 and measures(node)):
        return None
    for variable in node.free:
        sets = [members for declared, members in instance.data.sets.items() if declared in variable.type.origins]
        if not sets:
            return None
        axes[variable] = np.concatenate([members.first + np.arange(len(members)) for members in sets])
    if np.prod([len(members) for members in axes.values()], dtype=float) <= _MOST_VALUES:
        with suppress(LocantError):
            return np.asarray(task.evaluator({}).value(node, grid(Frame.single({}), axes)))
    return None


def sign_of(task: Task, node: Node) -> int:
    """1 or -1 if it is known, finite and always of that sign. Otherwise 0."""
    values = known_values(task, node)
    if values is None or not np.isfinite(values).all():
        return 0
    return int((values > 0).all()) - int((values < 0).all())


def may_be_infinite(task: Task, node: Node) -> bool:
    if node.op in (*TRUTHS, Op.COUNT, Op.COVERING, Op.VALUE):
        return False
    if parts := _sums_and_products(node):
        return any(may_be_infinite(task, part) for part in parts)
    values = known_values(task, node) if node.type == NUMBER else None
    return values is None or not np.isfinite(values).all()


def is_whole(task: Task, node: Node) -> bool:
    if node.op in (*TRUTHS, Op.COUNT, Op.COVERING):
        return True
    if node.op is Op.VALUE:
        return not node.data.is_continuous
    if parts := _sums_and_products(node):
        return all(is_whole(task, part) for part in parts)
    values = known_values(task, node) if node.type == NUMBER else None
    return values is not None and bool((values == np.round(values)).all())


def _sums_and_products(node: Node) -> tuple[Node, ...]:
    """The parts that it only adds up, or multiplies."""
    if node.op in (Op.SUM, Op.LIST) or (node.op is Op.APPLY and node.data in ("+", "-", "*", "negate")):
        return node.args
    return node.args[1:] if node.op in (Op.FOR, Op.WHEN) else ()


class Influence(Trends):
    """Which way an expression moves as some of its parts grow, each within its range."""

    def __init__(self, task: Task, ranges: Mapping[Node, tuple[float, float]]) -> None:
        super().__init__(task, ranges, spares_limits=False)
        self._ranges = ranges

    def _found(self, node: Node, frame: Frame) -> Trend:
        return Trend(*self._ranges[node], may_rise=True) if node in self._ranges else super()._found(node, frame)

    def trend(self, node: Node, sign: float = 1.0) -> Trend:
        """Either way, where it cannot be told."""
        with suppress(Mismatch, LocantError):
            return self(node) if sign > 0 else self(node).opposite()
        return Trend(may_rise=True, may_fall=True)
