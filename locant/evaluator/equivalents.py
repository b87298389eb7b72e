"""Loops over pairs that say what `dist` and `covered` say, and are evaluated as those.

    min(dist(c, s) for s in F)                 dist(c, F)
    count(s for s in F if dist(c, s) <= r)     how many of F cover c within r
    sum(w * (dist(c, s) <= r) for s in F)      sum(w for s in F if dist(c, s) <= r)

`any` and `all` are sums of conditions, so they follow. Each equivalent has the same value for every plan.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from locant.data.metrics import Metric, NetworkMetric, TableMetric
from locant.evaluator.core import Evaluator
from locant.evaluator.instance import Instance
from locant.evaluator.nearness import Nearness, Pair, nearness_in, pair_in
from locant.lang.diagnostics import LocantError
from locant.lang.loops import factors, filtered, filters, has_no_repeats, names, only_item, product, reading
from locant.lang.maker import Maker
from locant.lang.model import PlacedSet
from locant.lang.nodes import NUMBER, PLAN, Node, Op, walk

_MAY_FAIL = (Op.FAIL, Op.TABLE, Op.ITEM, Op.BY_ID, Op.CONVERT, Op.RANGE, Op.BEST)


class Equivalents:
    def __init__(self, instance: Instance, make: Maker) -> None:
        self._instance, self._make = instance, make
        self._known: dict[Node, Node] = {}
        self._has_one_metric = not any("distance" in decision.options for decision in instance.model.decisions)

    def __call__(self, node: Node) -> Node:
        """Of the node itself: its arguments are left as they are, and so is whatever has a placed facility."""
        if node not in self._known:
            self._known[node] = node
            if node.op in (Op.SUM, Op.COUNT, Op.MIN) and not has_placed(node):
                with suppress(RecursionError):
                    self._known[node] = self.of_any_facilities(node)
        return self._known[node]

    def of_any_facilities(self, node: Node) -> Node:
        if (loop := node.args[0]).op is not Op.FOR:
            return node
        if node.op is Op.MIN:
            return self._nearest(loop, node) or node
        if node.op is Op.COUNT:
            return self._covering(loop, node) or node
        peeled = self._with_filters(loop)
        summand = only_item(filters(peeled)[1])
        covering = self._covering(peeled, node) if summand and not factors(summand) else None
        return covering or (node if peeled is loop else self._make.node(Op.SUM, [peeled], NUMBER, node.span))

    def _with_filters(self, loop: Node) -> Node:
        """In a sum, a factor that says "near" is a filter."""
        make, (conditions, body) = self._make, filters(loop)
        if body.op is Op.FOR:
            inner = self._with_filters(body)
        elif (summand := only_item(body)) and (near := [f for f in factors(summand) if nearness_in(f, loop.data)]):
            rest = product(make, (factor for factor in factors(summand) if factor not in near), summand.span)
            conditions, inner = conditions + near, make.single(rest)
        else:
            return loop
        variable = reading(make, loop.data, loop.span)
        return loop if inner is body else filtered(make, variable, loop.args[0], conditions, inner)

    def _nearest(self, loop: Node, whole: Node) -> Node | None:
        conditions, body = filters(loop)
        if (distance := only_item(body)) is None or (pair := pair_in(distance, loop.data)) is None:
            return None
        sites = self._sites(loop, conditions) if self._is_inward(distance, pair, loop) else None
        return sites and self._make.node(Op.DIST, (pair.other, sites), NUMBER, whole.span)

    def _covering(self, loop: Node, whole: Node) -> Node | None:
        make, (conditions, body) = self._make, filters(loop)
        item = only_item(body)
        if item is None or not (item.op is Op.CONSTANT or names(item, loop.data)) or not has_no_repeats(loop.args[0]):
            return None
        for at, condition in enumerate(conditions):
            if (found := nearness_in(condition, loop.data)) is None:
                continue
            (near, pair), later = found, conditions[at + 1 :]
            if loop.data in near.radius.free or any(n.op in _MAY_FAIL and n.free for n in walk([near.radius, *later])):
                return None
            if not self._is_inward(near.distance, pair, loop):
                return None
            sites = self._sites(loop, conditions[:at] + later)
            return sites and self.within(near, pair.other, sites, make.count(sites, whole.span))
        return None

    def within(self, near: Nearness, client: Node, sites: Node, of_all: Node) -> Node:
        """How many of the sites are near, but `of_all` where the radius admits even an unreachable one."""
        make, comparison, span = self._make, near.comparison, of_all.span
        covering = make.node(Op.COVERING, (client, sites, near.radius), NUMBER, span, near.is_strict or None)
        sides = [side if side is near.radius else make.constant(math.inf, span) for side in comparison.args]
        admits_all = make.compare(sides[0], comparison.data[0], sides[1], span)
        admits_all = make.negation(admits_all, span) if near.is_denial else admits_all
        if not admits_all.free:
            with suppress(LocantError):
                return of_all if Evaluator(self._instance, {}).number(admits_all) else covering
        is_all_reachable = self._has_one_metric and self._instance.metric.reaches_everywhere
        if not near.is_denial and (near.is_strict or (is_all_reachable and of_all.op is Op.COUNT)):
            return covering
        return make.node(Op.IF, (admits_all, of_all, covering), NUMBER, span)

    def _sites(self, loop: Node, conditions: Sequence[Node]) -> Node | None:
        """The set that the conditions leave, if that is the same for every client."""
        if any(condition.free - loop.args[0].free - {loop.data, PLAN} for condition in conditions):
            return None
        return filtered(self._make, reading(self._make, loop.data, loop.span), loop.args[0], conditions)

    def _is_inward(self, distance: Node, pair: Pair, loop: Node) -> bool:
        """Whether it is the distance from the other member to the loop's, as `dist` measures to a set."""
        metric = self._instance.metric
        if distance.op is Op.TABLE:
            is_the_metric = isinstance(metric, TableMetric) and metric.table.declaration is distance.data
            is_in_order = all(key.type.origins == {axis} for key, axis in zip(distance.args, distance.data.axes))
            if not (is_the_metric and is_in_order and self._has_one_metric):
                return False
        is_towards_facilities = bool(loop.args[0].decisions) or not pair.other.decisions
        return not pair.is_outward or (self._has_one_metric and _is_symmetric(metric) and is_towards_facilities)


def has_placed(node: Node) -> bool:
    return any(isinstance(decision, PlacedSet) for decision in node.decisions)


def _is_symmetric(metric: Metric) -> bool:
    if isinstance(metric, TableMetric):
        return metric.table.rows is not metric.table.columns
    return not (isinstance(metric, NetworkMetric) and metric.network.is_directed)
