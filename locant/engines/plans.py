"""Numbers the discrete plans, so that any run of them can be written out at once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.lang.diagnostics import NotSupported
from locant.lang.model import Assignment, ChosenSet, NumberVar

_CELLS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Range:
    count: int
    values: Callable[[Array], Array]
    """From numbers below the count, a row of the slot's cells for each."""


def _digits(numbers: Array, radices: list[int]) -> Array:
    digits = np.empty((len(numbers), len(radices)), dtype=np.int64)
    for k, radix in enumerate(radices):
        numbers, digits[:, k] = np.divmod(numbers, radix)
    return digits


def _subsets(slot: Slot) -> Range:
    sizes = range(slot.fewest, slot.most + 1)
    counts = [math.comb(slot.size, size) for size in sizes[:64]]

    @cache
    def binomials() -> list[Array]:
        """Row k holds C(k + j, k + 1) for j = 0, 1, …, up to the count of subsets."""
        rows, row = [], np.minimum(np.arange(slot.size - slot.fewest + 1), 1)
        for _ in range(slot.most):
            rows.append(row := np.minimum(np.cumsum(row), sum(counts)))
        return rows

    def values(numbers: Array) -> Array:
        """By size, then in lexicographic order, through the combinatorial number system."""
        ends, chosen = np.cumsum(counts), np.zeros((len(numbers), slot.size))
        which = np.searchsorted(ends, numbers, side="right")
        rank, size = ends[which] - 1 - numbers, which + slot.fewest
        for k in reversed(range(size.max(initial=0))):
            rows, table = np.flatnonzero(size > k), binomials()[k]
            j = np.searchsorted(table, rank[rows], side="right") - 1
            chosen[rows, slot.size - 1 - k - j] = 1.0
            rank[rows] -= table[j]
        return chosen

    return Range(sum(counts), values)


def _assignments(slot: Slot) -> Range:
    ptr = ragged.grouped(slot.indices()[0], slot.shape[0])
    may_skip = "optional" in slot.decision.flags or bool(slot.decision.axes[0].decisions)
    radices = (ragged.lengths(ptr) + may_skip).tolist()

    def values(numbers: Array) -> Array:
        return (_digits(numbers, radices)[:, ragged.owners(ptr)] == ragged.ranks(ptr)).astype(np.float64)

    return Range(math.prod(radices), values)


def _integers(slot: Slot) -> Range:
    if np.isinf(slot.upper - slot.lower).any():
        message = f"not supported: `enumerate` cannot list the values of `{slot.name}`, which is unbounded"
        raise NotSupported(message, slot.decision.span, "give it limits: `with min = …, max = …`")
    radices = [max(0, int(width) + 1) for width in slot.upper - slot.lower]
    return Range(math.prod(radices), lambda numbers: slot.lower + _digits(numbers, radices))


def ranges_of(slots: tuple[Slot, ...]) -> dict[Slot, Range]:
    kinds = {ChosenSet: _subsets, Assignment: _assignments, NumberVar: _integers}
    return {slot: kinds[type(slot.decision)](slot) for slot in slots if not slot.decision.is_continuous}


def plan_count(ranges: dict[Slot, Range]) -> int:
    return math.prod(values.count for values in ranges.values())


def plans_at(ranges: dict[Slot, Range], numbers: Array) -> dict[Slot, Array]:
    """The first slot's value changes fastest."""
    digits = _digits(numbers, [values.count for values in ranges.values()])
    return {slot: _written_out(values, digits[:, k]) for k, (slot, values) in enumerate(ranges.items())}


def _written_out(values: Range, numbers: Array) -> Array:
    """Numbers that repeat are worked out once."""
    low, high = (numbers.min(), numbers.max() + 1) if len(numbers) else (0, 0)
    return values.values(np.arange(low, high))[numbers - low] if high - low < len(numbers) else values.values(numbers)


def plan_at(ranges: dict[Slot, Range], number: int) -> dict[Slot, Array]:
    return {slot: rows[0] for slot, rows in plans_at(ranges, np.array([number])).items()}


def cell_count(ranges: dict[Slot, Range]) -> int:
    return max(1, sum(slot.size for slot in ranges))


def each_plan(ranges: dict[Slot, Range]) -> Iterator[dict[Slot, Array]]:
    count, step = plan_count(ranges), max(1, _CELLS_AT_ONCE // cell_count(ranges))
    for first in range(0, count, step):
        numbers = np.arange(first, min(first + step, count))
        plans = plans_at(ranges, numbers)
        yield from ({slot: rows[k] for slot, rows in plans.items()} for k in range(len(numbers)))
