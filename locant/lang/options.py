"""The `with` options of a statement."""

import re
from collections.abc import Sequence

from locant.lang import syntax
from locant.lang.diagnostics import suggest
from locant.lang.expressions import ExpressionChecker
from locant.lang.meanings import Scope, Typed
from locant.lang.nodes import Kind, Node, Op
from locant.lang.reading import COLUMN_OPTIONS, READING_OPTIONS, ReadingOptions, reading_option

OPTIONS = {
    **{kind: (*columns, *READING_OPTIONS) for kind, columns in COLUMN_OPTIONS.items()},
    "network": (*COLUMN_OPTIONS["network"], "directed", "nodes", *READING_OPTIONS),
    "table": ("keys", "value", "default", *READING_OPTIONS),
    "choose": ("radius", "distance"),
    "place": ("radius", "distance", "region"),
    "assign": ("optional", "split", "nearest"),
    "var": ("min", "max", "integer"),
}


class Options:
    def __init__(self, checker: ExpressionChecker, statement: str, options: Sequence[syntax.Option]) -> None:
        known = OPTIONS[statement]
        self._checker, self._make = checker, checker.make
        self.given: dict[str, syntax.Expression] = {}
        for name, value in options:
            if name.text in self.given:
                self._make.fail(f"`{name.text}` is given twice", name.span)
            elif name.text in known or ("x1" in known and re.fullmatch(r"x[1-9]\d*", name.text)):
                self.given[name.text] = value
            else:
                help = suggest(name.text, known, "options")
                self._make.fail(f"`{statement}` has no option `{name.text}`", name.span, help)

    def get(self, name: str, scope: Scope | None = None) -> Typed | None:
        return self._checker.check(self.given[name], scope or Scope()) if name in self.given else None

    def literal(self, name: str, kind: Kind) -> str | float | None:
        """An option that is needed before any data is read."""
        value = self.given.get(name)
        if isinstance(value, syntax.Name) and kind is Kind.TEXT and not self._checker.knows(value.text):
            self._make.fail("a column's name goes in quotes", value.span, f'write `{name} = "{value.text}"`')
            return None
        given = self.get(name)
        return self._literal(self._make.of_kind(given, kind), given) if given else None

    def _literal(self, node: Node, given: Typed) -> str | float | None:
        if node.op is not Op.CONSTANT and node.type.kind is not Kind.UNKNOWN:
            self._make.fail("this option takes a plain value, not a computed one", given.span)
        return node.data if node.op is Op.CONSTANT else None

    def text(self, name: str) -> str | None:
        value = self.literal(name, Kind.TEXT)
        return None if value is None else str(value)

    def number(self, name: str) -> float | None:
        value = self.literal(name, Kind.NUMBER)
        return None if value is None else float(value)

    def flags(self, *names: str) -> frozenset[str]:
        return frozenset(name for name in names if self.number(name))

    def reading(self) -> ReadingOptions:
        values = {}
        for name in filter(self.given.__contains__, READING_OPTIONS):
            value = self.given[name]
            if isinstance(value, syntax.Name) and not self._checker.knows(value.text):
                self._make.fail("this goes in quotes", value.span, f'write `{name} = "{value.text}"`')
                continue
            given = self._checker.check(value, Scope())
            if (plain := self._literal(self._make.value(given), given)) is not None:
                try:
                    values[name] = reading_option(name, plain if isinstance(plain, str) else f"{plain:.15g}")
                except ValueError as error:
                    self._make.fail(str(error), value.span)
        return ReadingOptions(**values)

    def two_texts(self, name: str) -> tuple[str, str] | None:
        given = self.get(name)
        if given is None:
            return None
        node = self._make.value(given)
        if node.op is Op.LIST and [isinstance(item.data, str) and item.op is Op.CONSTANT for item in node.args] == [
            1,
            1,
        ]:
            return node.args[0].data, node.args[1].data
        if node.type.kind is not Kind.UNKNOWN:
            self._make.fail(f"`{name}` names two columns", given.span, f'write `{name} = ["client", "site"]`')
        return None
