"""Offsets in a source, to and from an editor's lines and columns, which it counts in units of its own encoding."""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple
from unicodedata import normalize

from lsprotocol.types import Position, Range

from locant.lang.diagnostics import SourceText


def _longest_start(line: str, length: Callable[[str], int], most: int) -> str:
    return line[: bisect_right(range(1, len(line) + 1), most, key=lambda end: length(line[:end]))]


def _length_in_source(text: str) -> int:
    return len(normalize("NFC", text))


class PositionMap(NamedTuple):
    source: SourceText
    lines: list[str]
    """As the editor has them."""
    units: Callable[[str], int]

    def range(self, start: int, end: int) -> Range:
        return Range(self._position(start), self._position(end))

    def _position(self, offset: int) -> Position:
        text = self.source.text
        line, column = text.count("\n", 0, offset), offset - text.rfind("\n", 0, offset) - 1
        return Position(line, self.units(_longest_start(self.lines[line], _length_in_source, column)))

    def offset(self, position: Position) -> int:
        if position.line >= len(self.lines):
            return len(self.source.text)
        above = sum(len(line) + 1 for line in self.source.text.split("\n")[: position.line])
        before = _longest_start(self.lines[position.line], self.units, position.character)
        return min(above + _length_in_source(before), len(self.source.text))
