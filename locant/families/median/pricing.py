"""The two sums over list entries that each step of the ascent needs, in three layouts."""

from typing import Protocol

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.median.core import Core
from locant.families.median.loops import count_open
from locant.families.median.work import WorkMeter
from locant.runtime.cores import on_all_cores
from locant.runtime.jit import run
from locant.runtime.thresholds import threshold

CELLS_PER_ENTRY = 6
"""A list entry takes NumPy about as long as this many cells of a table."""
FREE_CELLS = 12_000
_MOST_CELLS = 300_000


class Pricing(Protocol):
    ceiling: Array
    """The sums are exact for prices up to this."""
    entries: float
    """The work of one step."""

    def reduced_costs(self, price: Array) -> Array:
        """Each site's opening cost, less what the clients' prices exceed its costs by."""

    def servers(self, opened: Array) -> Array:
        """How many of these sites cost each client less than its latest price."""


def pricing_near(core: Core, price: Array, work: WorkMeter) -> Pricing:
    """The fastest layout for prices like these."""
    starts, cells = core.ptr[:-1], len(core.sites) * len(price)
    if work.compiled:
        return _Compiled(core, work)
    if cells < threshold(FREE_CELLS, 0):
        return _Table(core)
    used = core.position_of(np.nextafter(price, np.inf)) - starts
    sizes = np.minimum(used + used // 4 + 3, core.ptr[1:] - starts)
    if cells < min(threshold(FREE_CELLS, 0) + CELLS_PER_ENTRY * sizes.sum(), threshold(_MOST_CELLS, 20)):
        return _Table(core)
    work.spend(25.0 * sizes.sum())  # the sort, which also takes much memory
    return _Compiled(core, work) if work.compiled else _Prefixes(core, sizes)


class _Table:
    def __init__(self, core: Core) -> None:
        self._table, self._opening = core.table, core.opening
        self.ceiling, self.entries = core.fallback, core.table.size / CELLS_PER_ENTRY
        self._lowered = np.empty_like(core.table)
        self._price = self._ones = np.ones(len(core.clients))

    def reduced_costs(self, price: Array) -> Array:
        self._price = price
        reduced = np.minimum(self._table, price, out=self._lowered).dot(self._ones)
        reduced -= price.dot(self._ones)
        reduced += self._opening
        return reduced

    def servers(self, opened: Array) -> Array:
        return np.add.reduce(self._table.take(opened, axis=0) < self._price, dtype=np.float64)


class _Prefixes:
    """A copy of the lists' first entries, grouped by site."""

    def __init__(self, core: Core, sizes: Array) -> None:
        self._opening, self._client_count = core.opening, len(sizes)
        ptr, at = ragged.spans(core.ptr[:-1], sizes)
        self.ceiling, self.entries = core.cost_at(core.ptr[:-1] + sizes), float(len(at))
        site = core.site[at]
        order = np.argsort(site.astype(np.min_scalar_type(len(core.sites))), kind="stable")
        self._client, self._cost = ragged.owners(ptr)[order], core.cost[at[order]]
        self._sizes = np.bincount(site, minlength=len(core.sites))
        listed = np.flatnonzero(self._sizes)
        self._starts = ragged.pointers(self._sizes)[listed]
        self._listed = slice(None) if len(listed) == len(core.sites) else listed
        self._bids, self._zeros = np.zeros((2, len(at)))

    def reduced_costs(self, price: Array) -> Array:
        bids, reduced = price.take(self._client, out=self._bids, mode="wrap"), self._opening.copy()
        bids -= self._cost
        np.maximum(bids, self._zeros, out=bids)
        reduced[self._listed] -= np.add.reduceat(bids, self._starts)
        return reduced

    def servers(self, opened: Array) -> Array:
        is_open = np.zeros(len(self._sizes), dtype=bool)
        is_open[opened] = True
        at = is_open.repeat(self._sizes).nonzero()[0]
        return np.bincount(self._client.take(at), np.sign(self._bids.take(at)), self._client_count)


class _Compiled:
    def __init__(self, core: Core, work: WorkMeter) -> None:
        self._core, self._work, self._ends = core, work, core.ptr[1:].copy()
        self.ceiling, self.entries = core.fallback, 0.0

    def reduced_costs(self, price: Array) -> Array:
        return self._core.opening - self._core.bids(price, self._ends, self._work)

    def servers(self, opened: Array) -> Array:
        core = self._core
        is_open, counts = np.zeros(len(core.sites), dtype=bool), np.empty(len(core.clients))
        is_open[opened] = True

        def count(some: slice) -> None:
            run(self._work.limits, count_open, core.ptr[some], self._ends[some], core.site, is_open, counts[some])

        on_all_cores(count, core.portions)
        return counts
