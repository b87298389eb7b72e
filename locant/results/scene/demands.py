"""Who the clients are, what they weigh and what serves them, gathered from a model's mentions."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from locant.lang.model import Assignment, CheckedModel, Decision, SetDeclaration, TableDeclaration
from locant.lang.nodes import PLAN, Node, Op, Variable, walk
from locant.results.scene.mentions import Mention, ModelReader
from locant.results.scene.shapes import origins

_NO_CLIENT = Variable("client", PLAN.type)


class Weight(NamedTuple):
    client: Variable
    factors: list[Node]


@dataclass(eq=False)
class ClientSet:
    """A set of clients and the facilities that serve it. `rule` says how, and `cover` within what radius."""

    rule: Mention
    clients: list[Node]
    cover: Mention | None = None
    weight: Weight | None = None
    table: TableDeclaration | None = None
    times: set[float] = field(default_factory=set)

    @property
    def assignment(self) -> Decision | None:
        return self.rule.source if isinstance(self.rule.source, Decision) else None

    @property
    def scenario_variables(self) -> set[Variable]:
        parts = [(self.rule.client, node) for node in (self.rule.facilities, self.rule.rivals, self.clients[0])]
        parts += [(self.cover.site or self.cover.client, self.cover.within)] if self.cover else []
        parts += [(self.weight.client, factor) for factor in self.weight.factors] if self.weight else []
        return {variable for client, node in parts if node for variable in node.free - {PLAN, client}}


def _named(mention: Mention, reading: ModelReader) -> set[tuple[Decision, Node | None]]:
    """The decisions among its facilities. `F[1]` and `F[2]` are two."""
    nodes = walk(side for side in (mention.facilities, mention.rivals) if side is not None)
    named = (n for n in nodes if n.op is Op.FACILITIES or (n.op is Op.VALUE and n.data in reading.holdings.of))
    return {(n.data, n.args[0] if n.data.each and not n.args[0].free else None) for n in named}


def find_demands(model: CheckedModel, reading: ModelReader, mentions: list[Mention]) -> list[ClientSet]:
    demands = [
        ClientSet(Mention("assign", _NO_CLIENT, reading.servers(decision), source=decision), [decision.axes[0]])
        for decision in model.decisions
        if isinstance(decision, Assignment)
    ]
    for mention in sorted(mentions, key=lambda mention: mention.kind != "capture"):
        clients, named = reading.domains[mention.client], _named(mention, reading)
        if mention.kind == "assign":
            alike = [demand for demand in demands if demand.assignment is mention.source]
        else:
            alike = [d for d in demands if origins(d.clients[0]) & origins(clients)]
            alike = [d for d in alike if _overlap(d.rule, mention, reading)]
        if not alike and named and mention.kind != "table":
            demands.append(ClientSet(_leader_first(mention), [clients]))
            alike = demands[-1:]
        for demand in alike:
            _add(demand, mention, reading)
    return demands


def _overlap(a: Mention, b: Mention, reading: ModelReader) -> bool:
    return a.facilities is b.facilities or bool(_named(a, reading) & _named(b, reading))


def _leader_first(mention: Mention) -> Mention:
    if mention.rivals is None or _rank(mention.facilities) >= _rank(mention.rivals):
        return mention
    return replace(mention, facilities=mention.rivals, rivals=mention.facilities, tie=1 - mention.tie)


def _rank(side: Node) -> int:
    return max((1 if decision.player.is_follower else 2 for decision in side.decisions), default=0)


def _add(demand: ClientSet, mention: Mention, reading: ModelReader) -> None:
    demand.weight = demand.weight or _weight(mention, reading)
    if isinstance(mention.source, TableDeclaration):
        demand.table = demand.table or mention.source
    if _named(mention, reading) != _named(demand.rule, reading):
        return
    clients = reading.domains[mention.client]
    if not (demand.assignment or clients.free or clients in demand.clients):
        demand.clients.append(clients)
    if mention.kind == "cover":
        demand.cover = demand.cover or mention
        if mention.times > 1 and _same_radius(mention, demand.cover):
            demand.times.add(mention.times)


def _same_radius(a: Mention, b: Mention) -> bool:
    return a.within is b.within or bool(
        a.within and b.within and a.within.op is Op.COLUMN and a.within.data == b.within.data
    )


def _weight(mention: Mention, reading: ModelReader) -> Weight | None:
    """The factors of the loop's term that belong to the client alone, as `t.demand` in `t.demand * dist(t, F)`."""
    client = mention.client
    for loop in reading.loops:
        if loop.data is client:
            own = [factor for factor in _factors(loop.args[1]) if client in factor.free and not factor.decisions]
            own = [factor for factor in own if not factor.is_costly and reading.is_evaluable(factor, client)]
            known = {client} | mention.facilities.free
            if own := [factor for factor in own if all(map(is_scenario, factor.free - known))]:
                return Weight(client, own)
    return None


def is_scenario(variable: Variable) -> bool:
    return any(isinstance(origin, SetDeclaration) and origin.kind == "scenarios" for origin in variable.type.origins)


def _factors(node: Node) -> Iterator[Node]:
    if node.op in (Op.FOR, Op.WHEN):
        yield from _factors(node.args[1])
    elif node.op is Op.SUM or (node.op is Op.LIST and len(node.args) == 1):
        yield from _factors(node.args[0])
    elif node.op is Op.IF and node.args[0].decisions:
        yield from _factors(node.args[2 if node.args[1].op is Op.CONSTANT else 1])
    elif node.op is Op.APPLY and node.data in ("*", "/", "negate"):
        for part in node.args if node.data == "*" else node.args[:1]:
            yield from _factors(part)
    elif node.op in (Op.COLUMN, Op.TABLE, Op.APPLY, Op.IF) and node.type == PLAN.type:
        yield node
