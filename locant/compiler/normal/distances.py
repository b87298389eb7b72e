"""Loops over pairs become `dist` and `covered` in the task itself, where the reductions and searches look for them.

Besides the evaluator's equivalents: a table that is only minimised or compared is the metric, a client's weight comes
out of a `min`, and a distance that is only held against one limit is coverage, which lists no farther pair.
"""

from collections import Counter
from functools import partial

import numpy as np

from locant.compiler.normal.facts import known_values, measures
from locant.compiler.normal.form import Form
from locant.data.metrics import TableMetric
from locant.evaluator.equivalents import Equivalents, has_placed
from locant.evaluator.nearness import MIRRORED, Nearness
from locant.lang.loops import factors, filtered, filters, only_item, product, reading
from locant.lang.model import Assignment, PlacedSet
from locant.lang.nodes import NUMBER, Node, Op, walk
from locant.runtime.thresholds import threshold

_PAIRS_WORTH_A_QUERY = 100_000


def with_plain_distances(form: Form) -> Form:
    for measured in _with_table_metrics(form):
        plain = _without_loops(measured)
        if any(map(measures, plain.roots)):
            return _with_coverage(plain)
    return _with_coverage(_without_loops(form))


def _with_table_metrics(form: Form) -> list[Form]:
    """The same task under each table that may be its metric, if it has no use for the one that it has."""
    instance = form.task.instance
    named = dict.fromkeys(node.data for node in walk(form.roots) if node.op is Op.TABLE)
    decisions = [slot.decision for slot in instance.slots]
    nodes = [*form.roots, *(node for decision in decisions for node in decision.nodes)]
    if not named or any(map(measures, nodes)) or any(isinstance(d, Assignment | PlacedSet) for d in decisions):
        return []
    tables = [instance.data.tables[declaration] for declaration in named]
    return [form.measured_by(TableMetric(table)) for table in tables if table.holds_distances()]


def _without_loops(form: Form) -> Form:
    equivalents = Equivalents(form.task.instance, form.make)

    def rule(node: Node) -> Node:
        if not node.decisions:
            return node
        if node.op is Op.COMPARE and has_placed(node):
            return _placed_coverage(form, equivalents, node)
        if node.op is Op.MIN:
            return _nearest(form, equivalents, node)
        return equivalents(node)

    return form.rewritten(form.rewriter.everywhere(rule))


def _nearest(form: Form, equivalents: Equivalents, least: Node) -> Node:
    """`min(w * dist(c, s) for s in F)` is `w * dist(c, F)`, unless w may be 0 where F is empty."""
    make, loop = form.make, least.args[0]
    if loop.op is not Op.FOR or (item := only_item(filters(loop)[1])) is None:
        return least
    conditions, over = filters(loop)[0], loop.args[0]
    own = [factor for factor in factors(item) if loop.data in factor.free]
    weight = product(make, (factor for factor in factors(item) if factor not in own), item.span)
    if len(own) != 1:
        return least
    bare = filtered(make, reading(make, loop.data, loop.span), over, conditions, make.single(own[0]))
    nearest = equivalents.of_any_facilities(make.node(Op.MIN, [bare], NUMBER, least.span))
    if nearest.op is not Op.DIST or (values := known_values(form.task, weight)) is None:
        return least
    is_a_decision = over.op is Op.FACILITIES and not conditions
    is_filled = is_a_decision and all(slot.fewest for slot in form.task.instance.slots_of[over.data])
    is_positive = (values < np.inf) & ((values >= 0) if is_filled else (values > 0))
    return product(make, (weight, nearest), least.span) if is_positive.all() else least


def _placed_coverage(form: Form, equivalents: Equivalents, comparison: Node) -> Node:
    """Of placed facilities, the routes know a count only as `covered`: against a least number."""
    make, span = form.make, comparison.span
    (count, limit), relation = comparison.args, comparison.data[0]
    if count.op is Op.CONSTANT:
        count, limit, relation = limit, count, MIRRORED[relation]
    if count.op not in (Op.SUM, Op.COUNT) or limit.op is not Op.CONSTANT or limit.data not in range(100_000):
        return comparison
    relation = {"==": "<=", "!=": ">"}.get(relation, relation) if limit.data == 0 else relation
    covering = equivalents.of_any_facilities(count)
    if covering.op is not Op.COVERING or relation in ("==", "!=") or covering.args[0].decisions:
        return comparison
    times = make.constant(limit.data + (relation in (">", "<=")), span)
    if (covering.args[1].op is Op.FACILITIES and isinstance(covering.args[1].data, PlacedSet)) or times.data == 1:
        holds = make.compare(covering, ">=", times, span) if times.data > 1 else _is_near(form, covering)
        return holds if relation[0] == ">" else make.negation(holds, span)
    return comparison


def _is_near(form: Form, covering: Node) -> Node:
    """As a distance, whose tolerance is that of placed facilities even for the given sites among them."""
    make, (client, facilities, radius), span = form.make, covering.args, covering.span
    values = known_values(form.task, radius)
    if values is None or not np.isfinite(values).all():
        return make.compare(covering, ">=", make.constant(1.0, span), span)
    distance = make.node(Op.DIST, (client, facilities), NUMBER, span)
    return make.compare(distance, "<" if covering.data else "<=", radius, span)


def _with_coverage(form: Form) -> Form:
    """Where a set's distances have any other use, they are all listed anyway, and best kept as one curve a client."""
    instance, nodes = form.task.instance, list(walk(form.roots))
    if instance.data.size**2 <= threshold(_PAIRS_WORTH_A_QUERY, 0):
        return form
    uses = Counter([*form.roots, *(arg for node in nodes for arg in node.args)])
    limits = {node: near for node in nodes if (near := _limit_on_a_distance(node)) and uses[near.distance] == 1}
    limited = {near.distance for near in limits.values()}
    listed = {d for node in nodes if node.op is Op.DIST and node not in limited for d in node.args[1].decisions}
    wanted = {node: near for node, near in limits.items() if listed.isdisjoint(near.distance.args[1].decisions)}
    return form.rewritten(form.rewriter.everywhere(partial(_as_coverage, form, wanted)))


def _limit_on_a_distance(node: Node) -> Nearness | None:
    """For a distance that is to be far, the nearness that it denies."""
    if node.op is not Op.COMPARE or has_placed(node) or node.data[0] in ("==", "!="):
        return None
    for distance, relation, radius in (
        (node.args[0], node.data[0], node.args[1]),
        (node.args[1], MIRRORED[node.data[0]], node.args[0]),
    ):
        if distance.op is Op.DIST and not (radius.decisions or node.data[1].absolute):
            client, sites = distance.args
            if sites.decisions and not client.decisions and sites.free.isdisjoint(client.free):
                return Nearness(distance, radius, relation in ("<", ">="), relation[0] == ">", node)
    return None


def _as_coverage(form: Form, wanted: dict[Node, Nearness], node: Node) -> Node:
    if (near := wanted.get(node)) is None:
        return node
    make, one = form.make, form.make.constant(1.0, node.span)
    count = Equivalents(form.task.instance, make).within(near, near.distance.args[0], near.distance.args[1], one)
    holds = make.compare(count, ">=", one, node.span)
    return make.negation(holds, node.span) if near.is_denial else holds
