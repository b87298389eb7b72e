"""Walks over syntax trees."""

from collections.abc import Iterator
from typing import Any

from locant.lang.diagnostics import Span


def parts(tree: Any) -> Iterator[Any]:
    """Every node, sequence and plain value in a tree, each before what it holds."""
    stack = [tree]
    while stack:
        yield (part := stack.pop())
        if isinstance(part, tuple | list):
            stack.extend(reversed(part))


def shape(tree: Any) -> list[Any]:
    """Equal for trees that differ only in where their text stands."""
    found = (part for part in parts(tree) if not isinstance(part, Span))
    return [(type(part), len(part)) if isinstance(part, tuple | list) else part for part in found]
