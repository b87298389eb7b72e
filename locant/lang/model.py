"""The checked model: declarations, players and decisions over checked expressions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.nodes import Node, Variable
from locant.lang.reading import Reading


@dataclass(eq=False)
class SetDeclaration:
    name: str
    span: Span
    kind: str
    path: Path | None
    columns: dict[str, str] = field(default_factory=dict)
    """The data's name for each column that `with` renames."""
    directed: bool = False
    reading: Reading = field(default_factory=Reading)
    nodes: Path | None = None
    """A file of a network's nodes."""


@dataclass(eq=False)
class TableDeclaration:
    name: str
    span: Span
    axes: tuple[SetDeclaration, SetDeclaration]
    path: Path | None
    keys: tuple[str, str] | None = None
    value: str | None = None
    default: float | None = None
    reading: Reading = field(default_factory=Reading)
    is_metric: bool = False


@dataclass(eq=False)
class Each:
    variable: Variable
    over: Node


@dataclass(eq=False)
class Requirement:
    truths: Node
    """A list, all of which must hold."""
    span: Span
    implied_by: "Decision | None" = None


@dataclass(eq=False)
class Objective:
    sense: str
    value: Node
    span: Span

    @property
    def sign(self) -> float:
        """What turns the value into a cost."""
        return 1.0 if self.sense == "minimize" else -1.0


@dataclass(eq=False)
class Player:
    """In a follower with `each`, that block's variable is free in the objectives and requirements."""

    name: str
    span: Span | None
    is_follower: bool = False
    is_pessimistic: bool = False
    """Whether, among its equally good answers, it takes the leader's worst."""
    each: Each | None = None
    objectives: list[Objective] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)


@dataclass(eq=False)
class Decision:
    name: str
    span: Span
    kind: str
    player: Player
    each: Each | None
    axes: tuple[Node, ...] = ()
    """The pool of a `choose`, the clients and facilities of an `assign`, the index sets of a `var`."""
    size: tuple[str, Node, Span] | None = None
    options: dict[str, Node] = field(default_factory=dict)
    flags: frozenset[str] = frozenset()
    member: Variable | None = None
    """Stands for each candidate site in a radius taken from a column."""

    @property
    def is_continuous(self) -> bool:
        return self.kind == "place" or "split" in self.flags or (self.kind == "var" and "integer" not in self.flags)

    @property
    def nodes(self) -> list[Node]:
        return [*self.axes, *self.options.values(), *(self.size[1:2] if self.size else ())]


@dataclass(eq=False)
class Report:
    name: str
    value: Node
    each: Each | None


@dataclass(eq=False)
class CheckedModel:
    name: str
    leader: Player
    followers: list[Player] = field(default_factory=list)
    sets: list[SetDeclaration] = field(default_factory=list)
    tables: list[TableDeclaration] = field(default_factory=list)
    metric: Node | None = None
    decisions: list[Decision] = field(default_factory=list)
    """Each after those that its declaration mentions."""
    reports: list[Report] = field(default_factory=list)
    blocks: list[Each] = field(default_factory=list)
    named: list[Node] = field(default_factory=list)
    """Every `let` and `param`, used or not."""
    unset: dict[str, Span] = field(default_factory=dict)
    """Parameters with no value."""
    faults: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def nodes(self) -> Iterator[Node]:
        """Every expression that solving the model may evaluate."""
        for player in [self.leader, *self.followers]:
            yield from (objective.value for objective in player.objectives)
            yield from (requirement.truths for requirement in player.requirements)
        for decision in self.decisions:
            yield from decision.nodes
        yield from (report.value for report in self.reports)
        yield from (block.over for block in self.blocks)
        yield from [self.metric] if self.metric else []
