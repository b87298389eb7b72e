"""The textbook's shares are an `assign` (ReVelle and Swain 1970).

    var x[C, S] with min = 0      sum(x[c, s] for s in S) == 1 for c in C      x[c, s] <= (s in F) for c in C for s in S

A row `sum(w * x[c, s] for c in C) <= k * (s in F)` with positive weights keeps closed sites from serving just as well.
"""

from collections.abc import Iterator

import numpy as np

from locant.compiler.normal.facts import known_values, may_be_infinite, sign_of
from locant.compiler.normal.form import Form
from locant.compiler.normal.rows import Row, row_of
from locant.evaluator.binding import slots_for
from locant.evaluator.slots import Slot
from locant.lang.decisions import implied_truths
from locant.lang.loops import factors, has_no_repeats, is_constant, names, only_item, product
from locant.lang.model import Assignment, ChosenSet, NumberVar, Requirement
from locant.lang.nodes import NUMBER, Node, Op


def with_an_assignment(form: Form) -> Form | None:
    for slot in form.slots_of_kind(NumberVar):
        axes = slot.decision.axes
        is_over_pairs = len(axes) == 2 and all(a.type.is_set and not a.decisions and has_no_repeats(a) for a in axes)
        if is_over_pairs and not slot.lower.any() and slot.upper.min() >= 1:
            rows = [row for r in form.task.requirements if (row := row_of(form, r, slot.decision))]
            for site in (1, 0):
                if assigned := _as_an_assignment(form, slot, rows, site):
                    return assigned
    return None


def _as_an_assignment(form: Form, slot: Slot, rows: list[Row], site: int) -> Form | None:
    """`site` is the axis of the facilities."""
    var, make = slot.decision, form.make
    once = [row for row in rows if row.relation != ">=" and is_constant(row.limit, 1.0) and _weights(row, site) == []]
    links = list(_links(form, slot, rows, site))
    if not once or not links:
        return None
    served, facilities = min(once, key=lambda row: row.relation != "=="), links[0][1]
    flags = {"split"} if var.is_continuous else set()
    flags |= {"optional"} if served.relation == "<=" else set()
    assignment = Assignment(
        var.name, var.span, var.player, None, (var.axes[1 - site], facilities), flags=frozenset(flags)
    )
    (twin,) = slots_for(form.task.instance, assignment)
    # The metric has no say in the rows, so it must not rule out any pair.
    if twin.size < slot.size:
        return None
    said = {served.requirement, *(row.requirement for row, others, is_all in links if is_all and others is facilities)}

    def rule(node: Node) -> Node:
        is_read = node.op is Op.VALUE and node.data is var
        return make.node(Op.VALUE, node.args[:: 1 if site else -1], NUMBER, node.span, assignment) if is_read else node

    implied = [Requirement(truths, var.span, assignment) for truths in implied_truths(make, assignment, ())]
    form = form.requiring([*implied, *(r for r in form.task.requirements if r not in said)])
    cells = np.arange(twin.size).reshape(twin.shape)
    return form.rewritten(form.rewriter.everywhere(rule)).exchanging(slot, twin, (cells if site else cells.T).ravel())


def _weights(row: Row, along: int) -> list[Node] | None:
    """The shares' other factors, if the row adds them up along this axis, once for each key of the other."""
    loop = row.subject.args[0] if row.subject.op is Op.SUM else None
    if loop is None or loop.op is not Op.FOR or (term := only_item(loop.args[1])) is None:
        return None
    shares, weights = [f for f in factors(term) if f.decisions], [f for f in factors(term) if not f.decisions]
    if len(shares) != 1 or shares[0].op is not Op.VALUE:
        return None
    keys, axes, across = shares[0].args, shares[0].data.axes, slice(1 - along, 2 - along)
    is_along = names(keys[along], loop.data) and loop.args[0] is axes[along]
    return weights if is_along and row.is_for_all(keys[across], axes[across]) else None


def _links(form: Form, slot: Slot, rows: list[Row], site: int) -> Iterator[tuple[Row, Node, bool]]:
    """Each row that keeps the sites outside a chosen set from serving, that set, and whether the row says no more."""
    task, axes = form.task, slot.decision.axes
    for row in rows:
        tests = [f for f in factors(row.limit) if f.op is Op.CONTAINS and _is_plain_choice(form, f.args[0], axes[site])]
        if row.relation != "<=" or len(tests) != 1:
            continue
        facilities, member = tests[0].args
        room = product(form.make, (f for f in factors(row.limit) if f is not tests[0]), row.limit.span)
        if row.subject.op is Op.VALUE and row.is_for_all(row.subject.args, axes) and member is row.subject.args[site]:
            most = 1.0
        elif (weights := _weights(row, 1 - site)) is not None and names(member, row.nest[0].data):
            weight = product(form.make, weights, row.subject.span)
            if sign_of(task, weight) <= 0:
                continue
            most = np.inf if weights else slot.shape[1 - site]
        else:
            continue
        if not may_be_infinite(task, room):
            values = known_values(task, room)
            yield row, facilities, values is not None and bool((values >= most).all())


def _is_plain_choice(form: Form, members: Node, pool: Node) -> bool:
    decision = members.data if members.op is Op.FACILITIES else None
    return isinstance(decision, ChosenSet) and decision.axes[0] is pool and not decision.options and not decision.each
