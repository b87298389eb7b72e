"""The built-in names: their parameters, their types, and the nodes that they make."""

import math
from collections.abc import Callable
from functools import reduce

from locant.lang.diagnostics import Span
from locant.lang.maker import TRUTHS, Maker
from locant.lang.meanings import Builtin, Meaning, Typed, Word
from locant.lang.model import SetDeclaration
from locant.lang.nodes import METRIC, NUMBER, REGION, UNKNOWN, Kind, Node, Op, list_of
from locant.lang.operators import any_of

TIE_SHARES = {"lose": 0.0, "win": 1.0, "split": 0.5}
_NUMBERS = {"inf": math.inf, "true": 1.0, "false": 0.0}
_NORMS = {"euclidean": 2.0, "manhattan": 1.0, "chebyshev": math.inf}
_FUNCTIONS: dict[str, Builtin] = {}
Expand = Callable[..., Meaning]


def builtin_names() -> list[str]:
    return [*_FUNCTIONS, *_NUMBERS, *_NORMS, *TIE_SHARES, "connected"]


def builtin_function(name: str) -> Builtin | None:
    return _FUNCTIONS.get(name)


def builtin(make: Maker, name: str, span: Span) -> Meaning | None:
    if name in _NUMBERS:
        return make.constant(_NUMBERS[name], span)
    if name in _NORMS:
        return make.node(Op.METRIC, [make.constant(_NORMS[name], span)], METRIC, span, "lp")
    if name in TIE_SHARES or name == "connected":
        return Word(name)
    return _FUNCTIONS.get(name)


def _define(name: str, required: str, optional: str = "", is_variadic: bool = False) -> Callable[[Expand], Expand]:
    def register(expand: Expand) -> Expand:
        parameters = (*required.split(), *optional.split())
        _FUNCTIONS[name] = Builtin(name, parameters, len(required.split()), expand, is_variadic)
        return expand

    return register


def _define_elementwise(name: str) -> None:
    _define(name, "x")(lambda make, span, x: make.apply(name, [make.number(x)], span))


def _define_extreme(name: str, op: Op) -> None:
    @_define(name, "xs", is_variadic=True)
    def extreme(make: Maker, span: Span, *xs: Typed) -> Node:
        if len(xs) == 1:
            return make.node(op, [make.numbers(xs[0])], NUMBER, span)
        return make.node(op, [make.node(Op.LIST, [make.number(x) for x in xs], list_of(NUMBER), span)], NUMBER, span)


def _define_risk(name: str, op: Op) -> None:
    @_define(name, "xs level")
    def risk(make: Maker, span: Span, xs: Typed, level: Typed) -> Node:
        values = make.numbers(xs)
        probability = _probability(make, values, xs.span, name)
        share = make.fixed(make.number(level), level.span, "the level")
        return make.node(op, (values, make.mapped(values, lambda _: probability), share), NUMBER, span)


for _name in ("abs", "floor", "ceil", "sqrt", "exp", "log"):
    _define_elementwise(_name)
_define_extreme("min", Op.MIN)
_define_extreme("max", Op.MAX)
_define_risk("quantile", Op.QUANTILE)
_define_risk("cvar", Op.CVAR)


@_define("fail", "message")
def _fail(make: Maker, span: Span, message: Typed) -> Node:
    return make.node(Op.FAIL, [make.of_kind(message, Kind.TEXT)], NUMBER, span)


@_define("sum", "xs")
def _sum(make: Maker, span: Span, xs: Typed) -> Node:
    return make.node(Op.SUM, [make.numbers(xs)], NUMBER, span)


@_define("count", "xs")
def _count(make: Maker, span: Span, xs: Typed) -> Node:
    inner = items = make.items(xs)
    while inner.op in (Op.FOR, Op.WHEN):
        inner = inner.args[1]
    if inner is not items and inner.op is Op.LIST and inner.args[0].op in TRUTHS and xs.span.source is span.source:
        make.warn("`count` counts the false conditions too", span, "to count the true ones, use `sum`")
    return make.count(items, span)


@_define("any", "conditions")
def _any(make: Maker, span: Span, conditions: Typed) -> Node:
    return any_of(make, make.mapped(make.numbers(conditions), lambda x: make.truth(Typed(x, span))), span)


@_define("all", "conditions")
def _all(make: Maker, span: Span, conditions: Typed) -> Node:
    failures = make.mapped(make.numbers(conditions), lambda x: make.negation(make.truth(Typed(x, span)), span))
    return make.negation(any_of(make, failures, span), span)


@_define("ordered", "xs weights")
def _ordered(make: Maker, span: Span, xs: Typed, weights: Typed) -> Node:
    return make.node(Op.ORDERED, (make.numbers(xs), make.numbers(weights)), NUMBER, span)


@_define("expected", "xs")
def _expected(make: Maker, span: Span, xs: Typed) -> Node:
    values = make.numbers(xs)
    probability = _probability(make, values, xs.span, "expected")
    return make.node(Op.SUM, [make.mapped(values, lambda x: make.apply("*", (probability, x), span))], NUMBER, span)


def _probability(make: Maker, values: Node, span: Span, function: str) -> Node:
    """The probability of the scenario that the generator is at. Several loops over scenarios are independent."""
    chances = []
    while values.op in (Op.FOR, Op.WHEN):
        if values.op is Op.FOR:
            type = values.data.type
            if type == UNKNOWN:
                return make.unknown(span)
            if type.origins and all(isinstance(o, SetDeclaration) and o.kind == "scenarios" for o in type.origins):
                scenario = make.node(Op.VARIABLE, (), type, span, values.data)
                chances.append(make.node(Op.COLUMN, [scenario], NUMBER, span, ("probability", Kind.NUMBER)))
        values = values.args[1]
    if chances:
        return reduce(lambda a, b: make.apply("*", (a, b), span), chances)
    if values.type == UNKNOWN:
        return values
    help = f"declare `scenarios futures` and write `{function}(… for f in futures)`"
    return make.fail(f"`{function}` needs a generator that runs over scenarios", span, help)


@_define("best", "e")
def _best(make: Maker, span: Span, e: Typed) -> Node:
    value = make.number(e)
    for variable in value.free:
        if any(not decision.player.is_follower for decision in variable.decisions):
            message = f"`best` remakes the leader's decisions, but `{variable.name}` is already a result of them"
            return make.fail(message, span, "move the loop inside `best`, or loop over a declared set")
    return make.node(Op.BEST, [value], NUMBER, span)


@_define("dist", "client facilities")
def _dist(make: Maker, span: Span, client: Typed, facilities: Typed) -> Node:
    targets = make.members(facilities)
    if isinstance(client.meaning, Node) and client.meaning.type.is_set:
        each = make.for_all(client.meaning, lambda c: make.node(Op.DIST, (c, targets), NUMBER, span), span)
        return make.node(Op.MIN, [each], NUMBER, span)
    return make.node(Op.DIST, (_client(make, client), targets), NUMBER, span)


def _client(make: Maker, client: Typed) -> Node:
    return make.of_kind(client, Kind.MEMBER, "the client comes first, then the facilities")


def covered(make: Maker, span: Span, client: Node, facilities: Node, within: list[Node], times: Node) -> Node:
    return make.compare(make.node(Op.COVERING, (client, facilities, *within), NUMBER, span), ">=", times, span)


@_define("covered", "client facilities", "within times")
def _covered(
    make: Maker, span: Span, client: Typed, facilities: Typed, within: Typed | None, times: Typed | None
) -> Node:
    radius = [make.number(within)] if within else []
    least = make.number(times) if times else make.constant(1.0, span)
    return covered(make, span, _client(make, client), make.members(facilities), radius, least)


@_define("captured", "client facilities against", "ties")
def _captured(make: Maker, span: Span, client: Typed, facilities: Typed, against: Typed, ties: Typed | None) -> Node:
    rule = ties.meaning if ties else Word("lose")
    word = rule.text if isinstance(rule, Word) else rule.data if isinstance(rule, Node) else None
    if ties and word not in TIE_SHARES:
        return make.mismatch(ties, "`lose`, `win` or `split`")
    sides = (_client(make, client), make.members(facilities), make.members(against))
    return make.node(Op.CAPTURED, sides, NUMBER, span, TIE_SHARES[str(word)])


@_define("lp", "p")
def _lp(make: Maker, span: Span, p: Typed) -> Node:
    return make.node(Op.METRIC, [make.number(p)], METRIC, span, "lp")


@_define("great_circle", "", "radius")
def _great_circle(make: Maker, span: Span, radius: Typed | None) -> Node:
    return make.node(Op.METRIC, [make.number(radius)] if radius else [], METRIC, span, "great_circle")


def _points(make: Maker, corners: Typed) -> Node:
    if isinstance(node := corners.meaning, Node) and node.type.element and node.type.element.kind is Kind.LIST:
        return make.mapped(node, lambda corner: make.numbers(Typed(corner, corners.span)))
    return make.mismatch(corners, "a list of corners", "write each corner as a list: `[[1, 0], [0, 1]]`")


@_define("block", "corners")
def _block(make: Maker, span: Span, corners: Typed) -> Node:
    return make.node(Op.METRIC, [_points(make, corners)], METRIC, span, "block")


@_define("polygon", "corners")
def _polygon(make: Maker, span: Span, corners: Typed) -> Node:
    return make.node(Op.REGION, [_points(make, corners)], REGION, span, "polygon")


@_define("box", "low high")
def _box(make: Maker, span: Span, low: Typed, high: Typed) -> Node:
    def corner(given: Typed) -> Node:
        is_list = isinstance(given.meaning, Node) and given.meaning.type.kind is Kind.LIST
        return make.numbers(given) if is_list else make.single(make.number(given))

    return make.node(Op.REGION, (corner(low), corner(high)), REGION, span, "box")
