"""A `var` that only bounds expressions from one side is their `max`, or their `min`.

If v[i] >= e for some rows e, and no objective or other requirement ever gains by a greater v[i], then some best plan
has v[i] = max(its lower limit, those e). This undoes the epigraph form (Boyd and Vandenberghe 2004, section 4.1.3).
A 0-1 value is whether its rows let it be what the objective wants. A `var` that one equation defines is that value.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from locant.compiler.normal.facts import Influence, grid, is_whole
from locant.compiler.normal.form import Form
from locant.compiler.normal.rows import SolvedRow, has_a_big_m, nested, row_of
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot
from locant.lang.loops import only_item, reading
from locant.lang.model import Assignment, ChosenSet, NumberVar, Requirement
from locant.lang.nodes import EXACT, NUMBER, Node, Op, Variable, list_of, walk
from locant.lang.operators import any_of


def without_a_bounding_var(form: Form) -> Form | None:
    for slot in form.slots_of_kind(NumberVar):
        if not any(axis.decisions or axis.type.element is None for axis in slot.decision.axes):
            rows = [row for r in form.task.requirements if (row := _bounding_row(form, r, slot))]
            for relation in ("==", ">=", "<="):
                bounds = _Bounds(form, slot, relation, [row for row in rows if row.relation == relation])
                if bounds.rows and bounds.settle_it():
                    return bounds.eliminated()
    return None


def _bounding_row(form: Form, requirement: Requirement, slot: Slot) -> SolvedRow | None:
    """Beside another continuous `var` the rows are a linear program, which is best left as one."""
    decision = slot.decision
    if decision not in requirement.truths.decisions or (row := row_of(form, requirement, decision)) is None:
        return None
    others = requirement.truths.decisions - {decision}
    if row.subject.op is not Op.VALUE or any(isinstance(d, NumberVar) and d.is_continuous for d in others):
        return None
    keys = [key.data for key in row.subject.args if key.op is Op.VARIABLE and key.data in row.loops]
    if len(set(keys)) < len(decision.axes):
        return None
    lists = [row.loops[key] for key in keys]
    is_plain = all(
        over is axis or (over.type.is_set and not over.decisions) for over, axis in zip(lists, decision.axes)
    )
    return row if is_plain else None


@dataclass
class _Bounds:
    form: Form
    slot: Slot
    relation: str
    rows: list[SolvedRow]

    @property
    def _is_pressed_down(self) -> bool:
        return self.relation == ">="

    @property
    def _is_binary(self) -> bool:
        """Between whole bounds, a continuous value from 0 to 1 ends up as one of those too."""
        slot = self.slot
        stays_up = self.relation == "<=" and all(self._has_room(row, "min") for row in self.rows)
        if self.relation == "==" or (slot.lower.any() and not stays_up) or (slot.upper != 1).any():
            return False
        return not slot.decision.is_continuous or all(is_whole(self.form.task, row.limit) for row in self.rows)

    def settle_it(self) -> bool:
        decision, rows = self.slot.decision, self.rows
        if not self._is_binary and any(has_a_big_m(self.form, row) for row in rows):
            return False
        if self.relation == "==":
            is_defined = len(rows) == 1 and rows[0].is_for_all(rows[0].subject.args, decision.axes)
            return is_defined and decision.is_continuous and self._is_read_by_plain_keys()
        if self._is_binary:
            # A switch on many flows, such as whether a site is open, is a choice of its own.
            if any(len(row.loops) > len(decision.axes) or _has_flows(row.limit) for row in rows):
                return False
        elif not decision.is_continuous and not all(_is_one_distance(row.limit) for row in rows):
            return False
        return self._is_read_by_plain_keys() and self._never_gains_by_slack()

    def _others(self) -> list[Requirement]:
        own = {row.requirement for row in self.rows}
        return [requirement for requirement in self.form.task.requirements if requirement not in own]

    def _readers(self) -> list[Node]:
        return [*(requirement.truths for requirement in self._others()), *(goal.value for goal in self.form.goals)]

    def _is_read_by_plain_keys(self) -> bool:
        """A key from a decision's set would bring its radius or metric into the rows."""
        keys = [key for node in self.form.readings(self.slot.decision, self._readers()) for key in node.args]
        free = {variable for key in keys for variable in key.free}
        loops = [node for node in walk(self._readers()) if node.op is Op.FOR and node.data in free]
        return not any(node.decisions for node in (*keys, *(loop.args[0] for loop in loops)))

    def _never_gains_by_slack(self) -> bool:
        form, slot, decision = self.form, self.slot, self.slot.decision
        ends = float(slot.lower.min()), float(slot.upper.max())
        influence = Influence(form.task, dict.fromkeys(form.readings(decision, self._readers()), ends))
        sign = 1.0 if self._is_pressed_down else -1.0
        harms = [(goal.value, goal.sign * sign) for goal in form.goals]
        harms += [(requirement.truths, -sign) for requirement in self._others()]
        return not any(influence.trend(node, way).may_fall for node, way in harms if decision in node.decisions)

    def eliminated(self) -> Form:
        form, decision = self.form, self.slot.decision
        variables = [form.make.variable("index", axis, decision.span).data for axis in decision.axes]
        value = self._value([reading(form.make, variable, decision.span) for variable in variables])

        def in_place(node: Node) -> Node:
            is_read = node.op is Op.VALUE and node.data is decision
            return form.rewriter.substituted(value, dict(zip(variables, node.args))) if is_read else node

        rest = form.requiring([*self._others(), *self._within_limits()]).rewritten(form.rewriter.everywhere(in_place))
        return rest.without(self.slot, partial(self._evaluated, value, variables))

    def _limit(self, name: str, keys: tuple[Node, ...] | list[Node]) -> Node | None:
        decision = self.slot.decision
        if (limit := decision.options.get(name)) is None or decision.member is None:
            return limit
        return self.form.rewriter.substituted(limit, {decision.member: keys[0]})

    def _within_limits(self) -> Iterator[Requirement]:
        """Each row must leave room for the value that suits it best."""
        form = self.form
        for row in self.rows:
            for name, relation in (("max", ">="), ("min", "<=")):
                limit = self._limit(name, row.subject.args)
                if limit is None or self.relation not in (relation, "==") or self._has_room(row, name):
                    continue
                if not self.slot.decision.is_continuous:
                    limit = form.make.apply("floor" if name == "max" else "ceil", [limit], limit.span)
                truths = nested(form, row.nest, self._compared(row, limit, relation))
                if not self._seems_idle(truths):
                    yield replace(row.requirement, truths=truths)

    def _seems_idle(self, truths: Node) -> bool:
        """`dist(c, F) <= r + M` would list every pair. It is dropped if even a random plan's fewest sites meet it."""
        task = self.form.task
        is_on_sites = all(isinstance(decision, ChosenSet) for decision in truths.decisions)
        if not (is_on_sites and any(node.op is Op.DIST and node.args[1].decisions for node in walk([truths]))):
            return False
        plan = task.instance.units.sample(task.slots, np.random.default_rng(0), 0.0)
        return bool(task.evaluator(plan)(truths).items.all())

    def _has_room(self, row: SolvedRow, name: str) -> bool:
        return name == "min" and self.slot.lower.max() <= 0 and _is_a_count(row.limit)

    def _compared(self, row: SolvedRow, value: Node, relation: str) -> Node:
        """The row at this value. An integer one is judged as it is written, since tolerances are relative."""
        form = self.form
        if not self.slot.decision.is_continuous:
            return form.rewriter.replacing(row.subject, value)(row.comparison)
        return form.make.compare(value, relation, row.limit, row.comparison.span)

    def _value(self, keys: list[Node]) -> Node:
        make, span, is_down = self.form.make, self.slot.decision.span, self._is_pressed_down
        if self.relation == "==":
            return self._at(self.rows[0], self.rows[0].limit, keys).args[0]
        if self._is_binary:
            wanted = make.constant(float(not is_down), span)
            truths = [(row, self._compared(row, wanted, self.relation)) for row in self.rows]
            failures = self._joined([self._at(row, make.negation(truth, span), keys) for row, truth in truths])
            fails = only_item(failures) or any_of(make, failures, span)
            return fails if is_down else make.negation(fails, span)
        op, name = (Op.MAX, "min") if is_down else (Op.MIN, "max")
        bounds = self._joined([self._at(row, self._rounded(row.limit), keys) for row in self.rows])
        if (item := only_item(bounds)) and item.op is op:
            bounds = item.args[0]
        extreme = only_item(bounds) or make.node(op, [bounds], NUMBER, self.rows[0].comparison.span)
        if (limit := self._limit(name, keys)) is None or self._is_past(bounds):
            return extreme
        return make.node(op, [self._joined([bounds, make.single(self._rounded(limit))])], NUMBER, extreme.span)

    def _is_past(self, bounds: Node) -> bool:
        """Whether a lower limit is idle, as 0 is under distances."""
        if not self._is_pressed_down:
            return False
        if (item := only_item(bounds)) and item.op is Op.DIST:
            return bool(self.slot.lower.max() <= 0)
        distances = {node: (0.0, np.inf) for node in walk([bounds]) if node.op is Op.DIST and node.decisions}
        trend = None if self.slot.axes else Influence(self.form.task, distances).trend(bounds)
        return trend is not None and trend.is_filled and trend.low >= self.slot.lower.max()

    def _rounded(self, bound: Node) -> Node:
        """To the nearest value of an integer `var` that passes it, within the tolerance."""
        make, span = self.form.make, bound.span
        if self.slot.decision.is_continuous:
            return bound
        factors = [make.constant(1 + side * EXACT.relative, span) for side in (-1, 1)]
        ends = make.node(Op.LIST, [make.apply("*", (bound, factor), span) for factor in factors], list_of(NUMBER), span)
        op, function = (Op.MIN, "ceil") if self._is_pressed_down else (Op.MAX, "floor")
        return make.apply(function, [make.node(op, [ends], NUMBER, span)], span)

    def _at(self, row: SolvedRow, item: Node, keys: list[Node]) -> Node:
        """The list of the item over the row's loops, where the row is about the value at these keys."""
        make, axes = self.form.make, dict(zip((key.data for key in row.subject.args), self.slot.decision.axes))
        nest = []
        for level in row.nest:
            if level.op is not Op.FOR or level.data not in axes:
                nest.append(level)
            elif level.args[0] is not axes[level.data]:
                member = reading(make, level.data, level.span)
                nest.append(
                    make.when(make.node(Op.CONTAINS, (level.args[0], member), NUMBER, level.span), level, level.span)
                )
        return self.form.rewriter.substituted(nested(self.form, tuple(nest), item), dict(zip(axes, keys)))

    def _joined(self, lists: list[Node]) -> Node:
        if len(lists) == 1:
            return lists[0]
        is_flat = all(items.op is Op.LIST for items in lists)
        parts = [item for items in lists for item in items.args] if is_flat else lists
        return self.form.make.node(Op.LIST if is_flat else Op.CONCATENATE, parts, list_of(NUMBER), lists[0].span)

    def _evaluated(self, value: Node, variables: list[Variable], plan: Plan) -> Array:
        slot, evaluate = self.slot, self.form.task.evaluator(plan)
        values = evaluate.value(value, grid(evaluate.root, dict(zip(variables, slot.axes))))
        # A cell that no row bounds may take any value, if the objective is indifferent to it.
        return np.asarray(np.clip(np.where(np.isfinite(values), values, 0.0), slot.lower, slot.upper))


def _has_flows(node: Node) -> bool:
    return any(isinstance(d, Assignment) or (isinstance(d, NumberVar) and len(d.axes) > 1) for d in node.decisions)


def _is_one_distance(node: Node) -> bool:
    """A function of one nearest distance is rounded level by level, at no cost."""
    while node.op is Op.APPLY and len(varying := [arg for arg in node.args if arg.decisions]) == 1:
        node = varying[0]
    return node.op is Op.DIST and not any(decision.is_continuous for decision in node.decisions)


def _is_a_count(node: Node) -> bool:
    if node.op in (Op.SUM, Op.FOR, Op.WHEN):
        return _is_a_count(node.args[-1])
    if node.op is Op.LIST:
        return all(map(_is_a_count, node.args))
    lowest = node.data.options.get("min") if node.op is Op.VALUE else None
    is_unsigned = lowest is not None and lowest.op is Op.CONSTANT and lowest.data >= 0
    return is_unsigned or node.op in (Op.COUNT, Op.COVERING, Op.COMPARE, Op.CONTAINS, Op.DIST)
