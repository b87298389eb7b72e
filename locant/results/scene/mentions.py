"""Where a model's expressions relate a client to facilities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from locant.lang.model import Assignment, CheckedModel, Decision, TableDeclaration
from locant.lang.nodes import PLAN, Node, Op, Variable, walk
from locant.results.scene.holdings import Holdings
from locant.results.scene.shapes import variable_of

MIRRORED = {"<=": ">=", "<": ">", ">=": "<=", ">": "<"}


@dataclass(frozen=True)
class Mention:
    kind: Literal["assign", "capture", "cover", "distance", "table"]
    client: Variable
    facilities: Node
    rivals: Node | None = None
    tie: float = 0.0
    within: Node | None = None
    site: Variable | None = None
    """Stands for the facility, where `within` is the facility's own and not the client's."""
    is_strict: bool = False
    times: float = 1.0
    is_outward: bool = False
    """Measured from the facility to the client."""
    source: Decision | TableDeclaration | None = None


class ModelReader:
    """What the model states itself: objectives first, and without what its decisions imply."""

    def __init__(self, model: CheckedModel) -> None:
        players = [model.leader, *model.followers]
        self.requirements = [r.truths for player in players for r in player.requirements if r.implied_by is None]
        objectives = [objective.value for player in players for objective in player.objectives]
        self.nodes = list(walk([*objectives, *self.requirements, *(report.value for report in model.reports)]))
        self.loops = [node for node in self.nodes if node.op is Op.FOR]
        self.domains = {block.variable: block.over for block in model.blocks}
        self.domains |= {loop.data: _narrowed(loop) for loop in self.loops}
        self.holdings = Holdings(model, self.nodes, self.domains)
        self.domains = self.domains | self.holdings.domains
        self._least = {node.args[0].data for node in self.nodes if node.op is Op.MIN and node.args[0].op is Op.FOR}

    def is_evaluable(self, node: Node, client: Variable | None) -> bool:
        """Whether its value is settled by the plan, the client and at most one loop over a fixed list: a scenario."""
        outer = [self.domains.get(variable) for variable in node.free - {PLAN, client}]
        return not node.uses_best and len(outer) <= 1 and all(over and not over.free for over in outer)

    def servers(self, assignment: Decision) -> Node:
        return self.holdings.serving.get(assignment, assignment.axes[1])

    def is_decided(self, member: Node) -> bool:
        return bool(self._set_of(member).decisions)

    def mentions(self) -> Iterator[Mention]:
        absorbed: set[Node] = set()
        for node in self.nodes:
            if node not in absorbed and (found := self._mention(node)) and self._has_clients(found):
                absorbed.update(walk(node.args) if node.op in (Op.COMPARE, Op.OR, Op.MIN) else ())
                yield found

    def _mention(self, node: Node) -> Mention | None:
        if node.op is Op.OR:
            return self._united(node.args, "cover")
        if node.op is Op.MIN and node.args[0].op is Op.LIST:
            return self._united(node.args[0].args, "distance")
        return self._comparison(node) if node.op is Op.COMPARE else self._plain(node)

    def _united(self, nodes: tuple[Node, ...], kind: str) -> Mention | None:
        """`covered(c, F) or covered(c, G)` and `min(dist(c, F), dist(c, G))` speak of F + G."""
        parts = [part for part in map(self._mention, nodes) if part and part.kind == kind]
        if (
            not parts
            or len(parts) < len(nodes)
            or any(replace(p, facilities=parts[0].facilities) != parts[0] for p in parts)
        ):
            return None
        sets = tuple(part.facilities for part in parts)
        return replace(parts[0], facilities=Node(Op.UNION, sets, None, sets[0].type, sets[0].span))

    def _set_of(self, side: Node) -> Node:
        variable = variable_of(side)
        return side if variable is None else self.domains.get(variable, side)

    def _has_clients(self, mention: Mention) -> bool:
        """Distances among the facilities themselves have none."""
        base = over = self.domains.get(mention.client)
        while base is not None and base.op in (Op.DIFFERENCE, Op.FOR):
            base = base.args[0]
        if over is None or base is None:
            return False
        if (base.decisions | (over.decisions & self.holdings.of.keys())) & mention.facilities.decisions:
            return False
        return self.is_evaluable(over, None) and self.is_evaluable(mention.facilities, mention.client)

    def _plain(self, node: Node) -> Mention | None:
        if node.op is Op.VALUE and isinstance(node.data, Assignment):
            client = variable_of(node.args[-2])
            return Mention("assign", client, self.servers(node.data), source=node.data) if client else None
        if node.op not in (Op.DIST, Op.TABLE, Op.COVERING, Op.CAPTURED):
            return None
        one, other, *rest = node.args
        is_outward = not rest and node.op is not Op.COVERING and self.is_decided(one) and not self.is_decided(other)
        one, other = (other, one) if is_outward else (one, other)
        if (client := variable_of(one)) is None:
            return None
        found = Mention("distance", client, self._set_of(other), is_outward=is_outward)
        if node.op is Op.TABLE:
            is_least = variable_of(other) in self._least
            return replace(found, kind="distance" if is_least else "table", source=node.data)
        if node.op is Op.COVERING:
            return self._covering(found, other, rest[0]) or found if rest else replace(found, kind="cover")
        if node.op is Op.CAPTURED and self._is_own(rest[0], client, other):
            return replace(found, kind="capture", rivals=rest[0], tie=node.data)
        return found

    def _covering(self, found: Mention, facility: Node, radius: Node) -> Mention | None:
        if self._is_own(radius, found.client, facility):
            return replace(found, kind="cover", within=radius)
        site = variable_of(facility)
        return replace(found, kind="cover", within=radius, site=site) if radius.free == {site} else None

    def _is_own(self, node: Node, client: Variable, facility: Node) -> bool:
        return self.is_evaluable(node, client) and variable_of(facility) not in node.free

    def _comparison(self, node: Node) -> Mention | None:
        """`dist(c, F) <= r` is coverage, and `dist(c, F) < dist(c, G)` is capture."""
        (left, right), relation = node.args, node.data[0]
        if relation not in MIRRORED:
            return None
        if right.op is Op.DIST and (left.op is not Op.DIST or not left.args[1].decisions):
            left, right, relation = right, left, MIRRORED[relation]
        found = self._plain(left) if left.op in (Op.DIST, Op.COVERING) else None
        if found is None:
            return None
        if left.op is Op.COVERING:
            return replace(found, times=right.data) if right.op is Op.CONSTANT and relation == ">=" else found
        is_strict = relation in ("<", ">=")
        facility = left.args[0 if found.is_outward else 1]
        is_rivalry = right.op is Op.DIST and right.args[0] is left.args[0] and not found.is_outward
        if is_rivalry and self._is_own(right, found.client, facility):
            return replace(found, kind="capture", rivals=right.args[1], tie=float(not is_strict))
        return None if right.decisions else self._covering(replace(found, is_strict=is_strict), facility, right)


def _narrowed(loop: Node) -> Node:
    """`for s in sites if s in F` runs over F."""
    over, body = loop.args
    if body.op is Op.WHEN and (test := body.args[0]).op is Op.CONTAINS and variable_of(test.args[1]) is loop.data:
        return test.args[0] if test.args[0].decisions and loop.data not in test.args[0].free else over
    return over
