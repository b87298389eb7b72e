"""Which way an expression moves when some nearest distances grow, from its form and the signs of its data.

The rules are those of interval arithmetic, with the sign of each operand's slope. They hold for all distances from zero
to infinity, and so need no list of them.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.evaluator.frame import Frame
from locant.evaluator.lists import loop_frame
from locant.evaluator.task import Task
from locant.evaluator.values import Bag, numbers_of
from locant.lang.nodes import Node, Op, walk

_TRUTHS = (Op.COMPARE, Op.AND, Op.OR, Op.NOT, Op.CONTAINS, Op.CAPTURED)
_RISING_AGGREGATES = (Op.SUM, Op.MIN, Op.MAX, Op.ORDERED, Op.QUANTILE, Op.CVAR)


@dataclass(frozen=True)
class Trend:
    """Of a number, or of all the items of a list. Which items a list has never depends on the distances."""

    low: float = -math.inf
    high: float = math.inf
    may_rise: bool = False
    may_fall: bool = False
    is_filled: bool = False
    """Whether a list is known to have an item."""

    @property
    def is_flat(self) -> bool:
        return not (self.may_rise or self.may_fall)

    def opposite(self) -> "Trend":
        return Trend(-self.high, -self.low, self.may_fall, self.may_rise)


_UP, _DOWN = Trend(1.0, 1.0), Trend(-1.0, -1.0)
_TRUTH = Trend(0.0, 1.0)


def _any_of(trends: Sequence[Trend]) -> Trend:
    low, high = min((t.low for t in trends), default=math.inf), max((t.high for t in trends), default=-math.inf)
    return Trend(low, high, any(t.may_rise for t in trends), any(t.may_fall for t in trends))


def _moved(result: Trend, operands: Iterable[Trend], slopes: Iterable[Trend]) -> Trend:
    pairs = list(zip(operands, slopes))
    may_rise = any((t.may_rise and slope.high > 0) or (t.may_fall and slope.low < 0) for t, slope in pairs)
    may_fall = any((t.may_fall and slope.high > 0) or (t.may_rise and slope.low < 0) for t, slope in pairs)
    return replace(result, may_rise=may_rise, may_fall=may_fall)


def _slopes(function: str, a: Trend, b: Trend) -> tuple[Trend, ...]:
    """For each operand, a range with the signs of the function's slope. Only where the function is defined."""
    if function in ("+", "min", "max", "floor", "ceil", "exp") or (function in ("abs", "sqrt", "log") and a.low >= 0):
        return _UP, _UP
    if function in ("-", "negate"):
        return (_UP, _DOWN) if function == "-" else (_DOWN,)
    if function == "*":
        return b, a
    if function in ("/", "//") and (b.low > 0 or b.high < 0):
        return b, a.opposite()
    if function == "^" and (a.low > 0 or (a.low == 0 and b.low > 0)):
        return b, Trend(a.low - 1, a.high - 1)
    raise Mismatch(f"`{function}` may turn or be undefined as a distance grows")


def _applied(function: str, *operands: Trend) -> Trend:
    slopes = _slopes(function, operands[0], operands[-1])
    corners = arithmetic.apply(function, *np.array(list(product(*((t.low, t.high) for t in operands)))).T)
    result = Trend() if np.isnan(corners).any() else Trend(float(corners.min()), float(corners.max()))
    return _moved(result, operands, slopes)


class Trends:
    """Raises `Mismatch` for an expression that it cannot follow.

    With `spares_limits`, a comparison of one of the distances with a known limit counts as flat: the caller leaves the
    distance as it is up to that limit.
    """

    def __init__(self, task: Task, distances: Collection[Node], spares_limits: bool) -> None:
        self._evaluate, self._distances, self._spares_limits = task.evaluator({}), distances, spares_limits
        self._decided = frozenset(slot.decision for slot in task.slots)
        self._seen: dict[tuple[Node, Frame], Trend] = {}
        self.limits = {node: np.zeros(task.instance.data.size) for node in distances}
        """For each member, a distance past all the limits that were spared."""
        self.graded: set[Node] = set()
        """The distances that count otherwise than against such limits."""

    def __call__(self, node: Node) -> Trend:
        return self._of(node, self._evaluate.root)

    def _is_known(self, node: Node) -> bool:
        return self._decided.isdisjoint(node.decisions) and not node.uses_best

    def _varies(self, node: Node) -> bool:
        return any(part in self._distances for part in walk([node]))

    def _of(self, node: Node, frame: Frame) -> Trend:
        if (node, frame) not in self._seen:
            self._seen[node, frame] = self._found(node, frame)
        return self._seen[node, frame]

    def _found(self, node: Node, frame: Frame) -> Trend:
        if self._is_known(node):
            return _range_of(self._evaluate.value(node, frame))
        if node in self._distances:
            self.graded.add(node)
            return Trend(0.0, math.inf, may_rise=True)
        if not self._varies(node):
            is_size = node.op in (Op.DIST, Op.COVERING, Op.COUNT)
            return _TRUTH if node.op in _TRUTHS else Trend(low=0.0) if is_size else Trend()
        if node.op in (Op.FOR, Op.WHEN, Op.IF):
            return self._nested(node, frame)
        if node.op is Op.COMPARE and self._spares_limits and self._is_spared(node, frame):
            return _TRUTH
        if node.op in (Op.MIN, Op.MAX) and node.args[0].op is Op.LIST:
            items = [self._of(item, frame) for item in node.args[0].args]
            return reduce(lambda a, b: _applied(node.op.name.lower(), a, b), items)
        return _combined(node, [self._of(arg, frame) for arg in node.args])

    def _nested(self, node: Node, frame: Frame) -> Trend:
        head, *bodies = node.args
        if node.op is Op.FOR:
            if not self._is_known(head):
                raise Mismatch("a distance is measured in a loop over a decision")
            over = self._evaluate.value(head, frame)
            body = self._of(bodies[0], loop_frame(node, frame, over)[0])
            return replace(body, is_filled=body.is_filled and bool(over.sizes.all()))
        if self._is_known(head):
            holds = self._evaluate.truths(head, frame)
            frames = [frame.subset(np.flatnonzero(side)) for side in (holds, ~holds)]
            return _any_of([self._of(body, part) for body, part in zip(bodies, frames) if part.size])
        if not self._of(head, frame).is_flat:
            raise Mismatch("a distance decides a condition")
        return _any_of([self._of(body, frame) for body in bodies])

    def _is_spared(self, comparison: Node, frame: Frame) -> bool:
        for distance, other in (comparison.args, comparison.args[::-1]):
            if distance in self._distances and self._is_known(other):
                clients, limit = self._evaluate.values((distance.args[0], other), frame)
                beyond = np.fmax(limit, 0.0) * (1 + 1e-5) + 1e-5 * bool(comparison.data[1].absolute) + 1e-300
                np.maximum.at(self.limits[distance], numbers_of(clients), beyond)
                return True
        return False


def _range_of(value: Array | Bag) -> Trend:
    numbers = value.items if isinstance(value, Bag) else value
    if isinstance(numbers, Bag) or np.isnan(numbers).any():
        return Trend()
    is_filled = isinstance(value, Bag) and bool(value.sizes.all())
    return Trend(float(numbers.min()), float(numbers.max()), is_filled=is_filled) if len(numbers) else Trend()


def _combined(node: Node, args: list[Trend]) -> Trend:
    first, rest = args[0], args[1:]
    if node.op is Op.APPLY:
        return _applied(node.data, *args)
    if node.op in (Op.LIST, Op.CONCATENATE):
        return replace(_any_of(args), is_filled=node.op is Op.LIST or any(arg.is_filled for arg in args))
    if node.op is Op.COUNT:
        return Trend(low=float(first.is_filled))
    if node.op is Op.COMPARE and (relation := node.data[0][0]) in "<>":
        return _moved(_TRUTH, args, (_UP, _DOWN) if relation == ">" else (_DOWN, _UP))
    if node.op in (Op.AND, Op.OR, Op.NOT) and all(arg.low >= 0 for arg in args):
        return _moved(_TRUTH, args, [_DOWN if node.op is Op.NOT else _UP] * len(args))
    if node.op in _RISING_AGGREGATES and all(arg.is_flat for arg in rest):
        if node.op is Op.SUM:
            whole = Trend(0.0 if first.low >= 0 else -math.inf, 0.0 if first.high <= 0 else math.inf)
        else:
            whole = first if first.is_filled and not rest else Trend()
        return _moved(whole, [first], rest if node.op is Op.ORDERED else [_UP])
    raise Mismatch("a distance is used in a way that may not favour nearer sites")
