"""What surrounds a place in a text. It works on tokens, since the statement being typed seldom parses."""

from collections.abc import Iterator
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.checker import check_model
from locant.lang.diagnostics import ModelError, SourceText, Span
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.layout import chunks
from locant.lang.loader import Parsed
from locant.lang.model import CheckedModel, SetDeclaration
from locant.lang.parser import parse_expression
from locant.tools.tokens import Token, outermost, partners, tokens_in
from locant.tools.trees import parts


class Local(NamedTuple):
    """A loop's variable, a function's parameter, or the variable of an `each` block."""

    name: Span
    declared_as: str
    over: str | None = None
    """What a loop runs over."""


def _code(span: Span) -> list[Token]:
    return [token for token in tokens_in(span) if token.kind != "comment"]


class Cursor:
    def __init__(self, source: SourceText, offset: int) -> None:
        self.source = source
        self.tokens: list[Token] = []
        """Those of the statement at the cursor."""
        self.blocks: list[Span] = []
        for chunk in chunks(source):
            if chunk.span.start > offset:
                break
            if offset <= chunk.span.end and not (offset == chunk.span.end and chunk.text[-1] in "{}"):
                self.tokens = _code(chunk.span)
                break
            if chunk.text == "}":
                del self.blocks[-1:]
            elif chunk.text.endswith("{"):
                self.blocks.append(chunk.span)
        self._texts = [token.text for token in self.tokens]
        self._partner = partners(self._texts)
        touched = [at for at, t in enumerate(self.tokens) if t.start <= offset <= t.end and t.kind in ("word", "text")]
        self.at = touched[-1] if touched else -1
        self.token = self.tokens[self.at] if touched else None

    def span(self, token: Token) -> Span:
        return Span(self.source, token.start, token.end)

    def neighbour(self, step: int) -> str:
        return self._texts[self.at + step] if 0 <= self.at + step < len(self._texts) else ""

    def _text(self, start: int, stop: int) -> str:
        return self.source.text[self.tokens[start].start : self.tokens[stop - 1].end] if start < stop else ""

    def _openings(self) -> list[int]:
        return sorted(at for at, closing in self._partner.items() if at < self.at < closing)

    @property
    def is_in_brackets(self) -> bool:
        return bool(self._openings())

    def callee(self) -> str | None:
        """The function among whose arguments the cursor stands."""
        opening = max(self._openings(), default=0)
        return self._texts[opening - 1] if opening and self._texts[opening] == "(" else None

    def locals(self) -> dict[str, Local]:
        """The variables in scope. An inner one hides an outer one of its name."""
        return {local.name.text: local for local in (*self._of_blocks(), *self._parameters(), *self._loops())}

    def _of_blocks(self) -> Iterator[Local]:
        for heading in self.blocks:
            word, *rest = _code(heading)
            if word.text == "each" and rest[0].kind == "word":
                yield Local(Span(self.source, rest[0].start, rest[0].end), heading.text.rstrip("{ \n"))

    def _parameters(self) -> Iterator[Local]:
        if self._texts[:1] == ["def"] and 2 in self._partner and self.at > 2:
            for at in outermost(range(3, self._partner[2]), self._partner):
                if self._texts[at - 1] in ("(", ",") and self.tokens[at].kind == "word":
                    yield Local(self.span(self.tokens[at]), self._text(0, min(self._partner[2] + 1, len(self.tokens))))

    def _loops(self) -> Iterator[Local]:
        for stretch in [range(len(self.tokens)), *(range(at + 1, self._partner[at]) for at in self._openings())]:
            places = list(outermost(stretch, self._partner))
            commas = [at for at in places if self._texts[at] == ","]
            start = max((at for at in commas if at < self.at), default=-1)
            stop = min((at for at in commas if at > self.at), default=stretch.stop)
            clauses = [at for at in places if start < at < stop and self._texts[at] in ("for", "if")]
            loops = [(at, end) for at, end in zip(clauses, [*clauses[1:], stop]) if self._texts[at] == "for"]
            for at, end in loops:
                is_seen = self.at < loops[0][0] or self.at == at + 1 or self.at >= end
                if is_seen and at + 1 < end and self.tokens[at + 1].kind == "word":
                    yield Local(self.span(self.tokens[at + 1]), self._text(at, end), self._text(at + 3, end))

    def _owner(self) -> str:
        """The `t` of `t.demand`, or the `depots[s]` of `depots[s].cost`."""
        opening_of = {closing: opening for opening, closing in self._partner.items()}
        start = dot = self.at - 1
        while start > 0:
            if start - 1 in opening_of:
                start = opening_of[start - 1]
            elif start == dot or (self._texts[start - 1] not in (*RESERVED_WORDS, *STATEMENT_WORDS)):
                return self._text(start - (self.tokens[start - 1].kind == "word"), dot)
            else:
                break
        return self._text(start, dot)

    def column_owners(self, parsed: Parsed) -> tuple[CheckedModel, list[SetDeclaration]]:
        """The sets whose column the word after a dot may be: the checker's answer, or all if it has none.

        The question goes into `parsed` as one more report.
        """
        loops = "".join(f" for {name} in {local.over}\n" for name, local in self.locals().items() if local.over)
        headings = {heading.start for heading in self.blocks}
        blocks = (part for part in parts(parsed.statements) if isinstance(part, syntax.EachBlock))
        body = next((b.body for b in blocks if b.span.source is self.source and b.span.start in headings), None)
        try:
            question = parse_expression(SourceText("", f"[{self._owner()}\n{loops}]"))
        except ModelError:
            pass
        else:
            report = syntax.ReportStatement(question.span, syntax.Name(question.span, ""), question)
            (parsed.statements if body is None else body).append(report)
        model = check_model(parsed, {})
        type = next((report.value.type for report in model.reports if not report.name), None)
        while type is not None and type.element is not None:
            type = type.element
        return model, [s for s in model.sets if type is None or not type.origins or s in type.origins]
