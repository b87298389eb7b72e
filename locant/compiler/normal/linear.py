"""Splits an expression that is linear in an assignment into each pair's coefficient and the rest."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.normal.form import Form
from locant.compiler.structure.reading import Mismatch
from locant.evaluator.arithmetic import compare
from locant.lang.loops import factors, has_no_repeats, names, product, total
from locant.lang.model import Decision
from locant.lang.nodes import NUMBER, Node, Op

Parts = tuple[Node | None, Node | None]
"""The coefficient and the rest. None is zero."""


@dataclass(frozen=True)
class Linear:
    """Its methods raise `Mismatch`. A loop that gives a share its key is dropped, and `client` or `server` put in."""

    form: Form
    assignment: Decision
    client: Node
    server: Node

    def of_number(self, node: Node) -> Parts:
        make = self.form.make
        if self.assignment not in node.decisions:
            return None, node
        if self._is_a_share(node):
            return make.constant(1.0, node.span), None
        if node.op is Op.SUM:
            return self.of_sum(node.args[0])
        if node.op is not Op.APPLY:
            raise Mismatch("not linear")
        if node.data == "negate":
            return self._each(self.of_number(node.args[0]), "negate")
        if node.data in ("+", "-"):
            left, right = map(self.of_number, node.args)
            return self._added(left, self._each(right, "negate") if node.data == "-" else right)
        own, other = node.args if self.assignment in node.args[0].decisions else node.args[::-1]
        is_scaled = node.data == "*" or (node.data == "/" and own is node.args[0])
        if not is_scaled or self.assignment in other.decisions:
            raise Mismatch("not linear")
        return self._each(self.of_number(own), node.data, other)

    def of_sum(self, items: Node) -> Parts:
        make, span = self.form.make, items.span
        if self.assignment not in items.decisions:
            return None, total(make, items, span)
        if items.op is Op.LIST:
            parts: Parts = None, None
            for item in items.args:
                parts = self._added(parts, self.of_number(item))
            return parts
        if items.op is Op.WHEN and self._is_a_share(items.args[0]) and self.assignment not in items.args[1].decisions:
            return total(make, items.args[1], span), None
        if items.op not in (Op.FOR, Op.WHEN) or self.assignment in items.args[0].decisions:
            raise Mismatch("not linear")
        coefficient, rest = self.of_sum(items.args[1])
        assert coefficient is not None
        return self._coefficient_in(items, coefficient), rest and self._summed(items, rest)

    def _is_a_share(self, node: Node) -> bool:
        """Or a test of a whole one, such as `a[c, s] == 1`."""
        if node.op is Op.COMPARE and not self.assignment.is_continuous and node.args[1].op is Op.CONSTANT:
            truths = compare(np.array([0.0, 1.0]), node.data[0], np.array([node.args[1].data]), node.data[1])
            return truths.tolist() == [0, 1] and self._is_a_share(node.args[0])
        return node.op is Op.VALUE and node.data is self.assignment

    def _summed(self, level: Node, item: Node) -> Node:
        make = self.form.make
        items = make.single(item)
        return total(make, make.node(level.op, (level.args[0], items), items.type, level.span, level.data), level.span)

    def _coefficient_in(self, level: Node, coefficient: Node) -> Node:
        form, over = self.form, level.args[0]
        shares = form.readings(self.assignment, [level.args[1]]) if level.op is Op.FOR else []
        roles = {tuple(names(key, level.data) for key in share.args) for share in shares}
        if roles <= {(False, False)}:
            return self._summed(level, coefficient)
        if len(roles) > 1 or (True, True) in roles or not has_no_repeats(over):
            raise Mismatch("a loop plays two parts")
        key, axis = (self.client, 0) if (True, False) in roles else (self.server, 1)
        if over is not (own := self.assignment.axes[axis]):
            if over.decisions or any(decision.options.keys() - {"region"} for decision in own.decisions):
                raise Mismatch("a loop's members may differ from the assignment's in their radius or metric")
            if not (own.op is Op.FACILITIES and own.data.axes[:1] == (over,)):
                inside = form.make.node(Op.CONTAINS, (over, key), NUMBER, level.span)
                coefficient = self._summed(form.make.when(inside, level, level.span), coefficient)
        return form.rewriter.substituted(coefficient, {level.data: key})

    def _each(self, parts: Parts, function: str, *others: Node) -> Parts:
        make = self.form.make

        def applied(part: Node) -> Node:
            if function == "*":
                return product(make, (*factors(part), *others), part.span)
            return make.apply(function, (part, *others), part.span)

        return parts[0] and applied(parts[0]), parts[1] and applied(parts[1])

    def _added(self, a: Parts, b: Parts) -> Parts:
        def plus(u: Node | None, v: Node | None) -> Node | None:
            return self.form.make.apply("+", (u, v), u.span) if u and v else u or v

        return plus(a[0], b[0]), plus(a[1], b[1])
