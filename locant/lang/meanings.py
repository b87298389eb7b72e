"""What a name can stand for. Only a Node outlives checking; the rest are expanded where they are used."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.diagnostics import Span
from locant.lang.model import Assignment, Decision, Each, TableDeclaration
from locant.lang.nodes import Node, Type


class Typed(NamedTuple):
    """A meaning, and the text to underline if it turns out to be the wrong kind of thing."""

    meaning: "Meaning"
    span: Span


@dataclass(frozen=True, eq=False)
class Scope:
    names: dict[str, "Meaning"] = field(default_factory=dict)
    copy: tuple[Each, Node] | None = None
    """Inside an `each` block, the member whose copy this is."""
    in_library: bool = False
    own_member: Node | None = None
    """In a `radius`, the site whose column `sites.reach` means."""

    def binding(self, names: dict[str, "Meaning"]) -> "Scope":
        return Scope(self.names | names, self.copy, self.in_library, self.own_member)


@dataclass(frozen=True, eq=False)
class Function:
    definition: syntax.Def
    scope: Scope


class ParameterType(NamedTuple):
    description: str
    check: Callable[..., Node]
    """From the `Maker` and a `Typed` argument to its node, or to a fault."""
    is_place: bool = False
    """Whether it is a member or a set of them, between which distances are measured."""


class Notation(NamedTuple):
    """In LaTeX. With none, a built-in is set as its name."""

    symbol: str = ""
    subscript: str = ""
    """The parameter that goes under the symbol."""
    fence: tuple[str, str] | None = None
    series: str = ""
    """The large operator that runs over a generator."""
    definition: str = ""
    """For a document's section on notation."""


BY_NAME = Notation()


@dataclass(frozen=True, eq=False)
class Builtin:
    """All that the checker, the editor tools and the LaTeX printer know of a built-in name."""

    name: str
    meaning: str
    expand: Callable[..., "Meaning"]
    """From the `Maker`, the span and the `Typed` arguments by name."""
    result: Type | None
    """None for a `Word`."""
    parameters: Mapping[str, ParameterType] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    is_variadic: bool = False
    notation: Notation = BY_NAME

    @property
    def is_function(self) -> bool:
        return bool(self.parameters)

    @property
    def measures(self) -> bool:
        return any(type.is_place for type in self.parameters.values())


@dataclass(frozen=True, eq=False)
class EitherFunction:
    condition: Node
    then: "Meaning"
    otherwise: "Meaning"


@dataclass(frozen=True, eq=False)
class Indexed:
    """A `var` over sets, or an `assign`."""

    decision: Decision
    copy: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class CopiedName:
    """A name declared in an `each` block, seen from outside it."""

    name: str
    block: Each
    copy_for: Callable[[Node], "Meaning"]


@dataclass(frozen=True)
class Word:
    """`connected`, `win`, `lose` or `split`."""

    text: str


Meaning = Node | Function | Builtin | EitherFunction | Indexed | CopiedName | TableDeclaration | Word


def describe(meaning: Meaning) -> str:
    match meaning:
        case Node():
            return str(meaning.type)
        case Function() | Builtin() | EitherFunction():
            return "a function"
        case Indexed():
            return "an assignment" if isinstance(meaning.decision, Assignment) else "an indexed variable"
        case CopiedName():
            return "declared in an `each` block"
        case TableDeclaration():
            return "a table"
    return "a keyword"
