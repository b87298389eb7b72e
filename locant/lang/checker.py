"""Checks a whole model: who owns what, and that the parts make one problem."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.builtins import as_metric
from locant.lang.decisions import implied_truths, link_truths
from locant.lang.diagnostics import Diagnostic, Span, did_you_mean
from locant.lang.keywords import STATEMENT_WORDS
from locant.lang.loader import Parsed
from locant.lang.maker import Maker, TooLarge
from locant.lang.meanings import Function, Meaning, Typed
from locant.lang.model import CheckedModel, Decision, Objective, Player, Report, Requirement
from locant.lang.names import Entry, Namespace, PendingBlock
from locant.lang.nodes import Kind, Node
from locant.lang.players import check_players

_ONLY_AT_TOP = (syntax.Param, syntax.Set, syntax.TableStatement, syntax.DistanceStatement)


class ScopedStatement(NamedTuple):
    statement: syntax.Statement
    player: Player
    block: PendingBlock | None


def check_model(parsed: Parsed, settings: Mapping[str, syntax.Expression]) -> CheckedModel:
    """Never raises: the faults found are in the result."""
    model = CheckedModel(
        parsed.source.name, Player("leader", None), faults=list(parsed.faults), warnings=list(parsed.warnings)
    )
    try:
        _Checker(model, settings).run(parsed.statements)
    except TooLarge as error:
        model.faults.append(Diagnostic(error.args[0], None, *error.args[1:]))
    files = {fault.span.source: None for fault in model.faults if fault.span}
    model.faults.sort(key=lambda f: (list(files).index(f.span.source), f.span.start) if f.span else (0, 0))
    return model


class _Checker:
    def __init__(self, model: CheckedModel, settings: Mapping[str, syntax.Expression]) -> None:
        self.model = model
        self.make = Maker(model)
        self.names = Namespace(self.make, settings)
        self.check = self.names.checker.check
        self.follower_blocks: dict[Player, PendingBlock] = {}
        self.metric_span: Span | None = None
        self.report_spans: dict[str, Span] = {}

    def run(self, statements: list[syntax.Statement]) -> None:
        placed = list(self._place(statements, self.model.leader, None))
        self.names.is_fragment = not any(
            isinstance(p.statement, syntax.Decision | syntax.ObjectiveStatement) for p in placed
        )
        for statement, player, block in placed:
            if isinstance(statement, syntax.Declaration):
                self.names.declare(Entry(statement, player, block))
        # Tie-breakers go last, so that `then` may stand above the objective that it follows.
        for item in sorted(
            placed, key=lambda p: isinstance(p.statement, syntax.ObjectiveStatement) and p.statement.is_tie_breaker
        ):
            try:
                if item.player in self.follower_blocks:
                    item.player.each = self.names.each(self.follower_blocks[item.player])
                self._statement(*item)
            except RecursionError:
                # Whatever builds on it would fail alike, so stop here.
                self.make.fail("this is nested too deeply", item.statement.span, "gather its parts in a list or a loop")
                return
            except TooLarge as error:
                self.model.faults.append(Diagnostic(error.args[0], item.statement.span, *error.args[1:]))
                return
        if not self.names.excused:
            check_players(self.make)

    def _place(
        self, statements: list[syntax.Statement], player: Player, block: PendingBlock | None
    ) -> Iterator[ScopedStatement]:
        for statement in statements:
            if isinstance(statement, syntax.Broken):
                self._excuse(statement)
            elif isinstance(statement, syntax.PlayerBlock):
                yield from self._place(statement.body, self._player(statement, player, block), block)
            elif isinstance(statement, syntax.EachBlock):
                if block is not None:
                    self.make.fail("an `each` block cannot stand inside another", statement.span)
                    self._excuse(syntax.Broken(statement.span, (statement.variable.text,), statement.body))
                    continue
                inner = PendingBlock(statement)
                yield ScopedStatement(statement, player, inner)
                yield from self._place(statement.body, player, inner)
            elif isinstance(statement, _ONLY_AT_TOP) and block is not None:
                self.make.fail("this cannot stand inside an `each` block", statement.span, "move it out of the block")
                yield ScopedStatement(statement, player, None)
            else:
                yield ScopedStatement(statement, player, block)

    def _excuse(self, statement: syntax.Statement) -> None:
        """Note the names that a broken statement, or one in a broken block, may declare."""
        excused = self.names.excused
        excused.add("")
        if isinstance(statement, syntax.Broken):
            first = statement.words[0] if statement.words else ""
            declares_nothing = first in ("require", "minimize", "maximize", "then", "report", "distance", "link")
            one_name = first in STATEMENT_WORDS and first not in ("choose", "place", "assign", "use")
            if first not in STATEMENT_WORDS and did_you_mean(first, ["use"]):
                excused.add("use")
            excused.update(() if declares_nothing else statement.words[1:2] if one_name else statement.words)
        elif isinstance(statement, syntax.Declaration):
            excused.add(statement.name.text)
        for inner in getattr(statement, "body", []) if not isinstance(statement, syntax.Def) else []:
            self._excuse(inner)

    def _player(self, statement: syntax.PlayerBlock, outer: Player, block: PendingBlock | None) -> Player:
        name, leader = statement.name, self.model.leader
        if outer.is_follower:
            self.make.fail("a follower cannot hold another player", statement.span, "a game has two levels")
        taken = next((p for p in [leader, *self.model.followers] if p.span and p.name == name.text), None)
        if statement.role == "leader":
            if statement.is_pessimistic:
                help = "write it after the follower's name: `follower rival pessimistic {`"
                self.make.fail("only a follower can be `pessimistic`", statement.span, help)
            if block is not None:
                self.make.fail("the leader cannot stand inside an `each` block", statement.span)
            elif leader.span is not None and leader is not taken:
                self.make.fail("a model has one leader", statement.span, None, (leader.span, "the first is here"))
            elif taken is not None and taken.is_follower:
                self.make.fail(f"two players are called `{name.text}`", name.span)
            leader.name, leader.span = name.text, leader.span or statement.span
            return leader
        if taken is not None:
            self.make.fail(f"two players are called `{name.text}`", name.span)
        follower = Player(name.text, statement.span, True, statement.is_pessimistic)
        self.model.followers.append(follower)
        if block is not None:
            self.follower_blocks[follower] = block
        return follower

    def _statement(self, statement: syntax.Statement, player: Player, block: PendingBlock | None) -> None:
        make, scope = self.make, self.names.scope(block)
        match statement:
            case syntax.DistanceStatement(span, metric):
                if self.metric_span is not None:
                    help = "a decision can have a metric of its own: `with distance = …`"
                    make.fail("a model has one `distance`", span, help, (self.metric_span, "the first is here"))
                self.model.metric, self.metric_span = as_metric(make, self.check(metric, scope)), span
            case syntax.Require(span, condition):
                self._require(self._truths(self.check(condition, scope)), span, player, block)
            case syntax.Link(span):
                self._require(link_truths(self.names.checker, statement, scope), span, player, block)
            case syntax.ObjectiveStatement():
                self._objective(statement, player, block)
            case syntax.ReportStatement(_, name, value):
                if (first := self.report_spans.setdefault(name.text, name.span)) is not name.span:
                    make.fail(f"`{name.text}` is reported twice", name.span, None, (first, "first here"))
                each = self.names.each(block) if block else None
                self.model.reports.append(Report(name.text, make.value(self.check(value, scope)), each))
                if self.model.reports[-1].value.type.kind in (Kind.METRIC, Kind.REGION):
                    make.fail("a report is a number, text, a member, or a list of them", value.span)
        if isinstance(statement, syntax.Declaration):
            entry = self.names.entries[statement.name.text]
            if entry.statement is statement:
                self._declaration(entry, self.names.resolve(statement.name, scope))

    def _declaration(self, entry: Entry, meaning: Meaning) -> None:
        if entry.decision is not None:
            copy = (entry.block.own_copy,) if entry.block and entry.block.own_copy else ()
            for truths in implied_truths(self.make, entry.decision, copy):
                self._require(truths, entry.decision.span, entry.player, entry.block, entry.decision)
        elif isinstance(meaning, Node):
            self.model.named.append(meaning)
        elif isinstance(meaning, Function) and meaning.definition is entry.statement:
            self._function(meaning)

    def _function(self, function: Function) -> None:
        """Find the faults that any call would meet, so that a function never called is checked too."""
        arguments: dict[str, Meaning] = {}
        for name, _ in function.definition.parameters:
            if name.text in arguments:
                self.make.fail(f"`{name.text}` is a parameter twice", name.span)
            arguments[name.text] = self.make.unknown(name.span)
        self.names.checker.body(function, arguments)

    def _truths(self, given: Typed) -> Node:
        make = self.make
        if isinstance(given.meaning, Node) and given.meaning.type.kind is Kind.LIST:
            return make.mapped(make.numbers(given), lambda item: make.truth(Typed(item, given.span)))
        return make.single(make.truth(given))

    def _require(
        self, truths: Node, span: Span, player: Player, block: PendingBlock | None, implied_by: Decision | None = None
    ) -> None:
        if block is not None and block.own_copy is not None and player.each is None:
            truths = self.make.loop(block.own_copy, self.names.each(block).over, truths, span)
        player.requirements.append(Requirement(truths, span, implied_by))

    def _objective(self, statement: syntax.ObjectiveStatement, player: Player, block: PendingBlock | None) -> None:
        make, span = self.make, statement.span
        value = make.number(self.check(statement.value, self.names.scope(block)))
        if block is not None and player.each is None:
            help = "move it out, and gather the copies with `sum`, `expected` or `min`; or put it in a `follower`"
            make.fail("an `each` block has no objective of its own", span, help)
        elif player.objectives and not statement.is_tie_breaker:
            help = f"write `then {statement.sense} …` to break ties, or add the two up"
            make.fail("a second objective", span, help, (player.objectives[0].span, "the first is here"))
        elif not player.objectives and statement.is_tie_breaker and not self.names.excused:
            make.fail("`then` breaks the ties of an objective, but there is none", span, "remove `then`")
        player.objectives.append(Objective(statement.sense, value, span))
