"""Text for people: titled sections of labelled rows, wrapped to a width."""

from collections.abc import Iterable, Sequence
from typing import Any

WIDTH = 100
_NARROWEST = 24

Row = tuple[str, Sequence[str]]
"""A label, and pieces of text. A line breaks between pieces, never inside one."""


def figure(value: Any) -> str:
    if isinstance(value, list):
        return f"({', '.join(map(figure, value))})"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value + 0.0:,.8g}"
    return "none" if value is None else str(value)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], left_out: int = 0) -> list[str]:
    items = [*items, f"and {left_out:,} more"] if left_out > 0 else items or ["none"]
    return [*(f"{item}," for item in items[:-1]), items[-1]]


def section(title: str, rows: Iterable[Row], width: int) -> str:
    rows = list(rows)
    margin = max((len(label) for label, _ in rows), default=0)
    indent = margin + 4 if margin else 2
    lines = [title]
    for label, pieces in rows:
        wrapped = _wrapped(pieces, max(width - indent, _NARROWEST))
        lines += [f"  {'' if k else label}".ljust(indent) + line for k, line in enumerate(wrapped)]
    return "\n".join(lines)


def _wrapped(pieces: Sequence[str], width: int) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        # A cell of the data may hold a line break or a terminal's control code.
        piece = "".join(c if c.isprintable() else " " for c in piece)
        if lines and len(lines[-1]) + 1 + len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines
