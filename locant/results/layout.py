"""Text for people: titled sections of labelled rows, wrapped to a width."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

WIDTH = 100
_NARROWEST = 24
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

Row = tuple[str, Sequence[str]]
"""A label, and pieces of text. A line breaks between pieces, never inside one."""


def figure(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(figure, value))})"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value + 0.0:,.8g}"
    return "none" if value is None else str(value)


def rounded(value: float) -> str:
    """To four digits, but never short of the decimal point."""
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value + 0.0:.4g}"


def percent(share: float) -> str:
    """To three digits, or as many as tell it from 100%."""
    if share >= 1 - 1e-9:
        return f"{share:,.0%}"
    digits = max(3, math.ceil(-math.log10(1 - share)))
    return f"{round(100 * share, max(4, digits)):.{digits}g}%"


def printable(text: str) -> str:
    """A cell of the data may hold a line break, a terminal's control code, or what XML cannot."""
    return _CONTROLS.sub(" ", text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], left_out: int = 0) -> list[str]:
    items = [*items, f"and {left_out:,} more"] if left_out > 0 else items or ["none"]
    return [*(f"{item}," for item in items[:-1]), items[-1]]


def section(title: str, rows: Iterable[Row], width: int) -> str:
    rows = [(printable(label), pieces) for label, pieces in rows]
    margin = max((len(label) for label, _ in rows), default=0)
    indent = margin + 4 if margin else 2
    lines = [printable(title)]
    for label, pieces in rows:
        wrapped = _wrapped(pieces, max(width - indent, _NARROWEST))
        lines += [f"  {'' if k else label}".ljust(indent) + line for k, line in enumerate(wrapped)]
    return "\n".join(lines)


def _wrapped(pieces: Sequence[str], width: int) -> list[str]:
    lines: list[str] = []
    for piece in map(printable, pieces):
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines
