"""A `var` that says how much stands at each site: a count, a size, or a choice among formats.

It is one if a loop over the sites measures a distance to each and gets nothing from a site where the `var` is 0,
or if it is whole and limits what flows through a site.
"""

import operator
from collections.abc import Iterator

import numpy as np

from locant.evaluator.slots import Plan
from locant.lang.model import Assignment, CheckedModel, ChosenSet, Decision, NumberVar, SetDeclaration
from locant.lang.nodes import PLAN, Node, Op, Variable, walk
from locant.results.scene.shapes import at_most, origins, variable_of
from locant.results.scene.stocks import Holding

_NOISE = 1e-9
_RELATIONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}
_RELATIONS |= {">": operator.gt, ">=": operator.ge}


class Holdings:
    def __init__(self, model: CheckedModel, nodes: list[Node], domains: dict[Variable, Node]) -> None:
        self.of: dict[Decision, Holding] = {}
        """Each `var` that stands at sites, as it is first mentioned."""
        self.within: dict[Decision, Node] = {}
        """For one that is only read at the members of a decided set, that set."""
        self.domains: dict[Variable, Node] = {}
        """The loops that run, in effect, over the sites in use."""
        self.serving: dict[Decision, Node] = {}
        """The assignments that may only use those sites."""
        self._known: dict[Holding, Holding] = {}
        self._loops = {node.data: node for node in nodes if node.op is Op.FOR}
        self._stated = domains
        self._pools = [origins(d.axes[0]) for d in model.decisions if isinstance(d, ChosenSet)]
        if any(isinstance(decision, NumberVar) and decision.axes for decision in model.decisions):
            for node in nodes:
                self._read_measure(node)
            for node in nodes:
                self._read_limit(node)

    def without_noise(self, plan: Plan) -> Plan:
        """A solver's 1e-13 opens no site."""
        return {
            slot: value * (np.abs(value) > _NOISE * np.abs(value).max(initial=0)) if slot.decision in self.of else value
            for slot, value in plan.items()
        }

    def _read_measure(self, node: Node) -> None:
        if node.op not in (Op.DIST, Op.COVERING, Op.CAPTURED, Op.TABLE) or len(node.args) < 2:
            return
        for one, side in (node.args[:2], node.args[1::-1]):
            client, site = variable_of(one), variable_of(side)
            if client is None or client not in self._loops or self._stated[client].decisions:
                continue
            if node.op is Op.TABLE and not _is_located(side.type.origins):
                continue
            if site is None:
                loops = [part for part in walk([side]) if part.op is Op.FOR]
            elif (own := self._loops.get(site)) and client in own.free:
                loops = [own, *(part for part in walk(own.args[:1]) if part.op is Op.FOR)]
                loops += [loop for loop in self._loops.values() if loop.args[0] is own]
            else:
                continue
            for loop in loops:
                self._read_loop(loop, client, site)

    def _read_loop(self, loop: Node, client: Variable, site: Variable | None) -> None:
        values = [node for node in walk(loop.args[1:]) if node.op is Op.VALUE]
        # Whom a site serves is then the model's own decision, and not a matter of distance.
        is_allocated = any(client in value.free for value in values)
        for value in values:
            if not isinstance(value.data, NumberVar) or client in value.free or not _vanishes(loop.args[1], value.data):
                continue
            if (holding := self._holding(value, loop.data, self._summed_with(loop))) is None:
                continue
            over = self._stated[loop.data]
            if any(not isinstance(decision, NumberVar) for decision in over.decisions):
                if not value.data.is_continuous and value.data not in self.of:
                    self.of[value.data], self.within[value.data] = holding, over
            elif not is_allocated and not self._is_reversed(client, loop.data):
                self.of.setdefault(value.data, holding)
                self.within.pop(value.data, None)
                self._pools.append(loop.data.type.origins)
                if site is not None and not self._stated[site].decisions:
                    self.domains.setdefault(site, holding.in_use)

    def _is_reversed(self, client: Variable, site: Variable) -> bool:
        """As in a sum of `served[z]` over the zones near a site."""
        is_pool = [any(variable.type.origins & pool for pool in self._pools) for variable in (client, site)]
        return is_pool == [True, False]

    def _summed_with(self, loop: Node) -> frozenset[Variable]:
        """The variables that are free in the whole generator of which the loop is a clause."""
        for outer in self._loops.values():
            body = outer.args[1]
            while body.op in (Op.WHEN, Op.SUM) or (body.op is Op.LIST and len(body.args) == 1):
                body = body.args[-1]
            if body is loop:
                return self._summed_with(outer)
        return loop.free

    def _holding(self, value: Node, site: Variable, outside: frozenset[Variable]) -> Holding | None:
        count = len(value.args) - len(value.data.axes)
        copy, keys = value.args[:count], value.args[count:]
        axes = [at for at, key in enumerate(keys) if variable_of(key) is site]
        if len(axes) != 1 or not value.data.axes[axes[0]].type.is_set:
            return None
        outer = tuple(key if key.free and key.free <= outside - {site} else None for key in keys)
        holding = Holding(value.data, axes[0], copy, outer)
        return self._known.setdefault(holding, holding)

    def _read_limit(self, node: Node) -> None:
        """`ship[s, c] <= open[s]`, or `sum(ship[s, c] for c in customers) <= 40 * trucks[s]`."""
        if (sides := at_most(node)) is None:
            return
        for value, site, flow in _gates(*sides):
            holding = self._holding(value, site, frozenset())
            if holding and value.free & node.free <= {PLAN, site}:
                if isinstance(flow.data, Assignment) and not (over := flow.data.axes[1]).decisions:
                    self.serving.setdefault(flow.data, holding.in_use)
                elif isinstance(flow.data, Assignment) and value.data not in self.of:
                    self.within[value.data] = over
                self.of.setdefault(value.data, holding)


def _gates(load: Node, limit: Node) -> Iterator[tuple[Node, Variable, Node]]:
    """Each whole `var` without which the limit is 0, with its site and a decision of the load that leaves that site."""
    flows = [node for node in walk([load]) if node.op is Op.VALUE and len(node.data.axes) > 1]
    for value in walk([limit]) if flows else ():
        is_count = value.op is Op.VALUE and isinstance(value.data, NumberVar) and not value.data.is_continuous
        if is_count and _vanishes(limit, value.data):
            for flow in flows:
                keys = flow.args[-1:] if isinstance(flow.data, Assignment) else flow.args
                for site in filter(None, map(variable_of, keys)):
                    if site in value.free & limit.free and flow.free - value.free and flow.data is not value.data:
                        yield value, site, flow


def _is_located(sets: frozenset[object]) -> bool:
    return any(isinstance(origin, SetDeclaration) and origin.kind in ("points", "network") for origin in sets)


def _vanishes(node: Node, decision: Decision) -> bool:
    """Whether it is sure to be 0, or empty, where the decision is 0."""
    if decision not in node.decisions:
        return node.op is Op.CONSTANT and node.data == 0
    if node.op is Op.VALUE:
        return node.data is decision
    parts = (_vanishes(part, decision) for part in node.args)
    name = node.data if node.op is Op.APPLY else None
    if name in ("*", "min") or node.op in (Op.FOR, Op.WHEN, Op.AND):
        return any(parts)
    if name in ("/", "^"):
        return next(parts)
    if name in ("+", "negate", "sqrt", "abs") or node.op in (Op.LIST, Op.SUM, Op.COUNT, Op.MAX, Op.OR):
        return all(parts)
    if node.op is Op.MIN and node.args[0].op is Op.LIST:
        return any(_vanishes(part, decision) for part in node.args[0].args)
    if node.op is Op.IF:
        condition, then, otherwise = parts
        return otherwise and (condition or then)
    if node.op is Op.COMPARE:
        left, right = [
            part.data if part.op is Op.CONSTANT else 0.0 if is_zero else None for part, is_zero in zip(node.args, parts)
        ]
        return isinstance(left, float) and isinstance(right, float) and not _RELATIONS[node.data[0]](left, right)
    return False
