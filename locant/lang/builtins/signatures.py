"""How a built-in's record is written, and the types that its parameters can have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from locant.lang.diagnostics import Span
from locant.lang.maker import Maker
from locant.lang.meanings import BY_NAME, Builtin, Meaning, Notation, ParameterType, Typed
from locant.lang.nodes import NUMBER, Kind, Node, Op, Type


@dataclass(frozen=True)
class Invocation:
    """One use of a built-in, with its arguments checked and in the order of the parameters."""

    make: Maker
    span: Span
    result: Type
    arguments: dict[str, Node]
    spans: dict[str, Span]

    def node(self, op: Op, *args: Node, data: object = None) -> Node:
        return self.make.node(op, args, self.result, self.span, data)


def makes(op: Op, data: object = None) -> Callable[[Invocation], Node]:
    """The usual expansion: one node over the arguments."""
    return lambda call: call.node(op, *call.arguments.values(), data=data)


def function(
    name: str,
    parameters: Mapping[str, ParameterType],
    meaning: str,
    expand: Callable[[Invocation], Meaning],
    *,
    optional: Mapping[str, ParameterType] | None = None,
    result: Type = NUMBER,
    is_variadic: bool = False,
    notation: Notation = BY_NAME,
) -> Builtin:
    """With `is_variadic`, several numbers can stand for the one list."""
    types = {**parameters, **(optional or {})}

    def checked(make: Maker, span: Span, given: Mapping[str, Typed]) -> Meaning:
        arguments = {title: type.check(make, given[title]) for title, type in types.items() if title in given}
        return expand(Invocation(make, span, result, arguments, {title: given[title].span for title in given}))

    return Builtin(name, meaning, checked, result, types, tuple(parameters), is_variadic, notation)


def constant(
    name: str, meaning: str, value: Callable[[Maker, Span], Meaning], result: Type | None = NUMBER, symbol: str = ""
) -> Builtin:
    return Builtin(name, meaning, lambda make, span, _: value(make, span), result, notation=Notation(symbol))


def _client(make: Maker, given: Typed) -> Node:
    return make.of_kind(given, Kind.MEMBER, "the client comes first, then the facilities")


def _clients(make: Maker, given: Typed) -> Node:
    return node if isinstance(node := given.meaning, Node) and node.type.is_set else _client(make, given)


def _corner(make: Maker, given: Typed) -> Node:
    is_list = isinstance(given.meaning, Node) and given.meaning.type.kind is Kind.LIST
    return make.numbers(given) if is_list else make.single(make.number(given))


def _corners(make: Maker, given: Typed) -> Node:
    if isinstance(node := given.meaning, Node) and node.type.element and node.type.element.kind is Kind.LIST:
        return make.mapped(node, lambda corner: make.numbers(Typed(corner, given.span)))
    return make.mismatch(given, "a list of corners", "write each corner as a list: `[[1, 0], [0, 1]]`")


A_NUMBER = ParameterType("a number", Maker.number)
A_TEXT = ParameterType("text", lambda make, given: make.of_kind(given, Kind.TEXT))
A_LIST = ParameterType("a set, list or generator", Maker.items)
NUMBERS = ParameterType("a list or generator of numbers", Maker.numbers)
A_CLIENT = ParameterType("a member of a set", _client, is_place=True)
CLIENTS = ParameterType("a member of a set, or a set", _clients, is_place=True)
A_SET = ParameterType("a set", Maker.members, is_place=True)
A_CORNER = ParameterType("a list of coordinates", _corner)
CORNERS = ParameterType("a list of corners", _corners)
