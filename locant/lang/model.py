"""The checked model, and all that it is made of."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from locant.lang.declarations import SetDeclaration, TableDeclaration
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.nodes import (
    Assignment,
    ChosenSet,
    Decision,
    Each,
    FacilitySet,
    Node,
    NumberVar,
    Objective,
    PlacedSet,
    Player,
    Requirement,
)

__all__ = [
    "Assignment",
    "CheckedModel",
    "ChosenSet",
    "Decision",
    "Each",
    "FacilitySet",
    "NumberVar",
    "Objective",
    "PlacedSet",
    "Player",
    "Report",
    "Requirement",
    "SetDeclaration",
    "TableDeclaration",
]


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
