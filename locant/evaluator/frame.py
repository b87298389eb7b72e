"""A loop nest as a table: one row for each binding of its variables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import Node, Variable

Bindings = Mapping[Variable, Any]
"""A column of one row for each variable."""


class Frame:
    """Variable v has the value `items[v][keys(v)]`. Keys are gathered from the enclosing frame only when read."""

    def __init__(self, size: int, items: Mapping[Variable, Any], parent: "tuple[Frame, Array] | None" = None) -> None:
        self.size, self.items = size, items
        self.known: dict[tuple[object, Node], Any] = {}
        self._parent = parent
        self._keys: dict[Variable, Array] = {}
        self._projections: dict[frozenset[Variable], tuple[Frame, Array]] = {}

    @staticmethod
    def single(bindings: Bindings) -> "Frame":
        return Frame(1, bindings)

    def keys(self, variable: Variable) -> Array:
        if variable not in self._keys:
            if self._parent is None:
                return np.zeros(self.size, dtype=np.int64)
            parent, rows = self._parent
            self._keys[variable] = parent.keys(variable)[rows]
        return self._keys[variable]

    def value(self, variable: Variable) -> Any:
        return self.items[variable][self.keys(variable)]

    def subset(self, rows: Array) -> "Frame":
        """The rows must be distinct and in order."""
        return self if len(rows) == self.size else Frame(len(rows), self.items, (self, rows))

    def extended(self, rows: Array, variable: Variable, items: Any, keys: Array) -> "Frame":
        frame = Frame(len(rows), {**self.items, variable: items}, (self, rows))
        frame._keys[variable] = keys
        return frame

    def projected(self, free: frozenset[Variable]) -> "tuple[Frame, Array] | None":
        """A frame with each distinct binding of `free` once, and each row's row in it. None if nothing else varies."""
        if all(variable in free or len(items) <= 1 for variable, items in self.items.items()):
            return None
        if free not in self._projections:
            kept = {variable: items for variable, items in self.items.items() if variable in free}
            first, number = np.zeros(1, dtype=np.int64), np.zeros(self.size, dtype=np.int64)
            for variable, items in kept.items():
                if len(items) > 1:
                    first, number = ragged.distinct(number * len(items) + self.keys(variable))
            # With no link back, which would be a cycle and keep both frames alive.
            projection = Frame(len(first), kept)
            projection._keys = {v: self.keys(v)[first] for v, items in kept.items() if len(items) > 1}
            self._projections[free] = projection, number
        return self._projections[free]
