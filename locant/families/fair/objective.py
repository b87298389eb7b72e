"""Reads an objective as an ordered average of one concave utility of the facilities' loads, however it is worded."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.families.fair.problem import Average, Utility
from locant.lang.model import Decision
from locant.lang.nodes import PLAN, Node, Op, Variable

_UNLIKE = "the objective is not an ordered average of one concave, rising utility of the facilities' loads"
_ROUNDING = 1e-14


@dataclass(frozen=True)
class _Form:
    """`scale * utility(load) + offset`, of one facility or, with a scale for each rank, summed over them all."""

    utility: Utility
    scale: Array
    offset: float

    def times(self, factor: float) -> "_Form":
        return _Form(self.utility, self.scale * factor, self.offset * factor)

    def bent(self, power: float) -> "_Form":
        """To this power or, for 0, its logarithm."""
        inner = 1 - self.utility.alpha
        if len(self.scale) > 1 or not inner or not (factor := float(self.scale[0]) / inner) > 0:
            raise Mismatch(_UNLIKE)
        shift = self.utility.shift + self.offset / factor
        if shift < 0 or (self.offset and inner != 1) or inner * power > 1:
            raise Mismatch(_UNLIKE)
        if not power:
            return _Form(Utility(1.0, shift), np.array([inner]), math.log(factor))
        return _Form(Utility(1 - inner * power, shift), np.array([factor]) ** power * inner * power, 0.0)


@dataclass
class ObjectiveReader:
    """For one number of facilities."""

    facilities: Node
    count: int
    undecided: frozenset[Decision]
    evaluate: Evaluator
    """Of any plan with that many facilities."""
    note_load: Callable[[Node, Variable], None]
    """Is given each expression that is taken for the load, with its facility. Raises if it is not the load."""

    def read(self, objective: Node, sign: float) -> tuple[Utility, Average]:
        """`sign` turns the objective into what is maximised."""
        form = self._form(objective, self._aggregate).times(sign)
        ranks, noise = form.scale, _ROUNDING * abs(form.scale[0])
        if not (np.isfinite(ranks).all() and math.isfinite(form.offset) and ranks[0] > 0):
            raise Mismatch(_UNLIKE)
        if ranks.min() < -noise or (np.diff(ranks) > noise).any():
            raise Mismatch("the average's weights are negative, or favour the facilities with more load")
        return form.utility, Average(np.maximum(np.minimum.accumulate(ranks), 0.0), form.offset)

    def _is_known(self, node: Node) -> bool:
        """Whether it depends on no more of the plan than the number of facilities."""
        if node.decisions.isdisjoint(self.undecided) or (node.op is Op.COUNT and self._is_one_each(node.args[0])):
            return True
        return node.op not in (Op.FACILITIES, Op.VALUE, Op.SHARES) and all(map(self._is_known, node.args))

    def _is_one_each(self, items: Node) -> bool:
        if items is self.facilities:
            return True
        is_a_map = items.op is Op.FOR and items.args[1].op is Op.LIST and len(items.args[1].args) == 1
        return is_a_map and self._is_one_each(items.args[0])

    def _is_constant(self, node: Node) -> bool:
        return node.free <= {PLAN, *self.evaluate.root.items} and self._is_known(node)

    def _form(self, node: Node, innermost: Callable[[Node], _Form]) -> _Form:
        """Peels off the arithmetic with constants."""
        is_constant = list(map(self._is_constant, node.args))
        if node.op is Op.IF and is_constant[0]:
            return self._form(node.args[1 if self.evaluate.number(node.args[0]) else 2], innermost)
        if node.op is not Op.APPLY:
            return innermost(node)
        if is_constant.count(False) != 1:
            return self._pair(node, innermost)
        form = self._form(node.args[is_constant[0]], innermost)
        constant = self.evaluate.number(node.args[not is_constant[0]]) if len(node.args) > 1 else 0.0
        match node.data, is_constant[0]:
            case "negate", _:
                return form.times(-1.0)
            case "+", _:
                return replace(form, offset=form.offset + constant)
            case "-", is_reversed:
                return replace(form, offset=form.offset - constant).times(-1.0 if is_reversed else 1.0)
            case "*", _:
                return form.times(constant)
            case "/", True:
                return form.bent(-1.0).times(constant)
            case "/", False if constant:
                return form.times(1 / constant)
            case "^", False if constant:
                return form if constant == 1 else form.bent(constant)
            case (("sqrt" | "log"), _):
                return form.bent(0.5 if node.data == "sqrt" else 0.0)
        raise Mismatch(_UNLIKE)

    def _pair(self, node: Node, innermost: Callable[[Node], _Form]) -> _Form:
        if innermost != self._aggregate or node.data not in ("+", "-"):
            return innermost(node)
        first, second = (self._form(side, innermost) for side in node.args)
        second = second.times(1.0 if node.data == "+" else -1.0)
        if first.utility != second.utility:
            raise Mismatch(_UNLIKE)
        return _Form(first.utility, first.scale + second.scale, first.offset + second.offset)

    def _aggregate(self, node: Node) -> _Form:
        if node.op not in (Op.SUM, Op.MIN, Op.MAX, Op.ORDERED) or not self._is_one_each(node.args[0]):
            raise Mismatch(_UNLIKE)
        if node.op is Op.ORDERED:
            if not self._is_constant(node.args[1]):
                raise Mismatch("the average's weights depend on the plan")
            weights = self.evaluate(node.args[1]).spread().items
            if len(weights) != self.count:
                raise Mismatch("the average does not have one weight for each facility")
        else:
            weights = np.full(self.count, float(node.op is Op.SUM))
            weights[-1 if node.op is Op.MAX else 0] = 1.0
        item = self._item(node.args[0])
        ranks = item.scale * (weights if item.scale[0] > 0 else weights[::-1])
        return _Form(item.utility, ranks, item.offset * float(weights.sum()))

    def _item(self, items: Node) -> _Form:
        if items is self.facilities:
            raise Mismatch(_UNLIKE)

        def innermost(node: Node) -> _Form:
            if items.args[0] is self.facilities:
                self.note_load(node, items.data)
                return _Form(Utility(), np.ones(1), 0.0)
            if node.op is not Op.VARIABLE or node.data is not items.data:
                raise Mismatch(_UNLIKE)
            return self._item(items.args[0])

        return self._form(items.args[1].args[0], innermost)
