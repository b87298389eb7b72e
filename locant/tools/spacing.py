"""What stands between a statement's tokens: a space or none, comments, and how gladly a line may end there."""

from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.tools.tokens import CLOSING, OPENING, Token, outermost, partners, tokens_in
from locant.tools.trees import parts


class Break(IntEnum):
    """A long line is cut at the first of these that it has."""

    HEAD = auto()
    COMMA = auto()
    CLAUSE = auto()
    CONDITIONAL = auto()
    OR = auto()
    AND = auto()
    COMPARISON = auto()
    BARE_CLAUSE = auto()
    """Outside brackets a line must end in its `for`, which reads worse than ending in a comparison."""
    SUM = auto()
    PRODUCT = auto()


_AFTER = {
    ",": Break.COMMA,
    "or": Break.OR,
    "and": Break.AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), Break.COMPARISON),
    **dict.fromkeys(("+", "-"), Break.SUM),
    **dict.fromkeys(("*", "/", "//", "%"), Break.PRODUCT),
}


class Comment(NamedTuple):
    text: str
    is_alone: bool
    """On a line of its own."""


@dataclass
class Piece:
    """A token, and what comes before it."""

    text: str
    is_spaced: bool
    comments: list[Comment]
    cut: int | None = None


def pieces_of(statement: syntax.Statement) -> list[Piece]:
    """The last piece is empty, and holds the comments that end the statement."""
    tight, head = _tight_places(statement), _end_of_head(statement)
    pieces: list[Piece] = []
    comments: list[Comment] = []
    text, last = statement.span.source.text, Token("mark", "(", 0)
    for token in tokens_in(statement.span):
        if token.kind == "comment":
            is_alone = not text[text.rfind("\n", 0, token.start) + 1 : token.start].strip()
            comments.append(Comment(token.text.rstrip(), is_alone))
            continue
        if token.text in CLOSING and last.text == ",":
            pieces.pop()
        piece = Piece(_spelling(token), _is_spaced(last, token, tight), [])
        if token.text not in (",", "{"):
            piece.comments, comments = comments, []
        piece.cut = Break.HEAD if token.start == head else None
        pieces.append(piece)
        last = token
    _mark_breaks(pieces)
    return [*pieces, Piece("", False, comments)]


def _spelling(token: Token) -> str:
    return f'"{token.text[1:-1]}"' if token.kind == "text" and '"' not in token.text else token.text


class _Tight(NamedTuple):
    """The ends and starts of tokens that touch their neighbour."""

    ends: set[int]
    starts: set[int]


def _tight_places(statement: syntax.Statement) -> _Tight:
    """Only the tree tells `f(x)` from `require (x)`, and `-x` from `a - x`."""
    places = _Tight(set(), set())
    for part in parts(statement):
        match part:
            case syntax.Call(_, owner) | syntax.Index(_, owner):
                places.ends.add(owner.span.end)
            case syntax.Def(_, name) | syntax.TableStatement(_, name) | syntax.Var(_, name, (_, *_)):
                places.ends.add(name.span.end)
            case syntax.Unary(_, "+" | "-", operand):
                places.starts.add(operand.span.start)
    return places


def _end_of_head(statement: syntax.Statement) -> int | None:
    """Where the text after the statement's own `=` or `with` starts."""
    match statement:
        case (
            syntax.Let(_, _, value)
            | syntax.ReportStatement(_, _, value)
            | syntax.Param(_, _, value)
            | syntax.Def(body=value)
        ):
            return value.span.start if value else None
    options = getattr(statement, "options", ())
    return options[0].name.span.start if options else None


def _is_spaced(last: Token, token: Token, tight: _Tight) -> bool:
    if token.text in (".", "..") or last.text in (".", ".."):
        # Joined up, `1. .. 3` and `1 .x` would read as other numbers.
        return (last.text[-1], token.text[0]) == (".", ".") or (last.kind, token.text) == ("number", ".")
    touches = last.end in tight.ends or token.start in tight.starts
    return not (touches or last.text in OPENING or token.text in (",", *CLOSING))


def _mark_breaks(pieces: list[Piece]) -> None:
    texts = [piece.text for piece in pieces]
    partner = partners(texts)
    for start, stop in [(-1, len(texts)), *partner.items()]:
        is_bare, in_clauses = start < 0, False
        for at in outermost(range(start + 1, stop), partner):
            text = texts[at]
            in_clauses = text == "for" or (in_clauses and text != ",")
            if text in ("for", "if", "else"):
                clause = Break.BARE_CLAUSE if is_bare else Break.CLAUSE
                cut, place = int(clause if in_clauses else Break.CONDITIONAL), at + is_bare
            elif text in _AFTER and pieces[at + 1].is_spaced:
                cut, place = _AFTER[text] + len(Break) * in_clauses, at + 1
            else:
                continue
            pieces[place].cut = cut
    for at in outermost(range(len(texts) - 1), partner):
        # At the start of a line, `distance within 3` would begin a statement.
        if texts[at] in STATEMENT_WORDS and texts[at + 1][0].isidentifier() and texts[at + 1] not in RESERVED_WORDS:
            pieces[at].cut = None
