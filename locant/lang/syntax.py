"""The syntax tree: what was written, before any name has a meaning."""

from typing import NamedTuple

from locant.lang.diagnostics import Span


class Name(NamedTuple):
    span: Span
    text: str


class Number(NamedTuple):
    span: Span
    value: float


class Text(NamedTuple):
    span: Span
    value: str


class Unary(NamedTuple):
    span: Span
    operator: str
    operand: "Expression"


class Binary(NamedTuple):
    span: Span
    operator: str
    left: "Expression"
    right: "Expression"


class Comparison(NamedTuple):
    span: Span
    operands: tuple["Expression", ...]
    relations: tuple[str, ...]


class Conditional(NamedTuple):
    span: Span
    condition: "Expression"
    then: "Expression"
    otherwise: "Expression"


class Attribute(NamedTuple):
    span: Span
    owner: "Expression"
    name: Name


class Index(NamedTuple):
    span: Span
    owner: "Expression"
    keys: tuple["Expression", ...]


class Argument(NamedTuple):
    name: Name | None
    value: "Expression"


class Call(NamedTuple):
    span: Span
    function: "Expression"
    arguments: tuple[Argument, ...]


class List(NamedTuple):
    span: Span
    items: tuple["Expression", ...]


class Clause(NamedTuple):
    """`for variable in value`, or with no variable `if value`."""

    variable: Name | None
    value: "Expression"


class Generator(NamedTuple):
    span: Span
    element: "Expression"
    clauses: tuple[Clause, ...]


Expression = (
    Name | Number | Text | Unary | Binary | Comparison | Conditional | Attribute | Index | Call | List | Generator
)


class Option(NamedTuple):
    name: Name
    value: Expression


class Cardinality(NamedTuple):
    relation: str
    value: Expression


class Parameter(NamedTuple):
    name: Name
    default: Expression | None


class Use(NamedTuple):
    span: Span
    path: Text


class Param(NamedTuple):
    span: Span
    name: Name
    default: Expression | None


class Set(NamedTuple):
    span: Span
    name: Name
    kind: str
    path: Text | None
    options: tuple[Option, ...]


class TableStatement(NamedTuple):
    span: Span
    name: Name
    axes: tuple[Expression, ...]
    path: Text | None
    options: tuple[Option, ...]


class DistanceStatement(NamedTuple):
    span: Span
    metric: Expression


class Choose(NamedTuple):
    span: Span
    name: Name
    size: Cardinality | None
    pool: Expression
    options: tuple[Option, ...]


class Place(NamedTuple):
    span: Span
    name: Name
    size: Cardinality
    options: tuple[Option, ...]


class Assign(NamedTuple):
    span: Span
    name: Name
    clients: Expression
    facilities: Expression
    options: tuple[Option, ...]


class Var(NamedTuple):
    span: Span
    name: Name
    axes: tuple[Expression, ...]
    options: tuple[Option, ...]


class Link(NamedTuple):
    span: Span
    facilities: Expression
    graph: Expression
    reach: Expression


class Let(NamedTuple):
    span: Span
    name: Name
    value: Expression


class Def(NamedTuple):
    span: Span
    name: Name
    parameters: tuple[Parameter, ...]
    body: Expression


class Require(NamedTuple):
    span: Span
    condition: Expression


class ObjectiveStatement(NamedTuple):
    span: Span
    sense: str
    value: Expression
    is_tie_breaker: bool


class ReportStatement(NamedTuple):
    span: Span
    name: Name
    value: Expression


class PlayerBlock(NamedTuple):
    span: Span
    name: Name
    role: str
    body: list["Statement"]
    is_pessimistic: bool = False


class EachBlock(NamedTuple):
    span: Span
    variable: Name
    over: Expression
    body: list["Statement"]


class Broken(NamedTuple):
    """A statement that did not parse. Its words keep other statements from being blamed for the names it declares."""

    span: Span
    words: tuple[str, ...]
    body: list["Statement"]


Decision = Choose | Place | Assign | Var
Declaration = Param | Set | TableStatement | Let | Def | Decision
Statement = (
    Use
    | Declaration
    | DistanceStatement
    | Link
    | Require
    | ObjectiveStatement
    | ReportStatement
    | PlayerBlock
    | EachBlock
    | Broken
)
