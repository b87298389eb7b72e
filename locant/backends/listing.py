"""What LP and MPS files share: names that every reader takes, numbers and comments."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np

from locant.backends.names import Names, groups, plain
from locant.backends.portable import one_sided, portable
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array

_MISREAD = re.compile(
    r"\d|inf|nan|e($|[\de])|(min|max)(imi[sz]e|imum)?$|(st|subject|such|bounds?|bin|binary|binaries|gen|generals?|int"
    r"|integers?|semis?|sos|s[12]|free|end|name|objsense|rows|columns|rhs|ranges|endata|marker|q[a-z]*matrix"
    r"|quadobj|[qc]section|sets|indicators)$",
    re.IGNORECASE,
)
"""What some reader takes for a number or a keyword."""
_MISREAD_ALONE = re.compile(
    r"(bins|gens|ints|cones|gencons|constraints|cuts|pwl|pwlobj|range|scenario|subjectto|(rhs|bound)_values)$",
    re.IGNORECASE,
)
"""Likewise, but only with no index after it."""
_LONGEST_NAME = 159
"""Of all readers, CBC's for MPS takes the shortest."""


def _safe(name: str, is_alone: bool = False) -> str:
    return f"_{name}" if _MISREAD.match(name) or (is_alone and _MISREAD_ALONE.match(name)) else name


def number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def column_names(program: Program) -> Array:
    """Such as `open(Leeds)` and `assign(York,Leeds)`. One that would be too long has its cell's number instead."""
    names, taken = np.empty(len(program.cost), dtype=object), Names()
    for group in groups(program):
        name = taken.claim(_safe(group.name, group.is_scalar))
        places = [map(str, group.cells.tolist())] if not group.axes else []
        for axis, at in zip(group.axes, np.unravel_index(group.cells, group.shape) if group.axes else ()):
            distinct = Names()
            labels = [distinct.claim(plain(str(label), str(k))) for k, label in enumerate(axis.labels)]
            places.append(map(labels.__getitem__, at.tolist()))
        spelt = [name] if group.is_scalar else [f"{name}({','.join(place)})" for place in zip(*places)]
        names[group.cols] = [
            full if len(full) <= _LONGEST_NAME else f"{name}({cell})" for full, cell in zip(spelt, group.cells.tolist())
        ]
    return names


class Listing:
    """A program with a name for everything, and one sign and one limit for each row."""

    def __init__(self, original: Program) -> None:
        self.program = program = portable(original)
        self.columns = column_names(program)
        self._taken = Names()
        blocks = [list(one_sided(block)) for block in program.rows]
        parts = [part for block in blocks for part in block]
        self.rows = Rows.stack("", [rows for rows, *_ in parts])
        self.block_names = [
            [name for rows, at, *_ in block for name in self._numbered(rows.name, at)] for block in blocks
        ]
        self.row_names = [name for names in self.block_names for name in names]
        self.signs: list[str] = [sign for *_, signs, _ in parts for sign in signs.tolist()]
        self.limits: list[float] = [limit for *_, limits in parts for limit in limits.tolist()]
        self.cones = [
            (name, squares)
            for block in program.cones
            for name, cols in zip(self._numbered(block.name, np.arange(len(block.cols))), block.cols)
            if len(cols) > 1 and (squares := self._squares(cols))
        ]
        self.pairs = [
            (name, *self.columns[cols])
            for block in program.exclusive
            for name, cols in zip(self._numbered(block.name, np.arange(len(block.cols))), block.cols)
        ]

    def _numbered(self, name: str, positions: Array) -> list[str]:
        name = self._taken.claim(_safe(plain(name, "rows")))
        return [f"{name}({position})" for position in positions.tolist()]

    def _squares(self, cols: Array) -> dict[str, int]:
        weights = Counter(self.columns[cols[1:]])
        weights[self.columns[cols[0]]] -= 1
        return {name: weight for name, weight in weights.items() if weight}

    def bounds(self) -> Iterator[tuple[str, float, float, bool]]:
        program = self.program
        return zip(self.columns, map(float, program.lower), map(float, program.upper), map(bool, program.integer))


def remarks(mark: str, comment: str) -> Iterator[str]:
    for line in comment.splitlines():
        yield from (f"{mark} {part}" for part in textwrap.wrap(line, 200))
