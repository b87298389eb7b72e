"""A text as words and marks with their places, whether or not it parses."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from locant.lang.diagnostics import Span
from locant.lang.parser import terminal_pattern

OPENING, CLOSING = ("(", "["), (")", "]")


class Token(NamedTuple):
    kind: str
    """`comment`, `text`, `number`, `word` or `mark`."""
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@cache
def _pattern() -> re.Pattern[str]:
    kinds = {
        "comment": r"#.*",
        "text": terminal_pattern("STRING") + r"""|["'].*""",
        "number": terminal_pattern("NUMBER"),
        "word": r"\w+",
        "mark": r"[<>=!]=|//|\.\.|\S",
    }
    return re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in kinds.items()))


def tokens_in(span: Span) -> list[Token]:
    hits = _pattern().finditer(span.source.text, span.start, span.end)
    return [Token(hit.lastgroup or "", hit[0], hit.start()) for hit in hits]


def partners(texts: Sequence[str]) -> dict[int, int]:
    """Where each opening bracket closes. One that never does closes past the end."""
    found, opened = {}, []
    for at, text in enumerate(texts):
        if text in OPENING:
            opened.append(at)
        elif text in CLOSING and opened:
            found[opened.pop()] = at
    return found | dict.fromkeys(opened, len(texts))


def outermost(stretch: range, partner: dict[int, int]) -> Iterator[int]:
    """The places in a stretch of tokens, with each bracketed part standing as its opening bracket."""
    at = stretch.start
    while at < stretch.stop:
        yield at
        at = partner.get(at, at) + 1
