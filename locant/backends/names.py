"""Distinct names for a program's blocks, in characters that every file format takes."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from locant.compiler.program import Axis, Program
from locant.data.ragged import Array

_LONGEST = 48


def plain(text: str, otherwise: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"\W+", "_", letters).strip("_")[:_LONGEST] or otherwise


class Names:
    """Hands out each name once. Later comers get `_2`, `_3` and so on."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._uses = dict.fromkeys(reserved, 1)

    def claim(self, wanted: str) -> str:
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}_{self._uses[wanted]}"
        self._uses[name] = 1
        return name


@dataclass(frozen=True)
class Group:
    """Columns of one name, all whole or all continuous. `cells` places them in the axes' grid, or numbers them."""

    name: str
    cols: Array
    axes: tuple[Axis, ...]
    cells: Array
    is_scalar: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.axes)


def groups(program: Program) -> list[Group]:
    """Every column exactly once: under the first block that holds it, or else as `aux`. Names may repeat."""
    unclaimed = np.ones(len(program.cost), dtype=bool)
    found: list[Group] = []

    def add(name: str, cols: Array, axes: tuple[Axis, ...], cells: Array) -> None:
        whole, free = program.integer[cols], unclaimed[cols]
        parts = [part for part in (free & ~whole, free & whole) if part.any()]
        for part, suffix in zip(parts, ("", "_integer")):
            found.append(Group(name + suffix, cols[part], axes, cells[part], len(cols) == 1 and not axes))
        unclaimed[cols] = False

    for block in program.columns:
        cells = block.cells if block.axes and block.cells is not None else np.arange(block.size)
        add(plain(block.name, "x"), block.start + np.arange(block.size), block.axes, cells)
    rest = np.flatnonzero(unclaimed)
    add("aux", rest, (), rest)
    return found
