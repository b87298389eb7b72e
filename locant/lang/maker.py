"""Makes nodes, converts between types, and gathers the faults found on the way."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.meanings import Builtin, CopiedName, Function, Indexed, Typed, describe
from locant.lang.model import CheckedModel, Decision, PlacedSet, TableDeclaration
from locant.lang.nodes import (
    CONTINUOUS,
    EXACT,
    NUMBER,
    PLACED,
    TEXT,
    UNKNOWN,
    Kind,
    Node,
    Op,
    Tolerance,
    Type,
    Variable,
    list_of,
)
from locant.lang.sameness import shape_of

TRUTHS = (Op.COMPARE, Op.AND, Op.OR, Op.NOT, Op.CONTAINS, Op.SAME, Op.CONNECTED, Op.INSIDE)
_DEEPEST = 120
"""Every later stage recurses over nodes, and Python's stack is short."""
_MOST_JOINED = 100_000
_MOST_REMARKS = 200


class TooLarge(Exception):
    """Ends the checking of a model. Its arguments are a message and perhaps help."""


class Maker:
    def __init__(self, model: CheckedModel) -> None:
        self.model = model
        self._made: dict[Hashable, Node] = {}
        self._shapes: dict[Hashable, int] = {}
        self._calls: list[Span] = []
        self._joined: dict[Node, int] = {}

    @contextmanager
    def calling(self, call: Span) -> Iterator[None]:
        self._calls.append(call)
        try:
            yield
        finally:
            self._calls.pop()

    def _users_span(self, span: Span) -> Span:
        """Whatever goes wrong inside the library is shown at the user's call."""
        return next((s for s in (span, *reversed(self._calls)) if not s.source.is_library), span)

    def fail(self, message: str, span: Span, help: str | None = None, *notes: tuple[Span, str]) -> Node:
        self._stop_if_many(self.model.faults)
        shown = self._users_span(span)
        if shown is not span:
            message, help = f"in this call, {message}", None
        elif self._calls and not self._calls[0].source.is_library:
            notes = (*notes, (self._calls[0], "in this call"))
        # A function's body is checked at each call, and a library's at many spans under one call.
        if not any(f.span == shown and (f.message == message or shown is not span) for f in self.model.faults):
            self.model.faults.append(Diagnostic(message, shown, help, notes))
        return self.unknown(span)

    def warn(self, message: str, span: Span, help: str | None = None) -> None:
        self._stop_if_many(self.model.warnings)
        warning = Diagnostic(message, span, help, severity="warning")
        if not span.source.is_library and warning not in self.model.warnings:
            self.model.warnings.append(warning)

    @staticmethod
    def _stop_if_many(remarks: list[Diagnostic]) -> None:
        if len(remarks) >= _MOST_REMARKS:
            raise TooLarge(f"too many {remarks[0].severity}s, so the rest is not checked")

    def unknown(self, span: Span) -> Node:
        return Node(Op.UNKNOWN, (), None, UNKNOWN, span)

    def node(self, op: Op, args: Sequence[Node], type: Type, span: Span, data: Any = None) -> Node:
        """Equal expressions are one node, so they are evaluated and encoded once."""
        key = (op, args[0], shape_of(args[1], (data,), self._shapes)) if op is Op.FOR else (op, *args, data, type)
        if key not in self._made:
            if any(arg.depth >= _DEEPEST for arg in args):
                raise RecursionError
            self._made[key] = Node(op, tuple(args), data, type, self._users_span(span))
            if type.kind is Kind.LIST:
                self._count_joined(self._made[key])
        return self._made[key]

    def _count_joined(self, node: Node) -> None:
        """A list that names another twice is twice its size, which a few lines can repeat beyond any memory."""
        if parts := [self._joined.get(arg, 0) for arg in node.args if arg.type.kind is Kind.LIST]:
            self._joined[node] = 1 + (max(parts) if node.op is Op.FOR else sum(parts))
            if self._joined[node] > _MOST_JOINED:
                message = f"written out, this joins more lists than the limit of {_MOST_JOINED:,}"
                raise TooLarge(message, "gather its parts in a loop")

    def constant(self, value: float | str, span: Span) -> Node:
        return self.node(Op.CONSTANT, (), TEXT if isinstance(value, str) else NUMBER, span, value)

    def apply(self, function: str, args: Sequence[Node], span: Span) -> Node:
        if function == "negate" and args[0].op is Op.CONSTANT:
            return self.constant(0.0 - args[0].data, span)
        return self.node(Op.APPLY, args, NUMBER, span, function)

    def compare(self, left: Node, relation: str, right: Node, span: Span) -> Node:
        kinds = {type(decision) for decision in left.decisions | right.decisions if decision.is_continuous}
        tolerance = EXACT if not kinds else PLACED if kinds == {PlacedSet} else CONTINUOUS
        if left.type.kind in (Kind.TEXT, Kind.CELL):
            tolerance = Tolerance(0.0)
        return self.node(Op.COMPARE, (left, right), NUMBER, span, (relation, tolerance))

    def negation(self, truth: Node, span: Span) -> Node:
        return truth.args[0] if truth.op is Op.NOT else self.node(Op.NOT, [truth], NUMBER, span)

    def count(self, items: Node, span: Span) -> Node:
        return self.node(Op.COUNT, [items], NUMBER, span)

    def single(self, item: Node) -> Node:
        return self.node(Op.LIST, [item], list_of(item.type), item.span)

    def variable(self, name: str, over: Node, span: Span) -> Node:
        element = over.type.element or UNKNOWN
        placed = frozenset(origin for origin in element.origins if isinstance(origin, Decision))
        variable = Variable(name, element, placed if element.kind is Kind.MEMBER else over.decisions)
        return self.node(Op.VARIABLE, (), element, span, variable)

    def loop(self, variable: Node, over: Node, body: Node, span: Span) -> Node:
        return self.node(Op.FOR, (over, body), body.type, span, variable.data)

    def when(self, condition: Node, body: Node, span: Span) -> Node:
        return self.node(Op.WHEN, (condition, body), body.type, span)

    def for_all(self, over: Node, body: Callable[[Node], Node], span: Span) -> Node:
        """`[body(x) for x in over]`."""
        variable = self.variable("item", over, span)
        return self.loop(variable, over, self.single(body(variable)), span)

    def mapped(self, items: Node, change: Callable[[Node], Node]) -> Node:
        """The list with each element changed, inside its own loops where it is a generator."""
        if items.op in (Op.FOR, Op.WHEN):
            body = self.mapped(items.args[1], change)
            return self.node(items.op, (items.args[0], body), body.type, items.span, items.data)
        if items.op is Op.LIST:
            changed = [change(item) for item in items.args]
            return self.node(Op.LIST, changed, list_of(changed[0].type if changed else None), items.span)
        return self.for_all(items, change, items.span)

    def cell_as(self, cell: Node, kind: Kind) -> Node:
        if cell.type.kind is not Kind.CELL:
            return cell
        if cell.op is Op.COLUMN:
            return self.node(Op.COLUMN, cell.args, Type(kind), cell.span, (cell.data[0], kind))
        if cell.op is Op.IF:
            branches = (self.cell_as(branch, kind) for branch in cell.args[1:])
            return self.node(Op.IF, (cell.args[0], *branches), Type(kind), cell.span)
        if cell.op is Op.ITEM:
            items = self.mapped(cell.args[0], lambda item: self.cell_as(item, kind))
            return self.node(Op.ITEM, (items, cell.args[1]), Type(kind), cell.span)
        return self.node(Op.CONVERT, [cell], Type(kind), cell.span, kind)

    def mismatch(self, given: Typed, wanted: str, help: str | None = None) -> Node:
        meaning, span = given
        if isinstance(meaning, Node) and meaning.type == UNKNOWN:
            return meaning
        subject = f"`{span.text}`" if len(span.text) <= 30 and "\n" not in span.text else "this"
        if isinstance(meaning, CopiedName):
            help = f"say whose copy you mean: `{meaning.name}[{meaning.block.variable.name}]`"
        elif isinstance(meaning, Indexed | TableDeclaration):
            help = f"give its indices: `{span.text}[…]`"
        elif isinstance(meaning, Function | Builtin):
            help = f"call it: `{span.text}(…)`"
        return self.fail(f"expected {wanted}, but {subject} is {describe(meaning)}", span, help)

    def value(self, given: Typed) -> Node:
        return given.meaning if isinstance(given.meaning, Node) else self.mismatch(given, "a value")

    def item(self, given: Typed) -> Node:
        node = self.value(given)
        if node.type.kind in (Kind.METRIC, Kind.REGION):
            return self.fail(f"{node.type} cannot stand in a list", given.span, "choose with `a if condition else b`")
        return node

    def of_kind(self, given: Typed, kind: Kind, help: str | None = None) -> Node:
        if isinstance(node := given.meaning, Node):
            node = self.cell_as(node, kind) if kind in (Kind.NUMBER, Kind.TEXT) else node
            if node.type.kind is kind:
                return node
        return self.mismatch(given, kind.value, help)

    def number(self, given: Typed) -> Node:
        help = None
        if isinstance(node := given.meaning, Node):
            if node.type.kind is Kind.LIST:
                help = "for its size, use `count(…)`" if node.type.is_set else "add it up with `sum(…)`"
            elif node.type.kind is Kind.MEMBER:
                help = f"name one of its columns, as in `{given.span.text}.demand`"
        return self.of_kind(given, Kind.NUMBER, help)

    def truth(self, given: Typed) -> Node:
        node = self.number(given)
        return node if node.op in TRUTHS else self.compare(node, "!=", self.constant(0.0, given.span), given.span)

    def items(self, given: Typed) -> Node:
        if isinstance(node := given.meaning, Node):
            if node.type.kind is Kind.MEMBER:
                return self.single(node)
            if node.type.kind is Kind.LIST:
                return node
        return self.mismatch(given, "a set or a list")

    def numbers(self, given: Typed) -> Node:
        help = None
        if isinstance(node := given.meaning, Node) and node.type.kind is Kind.LIST:
            kind = node.type.element.kind if node.type.element else Kind.NUMBER
            if kind in (Kind.NUMBER, Kind.UNKNOWN):
                return node
            if kind is Kind.CELL:
                return self.mapped(node, lambda cell: self.cell_as(cell, Kind.NUMBER))
            help = "take a number from each member, as in `s.cost for s in …`" if node.type.is_set else None
        return self.mismatch(given, "a list of numbers", help)

    def members(self, given: Typed) -> Node:
        if isinstance(node := given.meaning, Node):
            if node.type.kind is Kind.MEMBER:
                return self.single(node)
            if node.type.is_set or node.type in (list_of(None), list_of(UNKNOWN)):
                return node
        return self.mismatch(given, "a set")

    def fixed(self, node: Node, span: Span, what: str) -> Node:
        """The node, if it is known before anything is decided."""
        if node.decisions or node.uses_best:
            cause = f"the decision `{min(d.name for d in node.decisions)}`" if node.decisions else "`best`"
            return self.fail(f"{what} cannot depend on {cause}", span)
        return node

    def unified(self, given: Sequence[Typed]) -> tuple[list[Node], Type | None]:
        """Values that must be of one type, such as a list's items, converted to it."""
        nodes = [self.value(item) for item in given]
        common = nodes[0].type if nodes else None
        for node, item in zip(nodes[1:], given[1:]):
            joined = _join(common, node.type)
            if joined is None:
                self.mismatch(item, f"{common}, like the one before it")
            common = joined or UNKNOWN
        return [self._converted(node, common) for node in nodes], common

    def _converted(self, node: Node, type: Type | None) -> Node:
        if type is None or node.type == type:
            return node
        if type.kind in (Kind.NUMBER, Kind.TEXT):
            return self.cell_as(node, type.kind)
        if type.kind is Kind.LIST and node.type.kind is Kind.MEMBER:
            return self.single(node)
        if type.kind is Kind.LIST and node.type.element is not None and not type.is_set:
            return self.mapped(node, lambda item: self._converted(item, type.element))
        return node


def _join(a: Type | None, b: Type | None) -> Type | None:
    if a is None or b is None or a == b:
        return a or b
    kinds = {a.kind, b.kind}
    if Kind.UNKNOWN in kinds:
        return UNKNOWN
    if kinds in ({Kind.CELL, Kind.NUMBER}, {Kind.CELL, Kind.TEXT}):
        return b if a.kind is Kind.CELL else a
    if kinds == {Kind.MEMBER}:
        return Type(Kind.MEMBER, origins=a.origins | b.origins)
    if kinds <= {Kind.LIST, Kind.MEMBER}:
        elements = [t if t.kind is Kind.MEMBER else t.element for t in (a, b)]
        if Kind.MEMBER in kinds and any(e is not None and e.kind is not Kind.MEMBER for e in elements):
            return None
        element = _join(*elements)
        return list_of(element) if element else None
    return None
