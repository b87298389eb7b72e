"""Families of sets as flat arrays: transposing them, and finding the equal and the nested ones.

A set lies only inside sets that hold its rarest item, which leaves few pairs to test (Bayardo and Panda 2011).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_TABLE_CELLS = 200_000_000
_PAIRS_AT_ONCE = 100_000
_PROBES_AT_ONCE = 250_000
_PROBES_PER_ENTRY = 40
_FREE_PROBES = 20_000_000


def stable_order(keys: Array, count: int) -> Array:
    """Sorts whole numbers below `count` in linear time: NumPy has a radix sort for 16 bits only."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    if count > 2**16:
        order = order[np.argsort((keys >> 16).astype(np.uint16)[order], kind="stable")]
    return order


@dataclass(frozen=True)
class Sets:
    ptr: Array
    item: Array
    universe: int

    def __len__(self) -> int:
        return len(self.ptr) - 1

    def __getitem__(self, index: int) -> Array:
        return self.item[self.ptr[index] : self.ptr[index + 1]]

    @property
    def sizes(self) -> Array:
        return ragged.lengths(self.ptr)

    def take(self, which: Array) -> "Sets":
        ptr, at = ragged.select(self.ptr, which)
        return Sets(ptr, self.item[at], self.universe)

    def within(self, kept: Array) -> "Sets":
        """Only the items marked `kept`, renumbered."""
        if kept.all():
            return self
        stays = kept[self.item]
        number = np.cumsum(kept, dtype=np.int32) - 1
        return Sets(ragged.filtered(self.ptr, stays), number[self.item[stays]], int(kept.sum()))

    def transposed(self) -> "Sets":
        owner = np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)
        return Sets(ragged.grouped(self.item, self.universe), owner[stable_order(self.item, self.universe)], len(self))

    def totals(self, values: Array) -> Array:
        """Each set's sum of its items' values."""
        return ragged.total(values[self.item], self.ptr)

    def spread(self, which: Array, values: Array | None = None) -> Array:
        """For each item, how many of the sets `which` hold it, or the sum of their `values`."""
        chosen = self.take(which)
        weights = None if values is None else np.repeat(values[which], chosen.sizes)
        return np.bincount(chosen.item, weights, self.universe)

    def first_equal(self, preference: Array | None = None) -> Array:
        """For each set, the equal one that comes first in the order `preference`.

        Sets are compared by 128 random bits, so two different ones collide with probability 2^-128.
        """
        order = np.arange(len(self)) if preference is None else preference
        filled = self.sizes > 0
        prints = np.zeros((2, len(self)), dtype=np.uint64)
        for half, codes in zip(prints, np.random.PCG64(0).random_raw((2, self.universe))):
            half[filled] = np.add.reduceat(codes[self.item], self.ptr[:-1][filled])
        order = order[np.argsort(prints[0, order], kind="stable")]
        leads = np.ones(len(self), dtype=bool)
        leads[1:] = (prints[:, order[1:]] != prints[:, order[:-1]]).any(axis=0)
        first = np.empty(len(self), dtype=np.int64)
        first[order] = order[leads][np.cumsum(leads) - 1]
        return first


def nested(sets: Sets, holders: Sets, order: Array, alive: Array, limits: Limits) -> Iterator[tuple[Array, Array]]:
    """Batches of pairs (inner, outer) of living sets, the inner one from `order` and strictly inside the other.

    `holders` is the transpose of `sets`. The caller may clear entries of `alive` between batches. Pairs are missed
    where finding them would take more than linear work.
    """
    sizes = sets.sizes
    order = order[sizes[order] > 0]
    if not len(order):
        return
    rarity = holders.sizes * sets.universe + np.arange(sets.universe)
    rarest = np.zeros(len(sets), dtype=np.int64)
    rarest[sizes > 0] = np.minimum.reduceat(rarity[sets.item], sets.ptr[:-1][sizes > 0]) % sets.universe
    holds = _membership(sets)
    batch_number = np.cumsum(holders.sizes[rarest[order]]) // threshold(_PAIRS_AT_ONCE, 5)
    probes_left = _FREE_PROBES + _PROBES_PER_ENTRY * len(sets.item)
    for batch in np.split(order, np.flatnonzero(np.diff(batch_number)) + 1):
        batch = batch[alive[batch]]
        candidates = holders.take(rarest[batch])
        inner, outer = np.repeat(batch, candidates.sizes), candidates.item.astype(np.int64)
        possible = alive[outer] & (sizes[outer] > sizes[inner])
        inner, outer = inner[possible], outer[possible]
        # Neighbouring items tend to share their sets, so scattered probes refute most pairs at once.
        for share in (0.0, 0.999, 0.5, 0.25, 0.75):
            possible = holds(outer, sets.item[sets.ptr[inner] + (share * sizes[inner]).astype(np.int64)])
            inner, outer = inner[possible], outer[possible]
        while len(inner):
            if probes_left < 0 or limits.expired():
                return
            count = max(1, threshold(_PROBES_AT_ONCE, 5) // int(sizes[inner].max()))
            members = sets.take(inner[:count])
            held = holds(np.repeat(outer[:count], members.sizes), members.item)
            inside = np.logical_and.reduceat(held, members.ptr[:-1])
            probes_left -= len(held)
            yield inner[:count][inside], outer[:count][inside]
            inner, outer = inner[count:], outer[count:]
            possible = alive[inner] & alive[outer]
            inner, outer = inner[possible], outer[possible]


def _membership(sets: Sets) -> Callable[[Array, Array], Array]:
    width = sets.universe
    if len(sets) * width <= threshold(_TABLE_CELLS, 0):
        table = np.zeros(len(sets) * width, dtype=bool)
        table[ragged.owners(sets.ptr) * width + sets.item] = True
        return lambda which, item: table[which * width + item]
    keys = ragged.owners(sets.ptr) * width + sets.item
    keys.sort()

    def holds(which: Array, item: Array) -> Array:
        wanted = which * width + item
        return keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted

    return holds
