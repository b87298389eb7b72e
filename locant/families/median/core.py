"""What is left of a median problem once some sites are decided."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.median.loops import next_open, subtract_bids
from locant.families.median.problem import Median
from locant.families.median.work import WorkMeter
from locant.runtime.cores import on_all_cores, portions
from locant.runtime.jit import run
from locant.runtime.thresholds import threshold

_BLOCK_ENTRIES = 2_000_000


@dataclass(frozen=True)
class Core:
    """Undecided sites, and the clients that list one. The fields mean what they do in `Median` and `Preferences`."""

    ptr: Array
    site: Array
    cost: Array
    fallback: Array
    opening: Array
    fewest: int
    most: int
    constant: float
    """What the decided sites and the clients left out cost; infinite if no plan remains. Without `Median.offset`."""
    sites: Array
    clients: Array
    """Like `sites`, their numbers in the whole problem."""
    taken: Array
    """Which sites of the whole problem are open already."""

    @staticmethod
    def of(problem: Median, work: WorkMeter) -> "Core":
        rules, lists, count = problem.rules, problem.clients, len(problem.opening)
        whole = Core(
            np.ascontiguousarray(lists.ptr, dtype=np.int64),
            np.ascontiguousarray(lists.site, dtype=np.int32),
            np.ascontiguousarray(lists.cost, dtype=np.float64),
            np.asarray(lists.fallback, dtype=np.float64),
            np.asarray(problem.opening, dtype=np.float64),
            max(rules.fewest, 0),
            min(rules.most, count),
            np.inf if (rules.required & ~rules.allowed).any() or max(rules.fewest, 0) > min(rules.most, count) else 0.0,
            np.arange(count),
            np.arange(len(lists.fallback)),
            np.zeros(count, dtype=bool),
        )._without_empty_lists()
        if rules.required.any() or not rules.allowed.all():
            return whole.decide(rules.required, ~rules.allowed, work)
        return whole

    @cached_property
    def table(self) -> Array:
        """Sites by clients: what the client pays if only that site opens."""
        table = np.tile(self.fallback, (len(self.sites), 1))
        table[self.site, ragged.owners(self.ptr)] = self.cost
        return table

    def rounding(self, price: Array) -> float:
        """What to take off a bound computed from these prices, which can be far larger than the bound."""
        sizes = np.abs(price).sum() + np.abs(self.cost[self.ptr[:-1]]).sum()
        return float(2e-15 * (self.most + 2) * sizes)

    def plan(self, opened: Array) -> Array:
        """A plan of the core as a plan of the whole problem."""
        whole = self.taken.copy()
        whole[self.sites[opened]] = True
        return whole

    def cost_at(self, positions: Array) -> Array:
        """Each client's cost at a flat position of its list, or its fallback at or past the end."""
        return np.where(positions < self.ptr[1:], self.cost[np.minimum(positions, len(self.cost) - 1)], self.fallback)

    def position_of(self, limit: Array) -> Array:
        """Each client's first flat position that costs `limit` or more, or its list's end."""
        low, high = self.ptr[:-1], self.ptr[1:]
        for _ in range(int((high - low).max(initial=0)).bit_length()):
            middle = (low + high) >> 1
            below = (self.cost.take(middle, mode="clip") < limit) & (low < high)
            low, high = np.where(below, middle + 1, low), np.where(below, high, middle)
        return low

    @cached_property
    def portions(self) -> list[slice]:
        return portions(self.ptr)

    def bids(self, price: Array, ends: Array, work: WorkMeter) -> Array:
        """By a compiled loop: what the prices exceed each site's costs by. `ends` takes where each client stops."""

        def of(some: slice) -> Array:
            less = np.zeros(len(self.sites))
            run(
                work.limits,
                subtract_bids,
                self.ptr[some.start :],
                self.site,
                self.cost,
                price[some],
                less,
                ends[some],
            )
            return less

        total: Array = -np.add.reduce(on_all_cores(of, self.portions))
        return total

    def next_open(self, opened: Array, starts: Array, work: WorkMeter) -> Array:
        """Each client's first open site from `starts` on, as a flat position, or its list's end."""
        found, ends = starts.copy(), self.ptr[1:]
        if work.compiled:

            def scan(some: slice) -> None:
                run(work.limits, next_open, starts[some], ends[some], self.site, opened, found[some])

            on_all_cores(scan, self.portions)
            return found
        if not opened.any():
            return ends
        pending, width = np.arange(len(starts)), len(opened) // int(np.count_nonzero(opened)) + 4
        while len(pending):
            width = min(width, max(threshold(_BLOCK_ENTRIES, 10) // len(pending), 1))
            hit = opened[self.site.take(found[pending, None] + np.arange(width), mode="clip")]
            seen = hit.any(axis=1)
            found[pending] += np.where(seen, hit.argmax(axis=1), width)
            pending = pending[~seen & (found[pending] < ends[pending])]
            work.spend(hit.size)
        return np.minimum(found, ends)

    def paid(self, opened: Array, work: WorkMeter) -> Array:
        return self.cost_at(self.next_open(opened, self.ptr[:-1], work))

    def value(self, opened: Array, work: WorkMeter) -> float:
        return float(self.constant + self.opening[opened].sum() + self.paid(opened, work).sum())

    def decide(self, opened: Array, closed: Array, work: WorkMeter, cap: Array | None = None) -> "Core":
        """Open some sites and close others. With `cap`, a relaxation in which no client pays more than that."""
        fallback = self.paid(opened, work)
        if cap is not None:
            fallback = np.minimum(fallback, cap)
        free = ~(opened | closed)
        number, reach = np.cumsum(free) - 1, self.position_of(fallback) - self.ptr[:-1]
        sizes, sites, costs = [], [], []
        block_starts = np.flatnonzero(np.diff(np.cumsum(reach) // threshold(_BLOCK_ENTRIES, 10))) + 1
        for starts, lengths in zip(np.split(self.ptr[:-1], block_starts), np.split(reach, block_starts)):
            ptr, at = ragged.spans(starts, lengths)
            kept = np.flatnonzero(free[self.site[at]])
            sizes.append(np.diff(np.searchsorted(kept, ptr)))
            at = at[kept]
            sites.append(number[self.site[at]].astype(np.int32))
            costs.append(self.cost[at])
            work.check()
        count = int(np.count_nonzero(opened))
        fewest, most = max(self.fewest - count, 0), min(self.most - count, int(np.count_nonzero(free)))
        return Core(
            ragged.pointers(np.concatenate(sizes)),
            np.concatenate(sites),
            np.concatenate(costs),
            fallback,
            self.opening[free],
            fewest,
            most,
            self.constant + float(self.opening[opened].sum()) if fewest <= most else np.inf,
            self.sites[free],
            self.clients,
            self.plan(opened),
        )._without_empty_lists()

    def _without_empty_lists(self) -> "Core":
        filled = ragged.lengths(self.ptr) > 0
        return replace(
            self,
            ptr=np.append(self.ptr[:-1][filled], self.ptr[-1]),
            fallback=self.fallback[filled],
            clients=self.clients[filled],
            constant=self.constant + float(self.fallback[~filled].sum()),
        )

    def dearest(self) -> Array:
        """The most that each client can pay in a feasible plan."""
        return np.where(np.isfinite(self.fallback), self.fallback, self.cost[self.ptr[1:] - 1])

    def spread(self) -> float:
        """A positive number that exceeds the difference between any two feasible plans' values."""
        dearest = self.dearest()
        widest = (dearest - self.cost[self.ptr[:-1]]).sum() + np.abs(self.opening).sum()
        return float(2 * widest + 1e-6 * (np.abs(dearest).sum() + abs(self.constant))) or 1.0
