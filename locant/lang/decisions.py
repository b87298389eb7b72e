"""Checks `choose`, `place`, `assign`, `var` and `link`, and states what each implies as plain requirements."""

from collections.abc import Iterator

from locant.lang import syntax
from locant.lang.builtins import as_metric
from locant.lang.builtins.spatial import covered
from locant.lang.diagnostics import Span
from locant.lang.expressions import ExpressionChecker
from locant.lang.maker import Maker
from locant.lang.meanings import Indexed, Meaning, Scope, Typed, Word
from locant.lang.model import Assignment, ChosenSet, Decision, Each, NumberVar, PlacedSet, Player
from locant.lang.nodes import NUMBER, UNKNOWN, Kind, Node, Op, Type, list_of
from locant.lang.options import OPTIONS, Options

_KINDS: dict[type, type[Decision]] = {
    syntax.Choose: ChosenSet,
    syntax.Place: PlacedSet,
    syntax.Assign: Assignment,
    syntax.Var: NumberVar,
}


def declare_decision(
    checker: ExpressionChecker, statement: syntax.Decision, player: Player, each: Each | None, scope: Scope
) -> Decision:
    make, decision = checker.make, _KINDS[type(statement)](statement.name.text, statement.span, player, each)
    options = Options(checker, decision.keyword, statement.options)
    if isinstance(statement, syntax.Assign):
        sides = (statement.clients, statement.facilities)
        decision.axes = tuple(make.members(checker.check(side, scope)) for side in sides)
        decision.flags = options.flags(*OPTIONS[decision.keyword])
    elif isinstance(statement, syntax.Var):
        decision.axes = tuple(make.items(checker.check(axis, scope)) for axis in statement.axes)
        decision.flags = options.flags("integer")
        _check_bounds(checker, decision, options, scope)
    else:
        if isinstance(statement, syntax.Choose):
            decision.axes = (make.members(checker.check(statement.pool, scope)),)
        if statement.size is not None:
            relation, value = statement.size
            size = make.number(checker.check(value, scope))
            if isinstance(decision, PlacedSet):
                size = make.fixed(size, value.span, "the number of placed facilities")
                if relation == ">=":
                    make.fail("`place` needs an upper limit", statement.span, "write `place n` or `place at most n`")
            decision.size = (relation, size, value.span)
        _check_facility_options(checker, decision, options, scope)
    return decision


def _own_member_scope(make: Maker, decision: Decision, scope: Scope) -> Scope:
    """Where `sites.reach` means the column of the site at hand."""
    if not decision.axes or not decision.axes[0].type.is_set:
        return scope
    member = make.variable("site", decision.axes[0], decision.span)
    decision.member = member.data
    return Scope(scope.names, scope.copy, own_member=member)


def _check_bounds(checker: ExpressionChecker, decision: Decision, options: Options, scope: Scope) -> None:
    make = checker.make
    scope = _own_member_scope(make, decision, scope)
    for name in ("min", "max"):
        if given := options.get(name, scope):
            decision.options[name] = make.fixed(make.number(given), given.span, f"`{name}`")
    for axis in decision.axes:
        if not axis.type.is_set:
            make.fixed(axis, decision.span, "a list of indices")


def _check_facility_options(checker: ExpressionChecker, decision: Decision, options: Options, scope: Scope) -> None:
    make = checker.make
    if given := options.get("radius", _own_member_scope(make, decision, scope)):
        is_list = isinstance(given.meaning, Node) and given.meaning.type.kind is Kind.LIST
        if is_list and isinstance(decision, ChosenSet):
            help = "for a radius by client, write `covered(t, F, within = t.reach)`"
            make.fail("a radius is a number, or a column of the set chosen from", given.span, help)
        radius = make.numbers(given) if is_list else make.number(given)
        decision.options["radius"] = make.fixed(radius, given.span, "a radius")
    if given := options.get("distance", scope):
        decision.options["distance"] = as_metric(make, given)
    if given := options.get("region", scope):
        region = make.of_kind(given, Kind.REGION, "use `box(low, high)` or `polygon([…])`")
        decision.options["region"] = make.fixed(region, given.span, "a region")


def reference(make: Maker, decision: Decision, copy: tuple[Node, ...], span: Span) -> Meaning:
    if isinstance(decision, ChosenSet):
        return make.node(Op.FACILITIES, copy, decision.axes[0].type, span, decision)
    if isinstance(decision, PlacedSet):
        return make.node(Op.FACILITIES, copy, list_of(Type(Kind.MEMBER, origins=frozenset([decision]))), span, decision)
    return Indexed(decision, copy) if decision.axes else make.node(Op.VALUE, copy, NUMBER, span, decision)


def implied_truths(make: Maker, decision: Decision, copy: tuple[Node, ...]) -> Iterator[Node]:
    span = decision.span
    own = reference(make, decision, copy, span)
    if any(axis.type == UNKNOWN for axis in decision.axes):
        return
    if isinstance(decision, Assignment):
        yield from _assignment_truths(make, decision, copy)
    elif not isinstance(decision, NumberVar) and isinstance(own, Node):
        if decision.size is not None:
            yield make.single(make.compare(make.count(own, span), decision.size[0], decision.size[1], span))
        if isinstance(decision, ChosenSet) and decision.axes[0].decisions:
            yield make.for_all(own, lambda s: make.node(Op.CONTAINS, (decision.axes[0], s), NUMBER, span), span)
        if "region" in decision.options:
            yield make.single(make.node(Op.INSIDE, (own, decision.options["region"]), NUMBER, span))


def _assignment_truths(make: Maker, decision: Decision, copy: tuple[Node, ...]) -> Iterator[Node]:
    span = decision.span
    clients, facilities = (make.node(Op.UNION, [axis], axis.type, span) for axis in decision.axes)
    client, facility = make.variable("client", clients, span), make.variable("facility", facilities, span)
    zero, one = make.constant(0.0, span), make.constant(1.0, span)
    share = make.node(Op.VALUE, (*copy, client, facility), NUMBER, span, decision)
    in_reach = covered(make, span, client, make.single(facility), [], one)

    def over_servers(value: Node) -> Node:
        return make.loop(facility, facilities, make.when(in_reach, make.single(value), span), span)

    def for_clients(value: Node) -> Node:
        return make.loop(client, clients, value, span)

    served = make.node(Op.SUM, [over_servers(share)], NUMBER, span)
    yield for_clients(make.single(make.compare(served, "<=" if "optional" in decision.flags else "==", one, span)))
    all_served = make.node(Op.SUM, [for_clients(make.single(served))], NUMBER, span)
    yield make.single(make.compare(make.node(Op.SHARES, copy, NUMBER, span, decision), "==", all_served, span))
    if "nearest" in decision.flags:
        distance = make.node(Op.DIST, (client, make.single(facility)), NUMBER, span)
        farther = make.compare(distance, ">", make.node(Op.MIN, [over_servers(distance)], NUMBER, span), span)
        yield for_clients(over_servers(make.compare(make.apply("*", (farther, share), span), "<=", zero, span)))


def link_truths(checker: ExpressionChecker, statement: syntax.Link, scope: Scope) -> Node:
    make, span = checker.make, statement.span
    facilities = make.members(checker.check(statement.facilities, scope))
    reach = make.fixed(make.number(checker.check(statement.reach, scope)), statement.reach.span, "a link's reach")
    graph = checker.check(statement.graph, scope)
    if graph.meaning == Word("connected"):
        return make.single(make.node(Op.CONNECTED, (facilities, reach), NUMBER, span))
    size = make.count(facilities, span)
    positions = make.node(Op.RANGE, (make.constant(1.0, span), size), list_of(NUMBER), span)
    j, k = make.variable("j", positions, span), make.variable("k", positions, span)
    linked = checker.call(graph, [(None, Typed(number, graph.span)) for number in (j, k, size)], graph.span)
    if isinstance(linked, Node) and linked.op is Op.CONSTANT and linked.data:
        a, b = make.variable("a", facilities, span), make.variable("b", facilities, span)
        differ = make.negation(make.node(Op.SAME, (a, b), NUMBER, span), span)
        near = make.compare(make.node(Op.DIST, (a, make.single(b)), NUMBER, span), "<=", reach, span)
        return make.loop(
            a, facilities, make.loop(b, facilities, make.when(differ, make.single(near), span), span), span
        )
    if any(isinstance(decision, ChosenSet) for decision in facilities.decisions):
        message = "chosen facilities have no order, so this graph has no meaning for them"
        return make.single(make.fail(message, graph.span, "link them as `connected` or `complete`, or `place` them"))
    a, b = (make.node(Op.ITEM, (facilities, at), facilities.type.element or UNKNOWN, span) for at in (j, k))
    near = make.compare(make.node(Op.DIST, (a, make.single(b)), NUMBER, span), "<=", reach, span)
    body = make.when(make.truth(Typed(linked, graph.span)), make.single(near), span)
    return make.loop(
        j, positions, make.loop(k, positions, make.when(make.compare(j, "<", k, span), body, span), span), span
    )
