"""An `assign` that nothing else limits sends each client to its cheapest facility.

If the shares occur only in one expression r + sum(g(c, s) * a[c, s]), and the cost never falls as that grows, some best
plan makes it r + sum(min(g(c, s) for s in F) for c in C). With g = w * dist(c, s), that is the sum of w * dist(c, F).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from locant.compiler.normal.facts import Influence, grid, known_values, sign_of
from locant.compiler.normal.form import Form
from locant.compiler.normal.linear import Linear
from locant.compiler.structure.reading import Mismatch
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.values import numbers_of
from locant.lang.builtins.spatial import covered
from locant.lang.loops import factors, filtered, has_no_repeats, product, total
from locant.lang.model import Assignment, Decision, Objective
from locant.lang.nodes import NUMBER, PLAN, Node, Op, Variable, list_of, walk


def without_a_free_assignment(form: Form) -> Form | None:
    for slot in form.slots_of_kind(Assignment):
        decision = slot.decision
        others = [r for r in form.task.requirements if r.implied_by is not decision]
        goals = [goal for goal in form.goals if decision in goal.value.decisions]
        is_limited = any(decision in r.truths.decisions for r in others)
        if len(goals) != 1 or is_limited or decision.axes[0].decisions or not has_no_repeats(decision.axes[0]):
            continue
        for node, loops in _uses(goals[0].value, decision, {}):
            with suppress(Mismatch):
                return _cheapest(form.requiring(others), slot, goals[0], node, loops)
    return None


def _uses(
    node: Node, decision: Decision, loops: dict[Variable, Node], is_in_max: bool = False
) -> Iterator[tuple[Node, dict[Variable, Node]]]:
    """The parts that hold all the shares, the largest first, with the loops around each."""
    # Only one whole share of a client is not 0, so the greatest term is the sum or more.
    is_one_term = is_in_max and node.op is Op.FOR and not decision.is_continuous and node.args[1].op is Op.LIST
    if node.type == NUMBER or (is_one_term and len(node.args[1].args) == 1 and "optional" not in decision.flags):
        yield node, loops
    if len(inner := [arg for arg in node.args if decision in arg.decisions]) == 1:
        loops = {**loops, node.data: node.args[0]} if node.op is Op.FOR else loops
        yield from _uses(inner[0], decision, loops, node.op is Op.MAX or (is_in_max and node.type != NUMBER))


def _cheapest(form: Form, slot: Slot, goal: Objective, node: Node, loops: dict[Variable, Node]) -> Form:
    decision, make, span = slot.decision, form.make, node.span
    (clients, facilities), shares = decision.axes, form.readings(decision, [node])
    outer = node.free - {PLAN}
    if any(key.op is not Op.VARIABLE for share in shares for key in share.args):
        raise Mismatch("a share is named outright")
    is_per_client = all({share.args[0].data} == outer for share in shares) and loops[shares[0].args[0].data] is clients
    if (outer and not is_per_client) or any(share.args[1].data in outer for share in shares):
        raise Mismatch("one share counts in several places")
    client = shares[0].args[0] if outer else make.variable("client", clients, span)
    server = make.variable("facility", facilities, span)
    linear, is_a_list = Linear(form, decision, client, server), node.type != NUMBER
    coefficient, rest = linear.of_sum(node) if is_a_list else linear.of_number(node)
    trend = Influence(form.task, {node: (-np.inf, np.inf)}).trend(goal.value, goal.sign)
    if coefficient is None or trend.may_rise == trend.may_fall or coefficient.decisions - server.decisions:
        raise Mismatch("no facility is the cheapest for sure")
    is_by_server = outer and all(share.args[1].data is node.data for share in shares)
    if is_a_list and (
        rest or trend.may_fall or not is_by_server or node.args[0] not in (facilities, *_pools(facilities))
    ):
        raise Mismatch("the greatest term is not the one that serves")
    if _may_be_undefined(form, coefficient):
        raise Mismatch("an undefined cost is harmless only where its share is 0")
    choice = _Choice(form, slot, client, server, coefficient, Op.MIN if trend.may_rise else Op.MAX)
    if "nearest" in decision.flags and not choice.is_the_nearest():
        raise Mismatch("the nearest facility may not be the cheapest")
    best = choice.value()
    best = best if outer else total(make, filtered(make, client, clients, [], make.single(best)), span)
    best = make.single(best) if is_a_list else make.apply("+", (best, rest), span) if rest else best
    return form.rewritten(form.rewriter.replacing(node, best)).without(slot, choice.shares)


def _may_be_undefined(form: Form, coefficient: Node) -> bool:
    def is_safe(node: Node) -> bool:
        if node.op is not Op.APPLY or node.data in ("+", "-", "*", "negate", "abs", "exp", "floor", "ceil"):
            return True
        is_a_power = node.data == "^" and node.args[0].op is Op.DIST
        return (is_a_power or node.data == "/") and sign_of(form.task, node.args[1]) != 0

    if all(map(is_safe, walk([coefficient]))):
        return False
    values = known_values(form.task, coefficient)
    return values is None or bool(np.isnan(values).any())


def _pools(facilities: Node) -> tuple[Node, ...]:
    return facilities.data.axes if facilities.op is Op.FACILITIES else ()


@dataclass(frozen=True)
class _Choice:
    """A client's choice among the facilities, by the least or the greatest coefficient."""

    form: Form
    slot: Slot
    client: Node
    server: Node
    coefficient: Node
    op: Op

    @property
    def _distance(self) -> Node:
        make = self.form.make
        return make.node(Op.DIST, (self.client, make.single(self.server)), NUMBER, self.coefficient.span)

    def _covered_by(self, facilities: Node) -> Node:
        make, span = self.form.make, self.slot.decision.span
        return covered(make, span, self.client, facilities, [], make.constant(1.0, span))

    def _for_servers(self, item: Node, are_all_in_reach: bool = False) -> Node:
        make = self.form.make
        conditions = [] if are_all_in_reach else [self._covered_by(make.single(self.server))]
        return filtered(make, self.server, self.slot.decision.axes[1], conditions, make.single(item))

    def is_the_nearest(self) -> bool:
        own = [factor for factor in factors(self.coefficient) if self.server.data in factor.free]
        if len(own) != 1 or own[0].op is not Op.DIST or own[0].args[0].data is not self.client.data:
            return False
        weight = product(self.form.make, (f for f in factors(self.coefficient) if f is not own[0]), own[0].span)
        values = known_values(self.form.task, weight)
        return own[0] is self._distance and self.op is Op.MIN and values is not None and bool((values >= 0).all())

    def value(self) -> Node:
        make, span, decision = self.form.make, self.coefficient.span, self.slot.decision

        def or_nothing(value: Node) -> Node:
            both = make.node(Op.LIST, (value, make.constant(0.0, span)), list_of(NUMBER), span)
            return make.node(self.op, [both], NUMBER, span)

        if self.server.data not in self.coefficient.free and "optional" in decision.flags:
            return make.apply("*", (or_nothing(self.coefficient), self._covered_by(decision.axes[1])), span)
        # A facility out of reach is infinitely far, which rules it out as surely.
        has_radii = any(role.radius is not np.inf for role in self.form.task.instance.roles.of_tag.values())
        is_complete = self.slot.size == np.prod(self.slot.shape) or self.is_the_nearest()
        best = make.node(self.op, [self._for_servers(self.coefficient, is_complete and not has_radii)], NUMBER, span)
        return or_nothing(best) if "optional" in decision.flags else best

    def shares(self, plan: Plan) -> Array:
        slot, evaluate = self.slot, self.form.task.evaluator(plan)
        frame = grid(evaluate.root, {self.client.data: slot.axes[0]})
        servers, costs = (evaluate.value(self._for_servers(x), frame).spread() for x in (self.server, self.coefficient))
        cost, row = costs.items * (1 if self.op is Op.MIN else -1), ragged.owners(costs.ptr)
        is_nearest = "nearest" in slot.decision.flags
        order = [evaluate.value(self._for_servers(self._distance), frame).spread().items] if is_nearest else [cost]
        first = np.lexsort((*order, row))[costs.ptr[:-1][costs.sizes > 0]]
        first = first[cost[first] < 0] if "optional" in slot.decision.flags else first
        cells = slot.find([slot.axes[0][row[first]], numbers_of(servers.items[first])], len(first))
        return np.bincount(cells[cells >= 0], minlength=slot.size).astype(np.float64)
