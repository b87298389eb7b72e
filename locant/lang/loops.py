"""Takes loops and products apart, and puts them together again."""

from collections.abc import Iterable, Sequence
from functools import reduce

from locant.lang.diagnostics import Span
from locant.lang.maker import Maker
from locant.lang.nodes import NUMBER, Node, Op, Variable, list_of


def operands(node: Node, op: Op, data: object = None) -> list[Node]:
    """Of nested uses of one operator, from left to right."""
    if node.op is op and node.data == data:
        return [operand for arg in node.args for operand in operands(arg, op, data)]
    return [node]


def factors(node: Node) -> list[Node]:
    return [factor for factor in operands(node, Op.APPLY, "*") if not is_constant(factor, 1.0)]


def product(make: Maker, numbers: Iterable[Node], span: Span) -> Node:
    numbers = [number for number in numbers if not is_constant(number, 1.0)] or [make.constant(1.0, span)]
    return reduce(lambda a, b: make.apply("*", (a, b), span), numbers)


def is_constant(node: Node, value: float) -> bool:
    return node.op is Op.CONSTANT and bool(node.data == value)


def only_item(items: Node) -> Node | None:
    return items.args[0] if items.op is Op.LIST and len(items.args) == 1 else None


def names(node: Node | None, variable: Variable) -> bool:
    return node is not None and node.op is Op.VARIABLE and node.data is variable


def filters(loop: Node) -> tuple[list[Node], Node]:
    """A loop's conditions, in the order in which they are tried, and what it lists where they hold."""
    conditions: list[Node] = []
    body = loop.args[1]
    while body.op is Op.WHEN:
        conditions, body = conditions + operands(body.args[0], Op.AND), body.args[1]
    return conditions, body


def reading(make: Maker, variable: Variable, span: Span) -> Node:
    return make.node(Op.VARIABLE, (), variable.type, span, variable)


def filtered(make: Maker, variable: Node, over: Node, conditions: Sequence[Node], body: Node | None = None) -> Node:
    """`[body for variable in over if conditions]`. Without a body, those items of `over` themselves."""
    if not conditions and (body is None or only_item(body) is variable):
        return over
    body = body or make.node(Op.LIST, [variable], list_of(variable.type), variable.span)
    for condition in reversed(conditions):
        body = make.when(condition, body, condition.span)
    return make.loop(variable, over, body, body.span)


def total(make: Maker, items: Node, span: Span) -> Node:
    return only_item(items) or make.node(Op.SUM, [items], NUMBER, span)


def has_no_repeats(items: Node) -> bool:
    if items.op is Op.FOR:
        return names(only_item(filters(items)[1]), items.data) and has_no_repeats(items.args[0])
    return items.op in (Op.SET, Op.FACILITIES, Op.UNION, Op.DIFFERENCE, Op.RANGE)
