"""Decisions with their data: one slot for each copy of each decision, and the values that a plan may give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.frame import Bindings
from locant.evaluator.values import TAG_SHIFT, locate
from locant.lang.model import Decision, PlacedSet

TINY = 1e-3
"""Below this size, a quantity measures its absolute tolerance in a unit of its own."""


def _none() -> Array:
    return np.zeros(0, dtype=np.int64)


@dataclass(eq=False)
class Slot:
    """Except for a `place`, whose value is a row of coordinates for each facility, a value has a number per cell."""

    name: str
    decision: Decision
    bindings: Bindings
    axes: tuple[Array, ...] = ()
    """The member numbers, or other keys, along each index. For a `place`, the numbers reserved for its facilities."""
    cells: Array = field(default_factory=_none)
    """The positions in the grid of the axes that have a variable, ascending."""
    lower: Array = field(default_factory=_none)
    upper: Array = field(default_factory=_none)
    fewest: int = 0
    most: int = 0
    tag: int = 0
    region: Region | None = None

    @property
    def size(self) -> int:
        return len(self.cells)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def members(self) -> Array:
        return self.axes[0] | (self.tag << TAG_SHIFT)

    @property
    def axis_names(self) -> list[str]:
        """After the sets that they run over."""
        origins = [
            sorted(o.name for o in node.type.element.origins) if node.type.element else []
            for node in self.decision.axes
        ]
        return ["_".join(names) or f"{self.decision.name}_index{k + 1}" for k, names in enumerate(origins)]

    def indices(self) -> tuple[Array, ...]:
        """Each cell's position along each axis."""
        return (
            np.unravel_index(self.cells, self.shape) if self.axes and self.size else tuple(_none() for _ in self.axes)
        )

    def find(self, keys: list[Array], rows: int) -> Array:
        """The cell at these keys, or -1."""
        cell, known = np.zeros(rows, dtype=np.int64), np.ones(rows, dtype=bool)
        for axis, key in zip(self.axes, keys):
            at = locate(axis, key)
            cell, known = cell * len(axis) + at, known & (at >= 0)
        cell = np.where(known, cell, -1)
        return cell if self.size == np.prod(self.shape) else locate(self.cells, cell)

    def admits(self, value: Array) -> bool:
        if isinstance(self.decision, PlacedSet):
            return bool(np.isfinite(value).all()) and len(value) <= self.most
        reach = np.maximum(np.abs(self.lower), np.abs(self.upper)) if self.decision.is_continuous else 1.0
        unit = np.where((reach > 0) & (reach < TINY), reach, 1.0)
        slack = 1e-6 * np.maximum(unit, np.abs(value)) if self.decision.is_continuous else 0.0
        is_whole = self.decision.is_continuous or (value == np.round(value)).all()
        return bool(is_whole and ((value >= self.lower - slack) & (value <= self.upper + slack)).all())


Plan = Mapping[Slot, Array]
