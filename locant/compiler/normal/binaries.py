"""A 0-1 `var` over a set is a chosen set: v[s] is whether s is in it."""

import numpy as np

from locant.compiler.normal.facts import known_values
from locant.compiler.normal.form import Form
from locant.compiler.normal.rows import row_of
from locant.evaluator.arithmetic import compare
from locant.evaluator.binding import slots_for
from locant.evaluator.slots import Slot
from locant.lang.loops import (
    factors,
    filtered,
    filters,
    has_no_repeats,
    is_constant,
    names,
    only_item,
    product,
    reading,
)
from locant.lang.model import ChosenSet, NumberVar, Requirement
from locant.lang.nodes import NUMBER, Node, Op


def with_a_chosen_set(form: Form) -> Form | None:
    for slot in form.slots_of_kind(NumberVar):
        var = slot.decision
        is_over_a_set = len(var.axes) == 1 and var.axes[0].type.is_set and not var.axes[0].decisions
        if is_over_a_set and not var.is_continuous and slot.lower.min() >= 0 and slot.upper.max() <= 1:
            return _as_a_set(form, slot)
    return None


def _as_a_set(form: Form, slot: Slot) -> Form:
    var, make = slot.decision, form.make
    chosen = ChosenSet(var.name, var.span, var.player, None, var.axes, member=var.member)
    (twin,) = slots_for(form.task.instance, chosen)
    membership = _Membership(form, make.node(Op.FACILITIES, (), var.axes[0].type, var.span, chosen))

    def rule(node: Node) -> Node:
        return (
            membership.of(node.args[0], node) if node.op is Op.VALUE and node.data is var else membership.simpler(node)
        )

    form = form.requiring([*form.task.requirements, *_limits(form, slot)]).rewritten(form.rewriter.everywhere(rule))
    _take_size(form, twin, membership.members)
    return form.exchanging(slot, twin, np.arange(slot.size))


def _limits(form: Form, slot: Slot) -> list[Requirement]:
    """For the members that `min` or `max` settles."""
    var, make, requirements = slot.decision, form.make, []
    assert var.member is not None
    member = reading(make, var.member, var.span)
    for name, relation, binds in (("min", ">=", slot.lower.any()), ("max", "<=", not slot.upper.all())):
        if binds:
            holds = make.compare(
                make.node(Op.VALUE, [member], NUMBER, var.span, var), relation, var.options[name], var.span
            )
            requirements.append(Requirement(make.loop(member, var.axes[0], make.single(holds), var.span), var.span))
    return requirements


def _take_size(form: Form, slot: Slot, members: Node) -> None:
    """Searches size their moves and lists by the number of members."""
    for requirement in form.task.requirements:
        row = row_of(form, requirement, slot.decision)
        if row and not row.nest and row.subject.op is Op.COUNT and row.subject.args[0] is members:
            limit = known_values(form.task, row.limit)
            if limit is not None and (size := float(limit[0])).is_integer():
                fewest = slot.fewest if row.relation == "<=" else max(slot.fewest, int(size))
                most = slot.most if row.relation == ">=" else min(slot.most, int(size))
                slot.fewest, slot.most = (fewest, most) if fewest <= most else (slot.fewest, slot.most)


class _Membership:
    """Turns tests of membership into loops over the set itself."""

    def __init__(self, form: Form, members: Node) -> None:
        self._make, self.members = form.make, members

    def of(self, member: Node, at: Node) -> Node:
        return self._make.node(Op.CONTAINS, (self.members, member), NUMBER, at.span)

    def _is_test(self, node: Node) -> bool:
        return node.op is Op.CONTAINS and node.args[0] is self.members

    def simpler(self, node: Node) -> Node:
        if self.members.data not in node.decisions:
            return node
        if node.op is Op.COMPARE:
            return self._test(node)
        if node.op is Op.IF and self._is_test(node.args[0]) and is_constant(node.args[2], 0.0):
            return self._make.apply("*", node.args[:2], node.span)
        if node.op is Op.FOR:
            return self._narrowed(node, *filters(node))
        if node.op is Op.SUM:
            items = self._by_members(node.args[0])
            if items.op is Op.FOR and (item := only_item(filters(items)[1])) and not factors(item):
                variable = reading(self._make, items.data, items.span)
                return self._make.count(filtered(self._make, variable, items.args[0], filters(items)[0]), node.span)
            return node if items is node.args[0] else self._make.node(Op.SUM, [items], NUMBER, node.span)
        return node

    def _test(self, comparison: Node) -> Node:
        """`open[s] == 1`, `open[s] > 0.5`, `open[s] == 0` and their like."""
        if not any(map(self._is_test, comparison.args)) or not any(side.op is Op.CONSTANT for side in comparison.args):
            return comparison
        left, right = (np.array([side.data] if side.op is Op.CONSTANT else [0.0, 1.0]) for side in comparison.args)
        if_out, if_in = compare(left, comparison.data[0], right, comparison.data[1])
        test = next(filter(self._is_test, comparison.args))
        return comparison if if_in == if_out else test if if_in else self._make.negation(test, comparison.span)

    def _by_members(self, items: Node) -> Node:
        """In a sum, a factor that is a test of the loop's variable is a filter."""
        if items.op is not Op.FOR:
            return items
        conditions, body = filters(items)
        if (summand := only_item(body)) is None:
            inner = self._by_members(body)
            variable = reading(self._make, items.data, items.span)
            return items if inner is body else filtered(self._make, variable, items.args[0], conditions, inner)
        tests = [factor for factor in factors(summand) if self._is_test(factor) and names(factor.args[1], items.data)]
        rest = product(self._make, (factor for factor in factors(summand) if factor not in tests), summand.span)
        return self._narrowed(items, conditions + tests, self._make.single(rest))

    def _narrowed(self, loop: Node, conditions: list[Node], body: Node) -> Node:
        over, pool = loop.args[0], self.members.data.axes[0]
        rest = [c for c in conditions if not (self._is_test(c) and names(c.args[1], loop.data))]
        if len(rest) == len(conditions) or over is not pool or not has_no_repeats(pool):
            return loop
        return filtered(self._make, reading(self._make, loop.data, loop.span), self.members, rest, body)
