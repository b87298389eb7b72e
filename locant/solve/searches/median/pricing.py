"""The two sums over list entries that each step of the ascent needs."""

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.solve.searches.median.core import Core
from locant.solve.searches.median.effort import Effort

_FEW_ENTRIES = 6000


class Pricing:
    """NumPy works on a copy of the lists' prefixes, grouped by site. It is exact for prices up to `ceiling`."""

    def __init__(self, core: Core, price: Array, steps: int, effort: Effort) -> None:
        self._core, self._effort = core, effort
        starts, ends = core.ptr[:-1], core.ptr[1:]
        if len(core.cost) > _FEW_ENTRIES:
            used = core.position_of(np.nextafter(price, np.inf)) - starts
            ends = np.minimum(starts + used + used // 4 + 3, ends)
        self.entries = int((ends - starts).sum())
        effort.spend(steps * self.entries)
        self._loops = effort.compiled()
        self._ends = ends.copy()
        self.ceiling = core.fallback if self._loops else core.cost_at(ends)
        if self._loops:
            return
        ptr, at = ragged.spans(starts, ends - starts)
        site = core.site[at]
        order = np.argsort(site.astype(np.min_scalar_type(len(core.sites))), kind="stable")
        self._client, self._cost = ragged.owners(ptr)[order], core.cost[at[order]]
        self._sizes = np.bincount(site, minlength=len(core.sites))
        self._listed = np.flatnonzero(self._sizes)
        self._starts = ragged.pointers(self._sizes)[self._listed]
        self._bids = np.empty(len(at))

    def outgrown(self, price: Array) -> bool:
        return bool(((price >= self.ceiling) & (self.ceiling < self._core.fallback)).any())

    def reduced_costs(self, price: Array) -> Array:
        """Each site's opening cost, less what the clients' prices exceed its costs by."""
        core, reduced = self._core, self._core.opening.copy()
        self._effort.check()
        if self._loops:
            self._loops.subtract_bids(core.ptr, core.site, core.cost, price, reduced, self._ends)
            return reduced
        bids = price.take(self._client, out=self._bids, mode="wrap")
        bids -= self._cost
        self._bidding = bids > 0
        bids *= self._bidding
        reduced[self._listed] -= np.add.reduceat(bids, self._starts)
        return reduced

    def servers(self, opened: Array) -> Array:
        """How many open sites cost each client less than its latest price."""
        core = self._core
        if self._loops:
            counts = np.empty(len(core.clients), dtype=np.int64)
            self._loops.count_open(core.ptr, self._ends, core.site, opened, counts)
            return counts
        return np.bincount(self._client[opened.repeat(self._sizes) & self._bidding], minlength=len(core.clients))
