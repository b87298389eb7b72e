"""A requirement as loops around one comparison, solved for one decision's value."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.normal.facts import is_whole, known_values, may_be_infinite, sign_of
from locant.compiler.normal.form import Form
from locant.evaluator.nearness import MIRRORED
from locant.lang.loops import factors, is_constant, only_item, product
from locant.lang.model import Decision, Requirement
from locant.lang.nodes import Node, Op, Variable, walk

_DWARFING = 1e3


@dataclass(frozen=True)
class SolvedRow:
    """`subject relation limit`, inside the `nest` of loops and conditions, the outermost first."""

    requirement: Requirement
    nest: tuple[Node, ...]
    comparison: Node
    subject: Node
    relation: str
    limit: Node

    @property
    def loops(self) -> dict[Variable, Node]:
        """What each variable runs over."""
        return {level.data: level.args[0] for level in self.nest if level.op is Op.FOR}

    def is_for_all(self, keys: tuple[Node, ...], axes: tuple[Node, ...]) -> bool:
        """Whether it is stated just once for each value of the keys, which run over these axes."""
        wanted = {key.data: axis for key, axis in zip(keys, axes) if key.op is Op.VARIABLE}
        return len(self.nest) == len(wanted) == len(axes) and self.loops == wanted


def row_of(form: Form, requirement: Requirement, decision: Decision) -> SolvedRow | None:
    """The subject is what is left around the decision, once all that can be is moved to the other side."""
    nest: list[Node] = []
    body = requirement.truths
    while body.op in (Op.FOR, Op.WHEN) and decision not in body.args[0].decisions:
        nest, body = [*nest, body], body.args[1]
    comparison = only_item(body)
    if comparison is None or comparison.op is not Op.COMPARE or comparison.data[0] not in ("<=", ">=", "=="):
        return None
    (subject, limit), relation = comparison.args, comparison.data[0]
    if decision in limit.decisions:
        subject, limit, relation = limit, subject, MIRRORED[relation]
    if decision in limit.decisions or decision not in subject.decisions:
        return None
    while subject.op is Op.APPLY and (moved := _moved(form, subject, limit, decision)):
        subject, limit, is_turned = moved
        relation = MIRRORED[relation] if is_turned else relation
    return SolvedRow(requirement, tuple(nest), comparison, subject, relation, limit)


def _moved(form: Form, subject: Node, limit: Node, decision: Decision) -> tuple[Node, Node, bool] | None:
    """Undoes the subject's outermost operation on both sides, and says whether that turns the relation."""

    def applied(function: str, a: Node, b: Node) -> Node:
        if is_constant(b, 0.0) or (function == "+" and is_constant(a, 0.0)):
            return a if is_constant(b, 0.0) else b
        return form.make.apply(function, (a, b), subject.span)

    if subject.data == "negate":
        return subject.args[0], form.make.apply("negate", [limit], subject.span), True
    if len(subject.args) != 2 or all(decision in arg.decisions for arg in subject.args):
        return None
    is_first = decision in subject.args[0].decisions
    own, other = subject.args if is_first else subject.args[::-1]
    if subject.data in ("+", "-"):
        if may_be_infinite(form.task, other) and may_be_infinite(form.task, limit):
            return None
        if subject.data == "-" and not is_first:
            return own, applied("-", other, limit), True
        return own, applied("-" if subject.data == "+" else "+", limit, other), False
    if (subject.data == "*" or (subject.data == "/" and is_first)) and (sign := sign_of(form.task, other)):
        return own, applied("/" if subject.data == "*" else "*", limit, other), sign < 0
    return None


def nested(form: Form, nest: tuple[Node, ...], item: Node) -> Node:
    """The list of the item, inside these loops and conditions."""
    items = form.make.single(item)
    for level in reversed(nest):
        items = form.make.node(level.op, (level.args[0], items), items.type, level.span, level.data)
    return items


def has_a_big_m(form: Form, row: SolvedRow) -> bool:
    """Whether one term of the limit is a switch that dwarfs the others. Only in a row is such a term cut to size."""
    terms = _terms(row.limit)
    heights = {term: _height_of_a_switch(form, term) for term in terms}
    if len(terms) < 2 or not any(heights.values()):
        return False
    task, tallest = form.task, max(terms, key=lambda term: heights[term])
    evaluate = task.evaluator(task.instance.units.sample(task.slots, np.random.default_rng(0), 0.5))
    others = [
        evaluate(nested(form, row.nest, term)).spread().items for term in terms if heights[term] < heights[tallest]
    ]
    sizes = np.abs(np.concatenate([np.zeros(0), *others]))
    return bool(others) and heights[tallest] > _DWARFING * float(sizes[np.isfinite(sizes)].max(initial=0.0))


def _terms(node: Node) -> list[Node]:
    if node.op is Op.APPLY and node.data in ("+", "-", "negate"):
        return [term for arg in node.args for term in _terms(arg)]
    # A known factor or divisor scales all the terms alike.
    if node.op is Op.APPLY and node.data in ("*", "/"):
        varying = [arg for arg in node.args if arg.decisions]
        if len(varying) == 1 and any(part.op is Op.DIST for part in walk(varying)):
            return terms if len(terms := _terms(varying[0])) > 1 else [node]
    return [node]


def _height_of_a_switch(form: Form, term: Node) -> float:
    """The most that a product of conditions or counts is multiplied by. 0 for any other term."""
    switches = [factor for factor in factors(term) if factor.decisions]
    if not switches or not all(is_whole(form.task, switch) for switch in switches):
        return 0.0
    values = known_values(form.task, product(form.make, (f for f in factors(term) if not f.decisions), term.span))
    return np.inf if values is None else float(np.abs(values).max(initial=0.0))
