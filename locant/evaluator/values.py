"""Values come in columns, one entry for each row of a frame.

Numbers and texts are float arrays. A member is an integer: its number in the dataset, with the tag of the roles
that it plays (see roles.py) in the high bits. Lists are a Bag.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import Kind, Type

TAG_SHIFT = 32


def numbers_of(members: Array) -> Array:
    return members & ((1 << TAG_SHIFT) - 1)


def tags_of(members: Array) -> Array:
    return members >> TAG_SHIFT


@dataclass(frozen=True)
class Bag:
    """Row r holds the list `items[ptr[g]:ptr[g + 1]]` with `g = group[r]`, so rows can share a list."""

    ptr: Array
    items: Any
    group: Array
    present: Any = None
    """Only in the compiler: for each item, whether the decisions put it in its list."""

    @staticmethod
    def of(ptr: Array, items: Any, present: Any = None) -> "Bag":
        return Bag(ptr, items, np.arange(len(ptr) - 1), present)

    def __len__(self) -> int:
        return len(self.group)

    def __getitem__(self, rows: Array) -> "Bag":
        return Bag(self.ptr, self.items, self.group[rows], self.present)

    @property
    def lists(self) -> int:
        return len(self.ptr) - 1

    @property
    def sizes(self) -> Array:
        return ragged.lengths(self.ptr)[self.group]

    def positions(self) -> tuple[Array, Array]:
        """Pointers and item positions with a list of its own for each row."""
        return ragged.select(self.ptr, self.group)

    def spread(self) -> "Bag":
        if self.lists == len(self) and (self.group == np.arange(len(self))).all():
            return self
        ptr, at = self.positions()
        return Bag.of(ptr, self.items[at], None if self.present is None else self.present[at])

    def keeping(self, keep: Array) -> "Bag":
        at = np.flatnonzero(keep)
        present = None if self.present is None else self.present[at]
        return Bag(ragged.filtered(self.ptr, keep), self.items[at], self.group, present)


Value = Array | Bag


def nothing(type: Type | None) -> Value:
    """A column of no rows."""
    if type is not None and type.kind is Kind.LIST:
        return Bag.of(np.zeros(1, dtype=np.int64), nothing(type.element))
    return np.zeros(0, dtype=np.int64 if type is None or type.kind is Kind.MEMBER else np.float64)


def chain(columns: Sequence[Any]) -> Any:
    """One column after another."""
    columns = [column for column in columns if len(column)] or columns[:1]
    if len(columns) == 1:
        return columns[0]
    if not isinstance(columns[0], Bag):
        return np.concatenate(columns)
    return chain_bags(columns, chain([bag.items for bag in columns]))


def chain_bags(bags: Sequence[Bag], items: Any, present: Any = None) -> Bag:
    firsts = ragged.pointers(np.array([bag.lists for bag in bags]))
    ptr = ragged.pointers(np.concatenate([ragged.lengths(bag.ptr) for bag in bags]))
    return Bag(ptr, items, np.concatenate([bag.group + first for bag, first in zip(bags, firsts)]), present)


def interleaving(parts: int, rows: int) -> Array:
    """Reorders `parts` chained columns of equal length so that each row's entries are adjacent."""
    return np.arange(parts * rows).reshape(parts, rows).T.ravel()


def joined(bag: Bag, ptr: Array) -> Bag:
    """Joins the lists of each run of rows."""
    flat = bag.spread()
    return Bag.of(flat.ptr[ptr], flat.items, flat.present)


def locate(keys: Array, wanted: Array) -> Array:
    """The position of each wanted key among distinct keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    at = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[at] == wanted, at, -1)


def identity(values: Array) -> Array:
    """What makes two values the same: for members, not their roles."""
    return numbers_of(values) if values.dtype.kind == "i" else values
