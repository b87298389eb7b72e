"""The clients' preference lists, read by client or by site."""

import numpy as np

from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.sets import Sets, stable_order


class Lists:
    def __init__(self, clients: Preferences, usable: Array, radius: float = np.inf) -> None:
        """Keeps the `usable` sites within `radius`, so plans of a greater value seem worse than they are."""
        kept = usable[clients.site] & (clients.cost <= radius)
        if not kept.all():
            ptr = ragged.filtered(clients.ptr, kept)
            clients = Preferences(ptr, clients.site[kept], clients.cost[kept], clients.fallback)
        self.clients, self.site_count = clients, len(usable)
        order = stable_order(clients.site, self.site_count)
        self._site_ptr = ragged.grouped(clients.site, self.site_count)
        self._client = np.repeat(np.arange(len(clients.fallback), dtype=np.int32), ragged.lengths(clients.ptr))[order]
        self._cost = clients.cost[order]

    def paid(self, opened: Array) -> Array:
        _, at = ragged.select(self._site_ptr, np.flatnonzero(opened))
        paid = self.clients.fallback.astype(np.float64)
        np.minimum.at(paid, self._client[at], self._cost[at])
        return paid

    def serve(self, site: int, paid: Array) -> None:
        """Lowers `paid` for one more open site."""
        at = slice(self._site_ptr[site], self._site_ptr[site + 1])
        paid[self._client[at]] = np.minimum(paid[self._client[at]], self._cost[at])

    def ends(self, which: Array, radius: float) -> Array:
        """The flat position at which each of these clients' lists passes the radius."""
        low, high = self.clients.ptr[which], self.clients.ptr[which + 1]
        while (searching := low < high).any():
            middle = (low + high) // 2
            inside = searching & (self.clients.cost.take(middle, mode="clip") <= radius)
            low, high = np.where(inside, middle + 1, low), np.where(inside, high, middle)
        return low

    def within(self, which: Array, radius: float) -> Sets:
        starts = self.clients.ptr[which]
        ptr, at = ragged.spans(starts, self.ends(which, radius) - starts)
        return Sets(ptr, self.clients.site[at], self.site_count)

    def next_cost(self, which: Array, radius: float) -> float:
        """The least cost above the radius that any of these clients could pay. Their fallbacks lie above it."""
        ends = self.ends(which, radius)
        listed = self.clients.cost[ends[ends < self.clients.ptr[which + 1]]]
        return float(min(listed.min(initial=np.inf), self.clients.fallback[which].min(initial=np.inf)))
