"""The textbook's shares are an `assign` (ReVelle and Swain 1970).

    var x[C, S] with min = 0      sum(x[c, s] for s in S) == 1 for c in C      x[c, s] <= (s in F) for c in C for s in S

A row `sum(w * x[c, s] for c in C) <= k * (s in F)` with positive weights keeps closed sites from serving just as well.
Flows that add up to a positive demand are shares times that demand.
"""

from collections.abc import Callable, Iterator

import numpy as np

from locant.compiler.normal.facts import Influence, grid, known_values, may_be_infinite, measures, sign_of
from locant.compiler.normal.form import Form
from locant.compiler.normal.rows import SolvedRow, row_of
from locant.compiler.structure.flows import is_one_of_several_flows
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
        if is_over_pairs and not slot.lower.any() and not is_one_of_several_flows(form.task, slot):
            rows = [row for r in form.task.requirements if (row := row_of(form, r, slot.decision))]
            for site in (1, 0):
                served = [row for row in rows if _weights(row, site) == [] and _states_a_demand(form, slot, row)]
                if len(served) == 1 and (assigned := _as_an_assignment(form, slot, rows, served[0], site)):
                    return assigned
    return None


def _states_a_demand(form: Form, slot: Slot, row: SolvedRow) -> bool:
    demands = known_values(form.task, row.limit) if slot.decision.is_continuous or is_constant(row.limit, 1.0) else None
    if demands is None or not ((demands > 0) & (demands < np.inf) & (demands <= slot.upper.min())).all():
        return False
    if row.relation != ">=":
        return True
    # "At least" is "exactly" where more is never better.
    others = [r.truths for r in form.task.requirements if r is not row.requirement]
    harms = [*((goal.value, goal.sign) for goal in form.goals), *((truths, -1.0) for truths in others)]
    influence = Influence(form.task, dict.fromkeys(form.readings(slot.decision, form.roots), (0.0, np.inf)))
    return not any(influence.trend(node, way).may_fall for node, way in harms if slot.decision in node.decisions)


def _as_an_assignment(form: Form, slot: Slot, rows: list[SolvedRow], served: SolvedRow, site: int) -> Form | None:
    """`site` is the axis of the facilities."""
    var, make, client = slot.decision, form.make, served.nest[0].data

    def demand_at(keys: tuple[Node, ...]) -> Node:
        return form.rewriter.substituted(served.limit, {client: keys[1 - site]})

    if measures(served.limit) or not (links := list(_links(form, slot, rows, site, demand_at))):
        return None
    facilities, flags = links[0][1], {"split": var.is_continuous, "optional": served.relation == "<="}
    axes = var.axes[1 - site], facilities
    assignment = Assignment(var.name, var.span, var.player, None, axes, flags=frozenset(filter(flags.get, flags)))
    (twin,) = slots_for(form.task.instance, assignment)
    # The metric has no say in the rows, so it must not rule out any pair.
    if twin.size < slot.size:
        return None
    said = {served.requirement, *(row.requirement for row, others, is_all in links if is_all and others is facilities)}

    def rule(node: Node) -> Node:
        if node.op is not Op.VALUE or node.data is not var:
            return node
        share = make.node(Op.VALUE, node.args[:: 1 if site else -1], NUMBER, node.span, assignment)
        return product(make, (demand_at(node.args), share), node.span)

    evaluate = form.task.evaluator({})
    demands = evaluate.value(served.limit, grid(evaluate.root, {client: twin.axes[0]}))
    implied = [Requirement(truths, var.span, assignment) for truths in implied_truths(make, assignment, ())]
    form = form.requiring([*implied, *(r for r in form.task.requirements if r not in said)])
    cells = np.arange(twin.size).reshape(twin.shape)
    cells = (cells if site else cells.T).ravel()
    return form.rewritten(form.rewriter.everywhere(rule)).exchanging(slot, twin, cells, demands[cells // twin.shape[1]])


def _weights(row: SolvedRow, along: int) -> list[Node] | None:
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


def _links(
    form: Form, slot: Slot, rows: list[SolvedRow], site: int, demand_at: Callable[[tuple[Node, ...]], Node]
) -> Iterator[tuple[SolvedRow, Node, bool]]:
    """Each row that keeps the sites outside a chosen set from serving, that set, and whether the row says no more."""
    task, make, axes = form.task, form.make, slot.decision.axes
    for row in rows:
        tests = [f for f in factors(row.limit) if f.op is Op.CONTAINS and _is_plain_choice(form, f.args[0], axes[site])]
        if row.relation != "<=" or len(tests) != 1:
            continue
        (facilities, member), span = tests[0].args, row.limit.span
        if row.subject.op is Op.VALUE:
            is_a_link = row.is_for_all(row.subject.args, axes) and member is row.subject.args[site]
        else:
            weights = _weights(row, 1 - site)
            is_by_site = weights is not None and names(member, row.nest[0].data)
            is_a_link = is_by_site and sign_of(task, product(make, weights or [], span)) > 0
        room = product(make, (f for f in factors(row.limit) if f is not tests[0]), span)
        if is_a_link and not may_be_infinite(task, room):
            (share,) = form.readings(slot.decision, [row.subject])
            most = form.rewriter.replacing(share, demand_at(share.args))(row.subject)
            spare = known_values(task, make.apply("-", (room, most), span))
            yield row, facilities, spare is not None and bool((spare >= 0).all())


def _is_plain_choice(form: Form, members: Node, pool: Node) -> bool:
    decision = members.data if members.op is Op.FACILITIES else None
    return isinstance(decision, ChosenSet) and decision.axes[0] is pool and not decision.options and not decision.each
