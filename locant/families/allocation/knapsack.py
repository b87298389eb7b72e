"""Compiled loops: the cheapest items that together weigh enough, by depth-first search (Horowitz and Sahni 1974).

That is both what an overloaded site should give up, and which sites should open to hold all the demand.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.runtime.jit import Record


@dataclass(frozen=True, eq=False)
class Items(Record):
    name: Array
    worth: Array
    weight: Array
    picked: Array
    """The answer: a share of each item."""
    ratio: Array
    order: Array
    stack: Array
    rate: Array
    """One number: the worth for each unit of weight, of the item at the margin."""
    most_steps: Array
    """One number: when a search gives up."""

    @staticmethod
    def room_for(count: int, longest: int, most_steps: int = 400) -> "Items":
        name, order, stack = (np.zeros(size, dtype=np.int64) for size in (count, longest, longest))
        worth, weight, picked, ratio = np.zeros((4, count))
        return Items(name, worth, weight, picked, ratio, order, stack, np.zeros(1), np.array([most_steps]))


def sort_by(order: Array, count: int, key: Array) -> None:
    """Shell's method."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            item, at = order[k], k
            while at >= gap and key[order[at - gap]] > key[item]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = item
        gap //= 3


def cheapest_cover(items: Items, first: int, count: int, need: float, is_split: bool) -> float:
    """A lower bound, and the worth of what is picked. Where the search is long, it splits an item instead."""
    for k in range(count):
        items.order[k] = first + k
        items.ratio[first + k] = items.worth[first + k] / max(items.weight[first + k], 1e-200)
    sort_by(items.order, count, items.ratio)
    split = _split_cover(items, count, need)
    return split if is_split else cover_in_order(items, count, need, math.inf)


def cover_in_order(items: Items, count: int, need: float, enough: float) -> float:
    """Likewise for whole items that are listed by their ratios. If no cover is worth less than enough, it says that."""
    whole = _whole_cover(items, count, need, enough)
    return whole if whole < math.inf else _split_cover(items, count, need)


def _split_cover(items: Items, count: int, need: float) -> float:
    spent, rest = 0.0, need
    for k in range(count):
        at = items.order[k]
        share = 0.0
        if rest > 0:
            share = 1.0 if items.weight[at] < rest else rest / items.weight[at]
            spent, rest = spent + share * items.worth[at], rest - items.weight[at]
            items.rate[0] = items.ratio[at]
        items.picked[at] = share
    return spent


def _whole_cover(items: Items, count: int, need: float, enough: float) -> float:
    """Infinite if it gives up."""
    order, stack = items.order, items.stack
    best, spent, rest, start, depth = enough, 0.0, need, 0, 0
    for _ in range(items.most_steps[0]):
        bound, left, last = spent, rest, start
        while last < count and items.weight[order[last]] < left:
            bound, left = bound + items.worth[order[last]], left - items.weight[order[last]]
            last += 1
        if last < count and bound + left * items.ratio[order[last]] < best:
            for k in range(start, last):
                stack[depth] = k
                depth += 1
            spent, rest, start = bound, left, last + 1
            if spent + items.worth[order[last]] < best:
                best = spent + items.worth[order[last]]
                for k in range(count):
                    items.picked[order[k]] = 1.0 if k == last else 0.0
                for k in range(depth):
                    items.picked[order[stack[k]]] = 1.0
        elif depth == 0:
            return best
        else:
            depth -= 1
            at = order[stack[depth]]
            spent, rest, start = spent - items.worth[at], rest + items.weight[at], stack[depth] + 1
    return math.inf
