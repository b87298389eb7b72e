"""Cuts a text into statements, so that each is parsed alone and one fault does not hide the next."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from locant.lang.diagnostics import Diagnostic, SourceText, Span
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS

_STRING = r""""[^"\n]*"|'[^'\n]*'"""
_STRING_OR_COMMENT = re.compile(_STRING + r"|#[^\n]*")
_QUOTED = r"""["“”„«][^"“”»\n]*["“”»]|['‘’‚][^'‘’\n]*['‘’]"""
_TYPOGRAPHY = rf"{_STRING_OR_COMMENT.pattern}|(?P<quoted>{_QUOTED})|(?P<sign>[^\x00-\x7f])"
_PLAIN_SIGNS = {"−": "-", "–": "-", "‑": "-", "×": "*", "\ufeff": " "}
_MARK = re.compile(_STRING + r"|[()\[\]{}]|\n\s*")
_WORDS, _RESERVED = "|".join(STATEMENT_WORDS), "|".join(RESERVED_WORDS)
_UNFINISHED = re.compile(rf"([-+*/%^<>=,\\]|\.\.|(?<![\w.])(with|{_RESERVED}))\Z")
_STATEMENT_AHEAD = re.compile(rf"\s*(\}}|({_WORDS})[ \t]+(?!({_RESERVED}|from|with)\b)[\w\"])")
_NEXT_STATEMENT = re.compile(rf"\n(?=[ \t]*(\}}|({_WORDS})\b))|\Z")
_BRACE_AHEAD = re.compile(r"\s*\{")
_VALUE_DUE = re.compile(r"([-+=,(\[]|\b(in|from))\Z")
_PARTNER = {"(": ")", "[": "]", "{": "}"}


class Chunk(NamedTuple):
    """A statement, a block's heading up to its `{`, or a `}`."""

    span: Span
    text: str
    fault: Diagnostic | None = None


def blank_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda hit: " " * len(hit[0]) if hit[0][0] == "#" else hit[0], text)


def plain_typography(text: str) -> str:
    """Undoes what word processors do to quotes, spaces and minus signs. Every character keeps its position."""

    def plain(hit: re.Match[str]) -> str:
        if hit["quoted"]:
            quote = "'" if '"' in hit[0][1:-1] else '"'
            return quote + hit[0][1:-1] + quote
        if hit["sign"]:
            return " " if hit[0].isspace() else _PLAIN_SIGNS.get(hit[0], hit[0])
        return hit[0]

    return re.sub(_TYPOGRAPHY, plain, text)


def chunks(source: SourceText) -> Iterator[Chunk]:
    text = blank_comments(source.text)
    start = 0
    while start < len(text):
        if text[start].isspace():
            start += 1
            continue
        end, fault = _statement_end(source, text, start)
        piece = text[start:end].rstrip()
        yield Chunk(Span(source, start, start + len(piece)), piece, fault)
        start = end


def _statement_end(source: SourceText, text: str, start: int) -> tuple[int, Diagnostic | None]:
    opened: list[int] = []
    end = len(text)
    for hit in _MARK.finditer(text, start):
        mark, at = hit[0], hit.start()
        # A brace where a value is due is Python's set, not a block: keeping it whole gives one error.
        if mark in "([" or (mark == "{" and _VALUE_DUE.search(text[start:at].rstrip()[-6:])):
            opened.append(at)
        elif opened and (mark in ")]" or mark == _PARTNER[text[opened[-1]]]):
            if _PARTNER[text[opened[-1]]] != mark:
                break
            opened.pop()
        elif mark in "{}":
            end = at + 1 if mark == "{" or at == start else at
            break
        elif mark[0] == "\n" and not opened and not _goes_on(text, start, at):
            return at, None
    if not opened:
        return end, None
    bracket = text[opened[-1]]
    resume = _NEXT_STATEMENT.search(text, opened[-1])
    span = Span(source, opened[-1], opened[-1] + 1)
    fault = Diagnostic(f"this `{bracket}` is never closed", span, f"add a `{_PARTNER[bracket]}`")
    return min(end, resume.start()) if resume else end, fault


def _goes_on(text: str, start: int, newline: int) -> bool:
    if _BRACE_AHEAD.match(text, newline):
        return True
    so_far = text[start:newline].rstrip()
    return bool(_UNFINISHED.search(so_far[-6:])) and not _STATEMENT_AHEAD.match(text, newline)
