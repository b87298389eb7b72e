"""A model's own names. Order is free, so each is checked when it is first needed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from locant.lang import syntax
from locant.lang.builtins import BUILTINS, builtin
from locant.lang.decisions import declare_decision, reference
from locant.lang.diagnostics import Span, did_you_mean
from locant.lang.expressions import ExpressionChecker
from locant.lang.inputs import declare_set, declare_table
from locant.lang.library import library
from locant.lang.maker import Maker
from locant.lang.meanings import CopiedName, Function, Meaning, Scope
from locant.lang.model import Decision, Each, Player
from locant.lang.nodes import Node, Op

_LIBRARY_SCOPE = Scope(in_library=True)
_OTHER_LANGUAGES = {
    "len": "use `count(…)`",
    "range": "write a range as `first..last`, with both ends included",
    "avg": "use `mean(…)`",
    "average": "use `mean(…)`",
    "distance": "use `dist(client, facilities)`",
    "pow": "write powers with `^`",
    "round": "use `floor(x + 0.5)`",
    "ln": "use `log(…)`",
    "infinity": "use `inf`",
}


@dataclass(eq=False)
class PendingBlock:
    """An `each` block, checked on demand like a name."""

    statement: syntax.EachBlock
    checked: Each | None = None
    own_copy: Node | None = None


@dataclass(eq=False)
class Entry:
    statement: syntax.Declaration
    player: Player
    block: PendingBlock | None
    decision: Decision | None = None


class Namespace:
    def __init__(self, make: Maker, settings: Mapping[str, syntax.Expression]) -> None:
        self.make = make
        self.checker = ExpressionChecker(make, self.resolve, self.knows)
        self.entries: dict[str, Entry] = {}
        self.excused: set[str] = set()
        """Words of statements that did not parse, and so may have declared them."""
        self.is_fragment = False
        """A file meant for `use` may leave names to the file that uses it."""
        self._settings = settings
        self._meanings: dict[Any, Meaning] = {}
        self._under_way: list[Entry | PendingBlock] = []

    def declare(self, entry: Entry) -> None:
        name = entry.statement.name
        if name.text in self.entries:
            first = self.entries[name.text].statement.name.span
            self.make.fail(f"`{name.text}` is declared twice", name.span, "rename one of them", (first, "first here"))
        else:
            self.entries[name.text] = entry

    def knows(self, name: str) -> bool:
        return name in self.entries or name in BUILTINS or name in library()

    def resolve(self, name: syntax.Name, scope: Scope) -> Meaning:
        entry = None if scope.in_library else self.entries.get(name.text)
        if entry is None:
            return self._outside(name, scope)
        if entry.block is None:
            return self._copy(entry, None, name.span)
        if entry.block in self._under_way:
            return self.make.fail("an `each` block cannot run over something declared inside it", name.span)
        each = self.each(entry.block)
        if scope.copy is not None and scope.copy[0] is each:
            return self._copy(entry, scope.copy[1], name.span)
        return CopiedName(name.text, each, lambda member: self._copy(entry, member, name.span))

    def _outside(self, name: syntax.Name, scope: Scope) -> Meaning:
        if (meaning := builtin(self.make, name.text, name.span)) is not None:
            return meaning
        if name.text in library():
            return self._meanings.setdefault(name.text, Function(library()[name.text], _LIBRARY_SCOPE))
        if name.text in self.excused or "use" in self.excused:
            return self.make.unknown(name.span)
        known = [*library(), *BUILTINS, *self.entries, *scope.names]
        help = _OTHER_LANGUAGES.get(name.text) or did_you_mean(name.text, known)
        if self.is_fragment and not name.span.source.name.startswith("--set"):
            self.make.warn(f"`{name.text}` must come from the model that uses this file", name.span)
            return self.make.unknown(name.span)
        return self.make.fail(f"unknown name `{name.text}`", name.span, help)

    def each(self, block: PendingBlock) -> Each:
        if block.checked is None:
            statement = block.statement
            self._under_way.append(block)
            over = self.make.items(self.checker.check(statement.over, Scope()))
            self._under_way.pop()
            over = self.make.fixed(over, statement.over.span, "the set of an `each` block")
            block.own_copy = self.make.variable(statement.variable.text, over, statement.variable.span)
            block.checked = Each(block.own_copy.data, over)
            self.make.model.blocks.append(block.checked)
        return block.checked

    def scope(self, block: PendingBlock | None, member: Node | None = None) -> Scope:
        if block is None:
            return Scope()
        each = self.each(block)
        member = member or block.own_copy
        assert member is not None
        return Scope({each.variable.name: member}, (each, member))

    def _copy(self, entry: Entry, member: Node | None, used_at: Span) -> Meaning:
        if entry.decision is not None:
            return reference(self.make, entry.decision, (member,) if member else (), used_at)
        if (entry, member) not in self._meanings:
            name = entry.statement.name
            if entry in self._under_way:
                return self.make.fail(
                    f"`{name.text}` is defined in terms of itself", used_at, None, (name.span, "here")
                )
            self._under_way.append(entry)
            try:
                self._meanings[entry, member] = self._define(entry, member, used_at)
            finally:
                self._under_way.pop()
        return self._meanings[entry, member]

    def _define(self, entry: Entry, member: Node | None, used_at: Span) -> Meaning:
        statement = entry.statement
        match statement:
            case syntax.Set():
                return declare_set(self.checker, statement)
            case syntax.TableStatement():
                return declare_table(self.checker, statement)
            case syntax.Def():
                return Function(statement, self.scope(entry.block, member))
            case syntax.Let():
                return self.checker.check(statement.value, self.scope(entry.block, member)).meaning
            case syntax.Param():
                return self._parameter(statement)
        each = self.each(entry.block) if entry.block else None
        entry.decision = declare_decision(self.checker, statement, entry.player, each, self.scope(entry.block))
        self.make.model.decisions.append(entry.decision)
        return self._copy(entry, member, used_at)

    def _parameter(self, statement: syntax.Param) -> Meaning:
        name = statement.name
        value = self._settings.get(name.text, statement.default)
        if value is None:
            self.make.model.unset[name.text] = name.span
            return self.make.unknown(name.span)
        meaning = self.checker.check(value, Scope()).meaning
        if not isinstance(meaning, Node):
            return meaning
        if isinstance(value, syntax.Name) and meaning.op is not Op.CONSTANT:
            # A `let` name picks one of the model's own expressions, whatever that depends on.
            named = self.entries.get(value.text)
            if name.text not in self._settings or named is None or named.decision is None:
                return meaning
        return self.make.fixed(meaning, value.span, "a parameter")
