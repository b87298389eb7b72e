"""The lines of a model from which each family of its program comes."""

import os
from collections import defaultdict

from locant.compiler.terms.graph import Term
from locant.lang import syntax
from locant.lang.diagnostics import Span
from locant.lang.model import CheckedModel
from locant.results.latex.families import VariableFamily
from locant.results.latex.layout import FormulaLine
from locant.results.latex.statements import Situated, constraints
from locant.results.latex.text import code


class Sources:
    def __init__(self, statements: list[Situated], model: CheckedModel, terms: list[Term]) -> None:
        self._file, self.has_tie_breakers = model.name, len(model.leader.objectives) > 1
        self.names = {player.name: "follower" for player in model.followers} | {
            d.name: d.keyword for d in model.decisions
        }
        self._objectives = [player.objectives[0].span for player in (model.leader, *model.followers)]
        self._by_name: dict[str, list[Span]] = defaultdict(list)
        self._by_source: dict[str, list[Span]] = defaultdict(list)
        self._on_line: dict[str, list[Situated]] = defaultdict(list)
        for at in statements:
            statement = at.statement
            if isinstance(statement, syntax.Decision | syntax.PlayerBlock):
                self._by_name[statement.name.text].append(statement.span)
            if isinstance(statement, syntax.Require | syntax.Link):
                self._by_name[line := f"line_{statement.span.line}"].append(statement.span)
                self._on_line[line].append(at)
            if isinstance(statement, syntax.Decision | syntax.Require):
                self._by_source["follower" if at.follower else "leader"].append(statement.span)
        for term in terms:
            self._by_source[term.name] += [term.span] if term.span else []

    def requirements(self, line: str) -> list[FormulaLine]:
        return [formula for at in self._on_line[line] for formula in constraints(at)]

    def of(self, family: VariableFamily) -> str:
        if not family.entry:
            return "added by the reformulation"
        if "source" in family.entry:
            spans = [span for name in family.entry["source"].split() for span in self._by_source[name]]
            # An encoding has made this term, for some objective or requirement.
            spans = spans or [*self._objectives, *(at.statement.span for own in self._on_line.values() for at in own)]
        else:
            spans = self._by_name[family.owner] or self._objectives
        lines: dict[str, set[int]] = defaultdict(set)
        for span in spans:
            lines[span.source.name].add(span.line)
        return "from " + " and ".join(
            f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, sorted(numbers)))}"
            + ("" if file == self._file else f" of {code(os.path.basename(file))}")
            for file, numbers in lines.items()
        )
