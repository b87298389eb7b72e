"""The model as it was written: its data, its definitions, and each player's problem. It needs no data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from locant.lang import syntax
from locant.lang.builtins import BUILTINS
from locant.lang.library import library
from locant.lang.loader import Parsed
from locant.lang.model import CheckedModel
from locant.lang.settings import declarations, setting
from locant.results.latex.calls import call
from locant.results.latex.expressions import SHORT, Printer, subscripted
from locant.results.latex.layout import COMMA, FormulaLine, bullets, display, subject_to, subsection
from locant.results.latex.statements import OUT_OF_REACH, Situated, constraints, situated
from locant.results.latex.text import code, escaped, symbol, width, word

_SETS = {
    "points": "a finite set of points",
    "set": "a finite set",
    "scenarios": r"a finite set of scenarios $s$, each with a $\mathit{probability}_s$",
    "network": "the nodes of a network; as a metric, its shortest paths",
}
_DECISIONS = {
    syntax.Choose: "a chosen subset",
    syntax.Place: "facilities placed in the space of the data",
    syntax.Assign: "the share of each client that each facility serves",
    syntax.Var: "a numeric decision",
}
_IN_TURN = "Each further objective only breaks the ties of those before it."


class ModelText:
    def __init__(self, parsed: Parsed, checked: CheckedModel, given: Mapping[str, Any]) -> None:
        self.name, self._checked = checked.name, checked
        declared = {d.name.text: d for d in declarations(parsed.statements)}
        self._settings = {
            name: setting(parameter, value, declared)
            for name, value in given.items()
            if isinstance(parameter := declared[name], syntax.Param)
        }
        is_limited = any(d.options.keys() & {"radius", "distance"} for d in checked.decisions)
        is_limited |= checked.metric is not None
        self._flags = {d.name: d.flags | ({OUT_OF_REACH} if is_limited else set()) for d in checked.decisions}
        self._printer = Printer(call, declared)
        self.statements = list(situated(parsed.statements, self._printer))

    def sections(self) -> list[str]:
        return [
            subsection("Sets and parameters", bullets(self._data())),
            subsection("Decisions", bullets(self._decisions())),
            subsection("Definitions", display(self._definitions(syntax.Let, syntax.Def), is_numbered=False)),
            subsection("The leader's problem" if self._checked.followers else "The problem", *self._leader()),
            *(self._follower(at, player) for at, player in self._followers()),
            subsection("Reported figures", display(self._definitions(syntax.ReportStatement), is_numbered=False)),
            subsection("Notation", *self._notation()),
        ]

    def _data(self) -> Iterator[str]:
        for at in sorted(self.statements, key=lambda at: not isinstance(at.statement, syntax.Set)):
            match at.statement:
                case syntax.Set(_, name, kind, path, _):
                    yield f"${symbol(name.text)}$: {_SETS[kind]}" + (f", from {code(path.value)}." if path else ".")
                case syntax.TableStatement(_, name, axes, _, _):
                    indices = at.fresh(len(axes))
                    loops = " and ".join(rf"${i} \in {at.printer.members(axis)}$" for i, axis in zip(indices, axes))
                    yield f"${at.indexed(name, *indices)}$: a number for each {loops}."
                case syntax.Param(_, name, default):
                    value = self._settings.get(name.text, default)
                    shown = "" if value is None else f" = {at.printer.number(value)}"
                    yield f"${symbol(name.text)}{shown}$: a parameter."
                case syntax.DistanceStatement(_, metric):
                    yield f"Distances are measured by ${at.printer.number(metric)}$."

    def _decisions(self) -> Iterator[str]:
        for at in self.statements:
            if isinstance(decision := at.statement, syntax.Decision):
                owner = at.follower.name.text if at.follower else self._checked.leader.name
                parts = [_DECISIONS[type(decision)]]
                parts += [f"one for each ${at.each}$"] if at.each else []
                parts += [
                    f"with {name.text} ${at.printer.number(value)}$"
                    for name, value in decision.options
                    if name.text in ("radius", "distance")
                ]
                parts += [rf"decided by \emph{{{escaped(owner)}}}"] if self._checked.followers else []
                yield f"${at.indexed(decision.name)}$: {', '.join(parts)}."

    def _definitions(self, *kinds: type) -> Iterator[FormulaLine]:
        for at in self.statements:
            match at.statement if isinstance(at.statement, kinds) else None:
                case syntax.Let(_, name, value) | syntax.ReportStatement(_, name, value):
                    yield at.line(f"{at.indexed(name)} := {at.printer.value(value).text}")
                case syntax.Def() as definition:
                    yield at.line(_function(at.printer, definition))

    def _followers(self) -> list[tuple[Situated, syntax.PlayerBlock]]:
        players = [(at, at.statement) for at in self.statements if isinstance(at.statement, syntax.PlayerBlock)]
        return [(at, player) for at, player in players if player.role == "follower"]

    def _own(self, follower: syntax.PlayerBlock | None) -> list[Situated]:
        return [at for at in self.statements if at.follower is follower]

    def _variables(self, follower: syntax.PlayerBlock | None, is_one_copy: bool = False) -> list[str]:
        decisions = [(at, at.statement.name) for at in self._own(follower) if isinstance(at.statement, syntax.Decision)]
        return [at.indexed(name) if is_one_copy else symbol(name.text) for at, name in decisions]

    def _constraints(self, own: list[Situated]) -> list[FormulaLine]:
        lines: list[FormulaLine] = []
        for at in sorted(own, key=lambda at: isinstance(at.statement, syntax.Decision)):
            flags = self._flags[at.statement.name.text] if isinstance(at.statement, syntax.Decision) else frozenset()
            lines += constraints(at, flags)
        return lines

    def _leader(self) -> list[str]:
        ours, against, answers = self._variables(None), list[str](), []
        for at, player in self._followers():
            answer = at.line(rf"{_tuple(self._variables(player, bool(at.each)))} \in {_answers(at, player)}")
            if player.is_pessimistic:
                against += filter(None, [answer.formula, answer.quantifier])
            else:
                ours += self._variables(player)
                answers.append(answer)
        objectives = _objectives(self._own(None), ours, against)
        lines = objectives + subject_to(self._constraints(self._own(None)) + answers)
        return [_IN_TURN if len(objectives) > 1 else "", display(lines)]

    def _follower(self, at: Situated, player: syntax.PlayerBlock) -> str:
        own = [replace(inner, each="") if at.each else inner for inner in self._own(player)]
        objectives = _objectives(own, self._variables(player, bool(at.each)), [], prefix=r"arg\,")
        whose = f"For each ${at.each}$, and" if at.each else "For"
        rule = "worst for the leader (pessimistic)" if player.is_pessimistic else "best for the leader (optimistic)"
        text = f"Among its best answers it takes the one that is {rule}. {_IN_TURN if len(objectives) > 1 else ''}\n"
        text += f"{whose} the leader's decisions as they are, the set ${_answers(at, player)}$ of those answers is"
        title = rf"The follower \emph{{{escaped(player.name.text)}}}"
        return subsection(title, text, display(objectives + subject_to(self._constraints(own))))

    def _notation(self) -> list[str]:
        """Last, once all the names in use are known."""
        used, lines = self._printer.used, dict[str, FormulaLine]()
        while pending := [name for name in used if name in library() and name not in lines]:
            lines |= {name: FormulaLine(_function(Printer(call, {}, used=used), library()[name])) for name in pending}
        records = [record for name, record in BUILTINS.items() if name in used]
        meanings = [record.notation.definition for record in records if record.notation.definition]
        if self._checked.metric is None and any(record.measures for record in records):
            meanings.append("Distances are Euclidean, or great-circle kilometres between latitudes and longitudes.")
        basics = (
            r"$\mathbf{1}[\cdot]$ is 1 if the condition holds and else 0. A column of the data is indexed by its row."
        )
        from_library = ["From the standard library:", display(lines.values(), is_numbered=False)] if lines else []
        return [bullets([basics, *meanings]), *from_library]


def _function(printer: Printer, definition: syntax.Def) -> str:
    inner = printer.binding(parameter.name.text for parameter in definition.parameters)
    parameters = [
        symbol(name.text) + ("" if default is None else f" = {inner.number(default)}")
        for name, default in definition.parameters
    ]
    return f"{word(definition.name.text, 'rm')}({COMMA.join(parameters)}) := {inner.value(definition.body).text}"


def _tuple(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"({COMMA.join(names)})"


def _answers(at: Situated, player: syntax.PlayerBlock) -> str:
    return subscripted(r"\mathcal{R}", [word(player.name.text, "rm"), *list(at.printer.copies.values())[:1]])


def _objectives(own: list[Situated], variables: list[str], against: list[str], prefix: str = "") -> list[FormulaLine]:
    """The first objective, then the tie-breakers. `against` are decided to make each as bad as can be."""

    def over(sense: str, names: list[str]) -> str:
        operator = rf"\operatorname*{{{prefix}{sense}}}" if prefix else f"\\{sense}"
        if not names:
            return operator
        return operator + r"_{\substack{" + r" \\ ".join(names) + "}}"

    # Long names would push the program off the page, and the list of decisions has them.
    variables = variables if max(map(width, variables), default=0) <= 0.4 * SHORT else []
    lines: list[FormulaLine] = []
    objectives = [(at, at.statement) for at in own if isinstance(at.statement, syntax.ObjectiveStatement)]
    for at, objective in sorted(objectives, key=lambda pair: pair[1].is_tie_breaker):
        sense = objective.sense[:3]
        value = at.printer.number(objective.value)
        if against:
            value = rf"{over('min' if sense == 'max' else 'max', against)} \Bigl( {value} \Bigr)"
        lines.append(FormulaLine(value, head=rf"\text{{then }} \{sense}" if lines else over(sense, variables)))
    return lines
