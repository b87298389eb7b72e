"""Numbers the discrete plans, so that any run of them can be written out at once."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.lang.diagnostics import NotSupported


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

    def values(numbers: Array) -> Array:
        firsts = ragged.pointers(np.array(counts))
        which = np.searchsorted(firsts, numbers, side="right") - 1
        rank, left, chosen = numbers - firsts[which], which + slot.fewest, np.zeros((len(numbers), slot.size))
        for site in range(slot.size):
            rest = slot.size - site - 1
            taking = np.array([0, *(min(math.comb(rest, k), 1 << 62) for k in range(slot.most))])[left]
            takes = rank < taking
            chosen[:, site], rank, left = takes, np.where(takes, rank, rank - taking), left - takes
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
    kinds = {"choose": _subsets, "assign": _assignments, "var": _integers}
    return {slot: kinds[slot.kind](slot) for slot in slots if not slot.decision.is_continuous}


def plan_count(ranges: dict[Slot, Range]) -> int:
    return math.prod(values.count for values in ranges.values())


def plans_at(ranges: dict[Slot, Range], numbers: Array) -> dict[Slot, Array]:
    digits = _digits(numbers, [values.count for values in ranges.values()])
    return {slot: values.values(digits[:, k]) for k, (slot, values) in enumerate(ranges.items())}


def each_plan(ranges: dict[Slot, Range]) -> Iterator[dict[Slot, Array]]:
    count = plan_count(ranges)
    for first in range(0, count, 1000):
        numbers = np.arange(first, min(first + 1000, count))
        plans = plans_at(ranges, numbers)
        yield from ({slot: rows[k] for slot, rows in plans.items()} for k in range(len(numbers)))
