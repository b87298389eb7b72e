"""The types of operators, comparisons, columns and indexing."""

from locant.lang import syntax
from locant.lang.diagnostics import Span
from locant.lang.maker import Maker
from locant.lang.meanings import CopiedName, Indexed, Meaning, Scope, Typed
from locant.lang.model import Decision, SetDeclaration, TableDeclaration
from locant.lang.nodes import CELL, NUMBER, TEXT, UNKNOWN, Kind, Node, Op, Type, list_of

_IDS_ARE_TEXT = 'ids are text: write "7" in quotes'


def _kind(given: Typed) -> Kind | None:
    return given.meaning.type.kind if isinstance(given.meaning, Node) else None


def binary(make: Maker, operator: str, left: Typed, right: Typed, span: Span) -> Node:
    if operator in ("and", "or"):
        return make.node(Op.AND if operator == "and" else Op.OR, (make.truth(left), make.truth(right)), NUMBER, span)
    kinds = {_kind(left), _kind(right)}
    if operator in "+-" and Kind.UNKNOWN in kinds:
        return make.node(Op.UNKNOWN, (make.value(left), make.value(right)), UNKNOWN, span)
    if operator in "+-" and kinds <= {Kind.LIST, Kind.MEMBER}:
        return _combine_lists(make, operator, left, right, span)
    operands = (make.number(left), make.number(right))
    if operator == "..":
        return make.node(Op.RANGE, operands, list_of(NUMBER), span)
    return make.apply(operator, operands, span)


def _combine_lists(make: Maker, operator: str, left: Typed, right: Typed, span: Span) -> Node:
    operands, common = make.unified([Typed(make.items(side), side.span) for side in (left, right)])
    if common is None or common == UNKNOWN:
        return make.unknown(span)
    if operator == "+":
        return make.node(Op.UNION if common.is_set else Op.CONCATENATE, operands, common, span)
    if not common.is_set:
        return make.fail("`-` works on sets and on numbers, not on lists of numbers", span)
    return make.node(Op.DIFFERENCE, operands, operands[0].type, span)


def comparison(make: Maker, left: Typed, relation: str, right: Typed, span: Span) -> Node:
    if relation in ("in", "not in"):
        inside = _membership(make, left, right, span)
        return inside if relation == "in" else make.negation(inside, span)
    kinds = {_kind(left), _kind(right)}
    if Kind.UNKNOWN in kinds:
        return make.compare(make.value(left), relation, make.value(right), span)
    is_equality = relation in ("==", "!=")
    if is_equality and kinds == {Kind.MEMBER}:
        same = make.node(Op.SAME, (make.value(left), make.value(right)), NUMBER, span)
        return same if relation == "==" else make.negation(same, span)
    if is_equality and Kind.MEMBER in kinds and Kind.LIST not in kinds:
        return make.fail("a member can only be compared with another member", span, 'compare its id: `s.id == "7"`')
    if is_equality and Kind.TEXT in kinds:
        left_text, right_text = (make.of_kind(side, Kind.TEXT, _IDS_ARE_TEXT) for side in (left, right))
        return make.compare(left_text, relation, right_text, span)
    if is_equality and kinds == {Kind.CELL}:
        return make.compare(make.value(left), relation, make.value(right), span)
    if kinds == {Kind.LIST} and relation not in "<>":
        return _compare_sets(make, make.members(left), relation, make.members(right), span)
    return make.compare(make.number(left), relation, make.number(right), span)


def _compare_sets(make: Maker, left: Node, relation: str, right: Node, span: Span) -> Node:
    def within(part: Node, whole: Node) -> Node:
        rest = make.node(Op.DIFFERENCE, (part, whole), part.type, span)
        return make.compare(make.count(rest, span), "<=", make.constant(0.0, span), span)

    if relation in ("<=", ">="):
        return within(left, right) if relation == "<=" else within(right, left)
    equal = make.node(Op.AND, (within(left, right), within(right, left)), NUMBER, span)
    return equal if relation == "==" else make.negation(equal, span)


def _membership(make: Maker, item: Typed, collection: Typed, span: Span) -> Node:
    if _kind(item) is Kind.MEMBER:
        return make.node(Op.CONTAINS, (make.members(collection), make.value(item)), NUMBER, span)
    items = make.items(collection)
    if items.type.is_set and _kind(item) is Kind.NUMBER:
        return make.mismatch(item, "a member or its id", _IDS_ARE_TEXT)

    def matches(candidate: Node) -> Node:
        if items.type.is_set:
            candidate = make.node(Op.COLUMN, [candidate], TEXT, span, ("id", Kind.TEXT))
        return comparison(make, item, "==", Typed(candidate, collection.span), span)

    return any_of(make, make.mapped(items, matches), span)


def any_of(make: Maker, truths: Node, span: Span) -> Node:
    return make.compare(make.node(Op.SUM, [truths], NUMBER, span), ">=", make.constant(1.0, span), span)


def attribute(make: Maker, owner: Typed, name: syntax.Name, scope: Scope) -> Node:
    def column(member: Node) -> Node:
        type = TEXT if name.text == "id" else CELL
        return make.node(Op.COLUMN, [member], type, name.span, (name.text, type.kind))

    node = owner.meaning
    if not isinstance(node, Node) or not node.type.is_set or node.type.element is None:
        member = make.of_kind(owner, Kind.MEMBER)
        return member if member.type == UNKNOWN else column(member)
    if scope.own_member is not None and node.type.element.origins & scope.own_member.type.origins:
        return column(scope.own_member)
    return make.for_all(node, column, owner.span.to(name.span))


def index(make: Maker, owner: Typed, keys: list[Typed], span: Span) -> Meaning:
    meaning = owner.meaning
    if isinstance(meaning, CopiedName):
        copy = meaning.copy_for(_key(make, keys[0], meaning.block.over, meaning.name))
        return index(make, Typed(copy, span), keys[1:], span) if keys[1:] else copy
    if isinstance(meaning, TableDeclaration):
        axes = [set_node(make, axis, span) for axis in meaning.axes]
        return _lookup(make, Op.TABLE, meaning, (), axes, keys, span)
    if isinstance(meaning, Indexed):
        return _lookup(make, Op.VALUE, meaning.decision, meaning.copy, list(meaning.decision.axes), keys, span)
    if _kind(owner) is Kind.MEMBER and len(keys) == 1:
        title = keys[0].meaning
        if not isinstance(title, Node) or title.op is not Op.CONSTANT or title.type != TEXT:
            return make.mismatch(keys[0], "a column's name in quotes")
        return attribute(make, owner, syntax.Name(keys[0].span, title.data), Scope())
    if _kind(owner) is not Kind.LIST:
        return make.mismatch(owner, "a table, an indexed decision or a list")
    items = make.value(owner)
    if len(keys) != 1:
        return make.fail("a list takes one index", span)
    element = items.type.element or UNKNOWN
    if items.type.is_set and _kind(keys[0]) is not Kind.NUMBER:
        return make.node(Op.BY_ID, (items, make.of_kind(keys[0], Kind.TEXT)), element, span)
    if items.op is Op.SET and isinstance(keys[0].meaning, Node) and keys[0].meaning.op is Op.CONSTANT:
        return make.fail("a declared set is indexed by id", keys[0].span, _IDS_ARE_TEXT)
    return make.node(Op.ITEM, (items, make.number(keys[0])), element, span)


def set_node(make: Maker, declaration: SetDeclaration, span: Span) -> Node:
    member = Type(Kind.MEMBER, origins=frozenset([declaration]))
    return make.node(Op.SET, (), list_of(member), span, declaration)


def _lookup(
    make: Maker,
    op: Op,
    owner: TableDeclaration | Decision,
    copy: tuple[Node, ...],
    axes: list[Node],
    keys: list[Typed],
    span: Span,
) -> Node:
    if len(keys) != len(axes):
        takes = "1 index" if len(axes) == 1 else f"{len(axes)} indices"
        return make.fail(f"`{owner.name}` takes {takes}, not {len(keys)}", span, None, (owner.span, "declared here"))
    if len(keys) == 2 and not any(map(_may_hold, axes, keys)) and all(map(_may_hold, axes, keys[::-1])):
        swapped = f"write `{owner.name}[{keys[1].span.text}, {keys[0].span.text}]`"
        return make.fail(f"the indices of `{owner.name}` are the wrong way round", span, swapped)
    checked = [_key(make, key, axis, owner.name) for key, axis in zip(keys, axes)]
    return make.node(op, (*copy, *checked), NUMBER, span, owner)


def _may_hold(axis: Node, key: Typed) -> bool:
    element = axis.type.element
    return isinstance(key.meaning, Node) and element is not None and bool(key.meaning.type.origins & element.origins)


def _key(make: Maker, key: Typed, axis: Node, owner: str) -> Node:
    element = axis.type.element
    if element is None or element == UNKNOWN:
        return make.value(key)
    if element.kind is not Kind.MEMBER:
        return make.value(key) if element.kind is Kind.CELL else make.of_kind(key, element.kind)
    if _kind(key) in (Kind.TEXT, Kind.CELL):
        declared = [origin for origin in element.origins if isinstance(origin, SetDeclaration)]
        among = set_node(make, declared[0], key.span) if axis.decisions and len(declared) == 1 else axis
        return make.node(Op.BY_ID, (among, make.of_kind(key, Kind.TEXT)), element, key.span)
    if not _may_hold(axis, key):
        help = _IDS_ARE_TEXT if _kind(key) is Kind.NUMBER else None
        return make.mismatch(key, f"{element} as this index of `{owner}`", help)
    return make.value(key)
