"""Checked expressions: first-order and typed, with every name resolved and every function expanded.

Decisions and their players are here too, since expressions read decisions, and decisions are declared by expressions.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar

from locant.lang.declarations import SetDeclaration
from locant.lang.diagnostics import Span


class Kind(Enum):
    NUMBER = "a number"
    TEXT = "text"
    CELL = "a column's value"
    """Number or text: only its use tells."""
    MEMBER = "a member of a set"
    LIST = "a list"
    METRIC = "a metric"
    REGION = "a region"
    UNKNOWN = "an unknown value"
    """After an error, or for a parameter not yet given. It fits anywhere, so one fault gives one message."""

    # Enum's own hash is written in Python, and the checker calls it for every node.
    __hash__ = object.__hash__


@dataclass(frozen=True)
class Type:
    kind: Kind
    element: "Type | None" = None
    """None for the empty list."""
    origins: "frozenset[SetDeclaration | Decision]" = frozenset()
    """The declared sets and placed decisions that a member may come from."""

    @property
    def is_set(self) -> bool:
        return self.element is not None and self.element.kind is Kind.MEMBER

    def __str__(self) -> str:
        if self.kind is Kind.MEMBER and self.origins:
            return "a member of " + " or ".join(sorted(f"`{origin.name}`" for origin in self.origins))
        return "a set" if self.is_set else str(self.kind.value)


NUMBER, TEXT, CELL, UNKNOWN = Type(Kind.NUMBER), Type(Kind.TEXT), Type(Kind.CELL), Type(Kind.UNKNOWN)
METRIC, REGION = Type(Kind.METRIC), Type(Kind.REGION)


def list_of(element: Type | None) -> Type:
    return Type(Kind.LIST, element)


class Op(Enum):
    """After each, its arguments and then, behind a semicolon, its `data`."""

    CONSTANT = auto()  # ; a float or a str
    VARIABLE = auto()  # ; Variable
    UNKNOWN = auto()
    FAIL = auto()  # text
    APPLY = auto()  # numbers; the name of an elementwise function or operator
    COMPARE = auto()  # a, b; (relation, Tolerance)
    AND = auto()  # truth, truth
    OR = auto()  # truth, truth
    NOT = auto()  # truth
    IF = auto()  # truth, then, otherwise
    COLUMN = auto()  # member; (name, the Kind to read it as)
    CONVERT = auto()  # cell; the Kind wanted
    TABLE = auto()  # member, member; TableDeclaration
    SET = auto()  # ; SetDeclaration
    LIST = auto()  # items
    RANGE = auto()  # first, last
    FOR = auto()  # list, a list for each binding; Variable
    WHEN = auto()  # truth, list
    CONCATENATE = auto()  # list, list
    UNION = auto()  # set, set
    DIFFERENCE = auto()  # set, set
    CONTAINS = auto()  # set, member
    SAME = auto()  # member, member
    ITEM = auto()  # list, position from 1
    BY_ID = auto()  # set, text
    FACILITIES = auto()  # [copy]; a choose or place Decision
    VALUE = auto()  # [copy], keys; a var or assign Decision
    SHARES = auto()  # [copy]; an assign Decision, whose values it adds up
    SUM = auto()  # list
    COUNT = auto()  # list
    MIN = auto()  # list
    MAX = auto()  # list
    ORDERED = auto()  # list, weights
    QUANTILE = auto()  # list, probabilities, level
    CVAR = auto()  # list, probabilities, level
    BEST = auto()  # number
    DIST = auto()  # member, set; None, or in a relaxation the most that it counts for each member
    COVERING = auto()  # member, set, [radius]; True if the radius is strict: how many members cover it
    CAPTURED = auto()  # member, set, rival set; the share on a tie
    CONNECTED = auto()  # set, reach
    INSIDE = auto()  # set, region
    METRIC = auto()  # its numbers; "lp", "block", "great_circle", or a network's or table's declaration
    REGION = auto()  # its numbers; "box" or "polygon"

    # Enum's own hash is written in Python, and the checker calls it for every node.
    __hash__ = object.__hash__


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float = 0.0


EXACT, PLACED, CONTINUOUS = Tolerance(1e-9), Tolerance(1e-6), Tolerance(1e-6, 1e-6)


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    type: Type
    decisions: "frozenset[Decision]" = frozenset()
    """Those on which its values depend, as opposed to which values it takes."""


PLAN = Variable("plan", NUMBER)
"""Free in whatever reads a decision, so that many plans evaluate at once as one more loop."""

_READS_PLAN = (Op.FACILITIES, Op.VALUE, Op.SHARES)
_LOOPS = (Op.FOR, Op.DIST, Op.COVERING, Op.CAPTURED, Op.BEST, Op.UNION, Op.DIFFERENCE, Op.CONNECTED, Op.RANGE)


class Node:
    __slots__ = ("args", "data", "decisions", "depth", "free", "is_costly", "op", "span", "type", "uses_best")

    def __init__(self, op: Op, args: tuple["Node", ...], data: Any, type: Type, span: Span) -> None:
        self.op, self.args, self.data, self.type, self.span = op, args, data, type, span
        self.free: frozenset[Variable] = frozenset()
        self.decisions: frozenset[Decision] = frozenset()
        self.depth: int = 1
        self.is_costly: bool = op in _LOOPS
        self.uses_best: bool = op is Op.BEST
        for arg in args:
            self.free |= arg.free
            self.decisions |= arg.decisions
            self.depth = max(self.depth, arg.depth + 1)
            self.is_costly |= arg.is_costly
            self.uses_best |= arg.uses_best
        if op is Op.VARIABLE:
            self.free, self.decisions = frozenset([data]), data.decisions
        elif op is Op.FOR:
            self.free = args[0].free | (args[1].free - {data})
        elif op in _READS_PLAN:
            self.free |= {PLAN}
            self.decisions |= {data}
        elif op is Op.BEST:
            self.decisions = frozenset(d for d in self.decisions if d.player.is_follower)
            if not self.decisions:
                self.free -= {PLAN}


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
    keyword: ClassVar[str]
    """The statement's, by which results name its kind."""
    name: str
    span: Span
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
        return False

    @property
    def nodes(self) -> list[Node]:
        return [*self.axes, *self.options.values(), *(self.size[1:2] if self.size else ())]


class FacilitySet(Decision):
    """Its value is a set of facilities."""


class ChosenSet(FacilitySet):
    keyword = "choose"


class PlacedSet(FacilitySet):
    keyword = "place"

    @property
    def is_continuous(self) -> bool:
        return True


class Assignment(Decision):
    keyword = "assign"

    @property
    def is_continuous(self) -> bool:
        return "split" in self.flags


class NumberVar(Decision):
    keyword = "var"

    @property
    def is_continuous(self) -> bool:
        return "integer" not in self.flags


def walk(roots: Iterable[Node]) -> Iterator[Node]:
    """Each node under the roots, once."""
    seen: set[Node] = set()
    stack = list(roots)[::-1]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.args))
