"""Closes a core of few facilities by listing its promising plans, one more site at a time.

For prices u and open sites S, let v_i = min(u_i, c_ij for j in S) and r_j = f_j - sum_i max(0, v_i - c_ij). By
submodularity (Nemhauser and Wolsey 1981), opening T as well costs at least f(S) + sum_i v_i + r(T). The bound is weaker
than that of a new ascent, but thousands of partial plans are bounded in the time of one ascent.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.median.core import Core
from locant.families.median.incumbent import MedianIncumbent
from locant.runtime.thresholds import threshold

MOST_FACILITIES = 10
MOST_CELLS = 20_000_000
"""Of work in one level. A longer list is left to branching."""
_BLOCK_CELLS = 30_000


@dataclass(frozen=True)
class _Level:
    """Partial plans of one size, one a row."""

    members: Array
    price: Array
    """Each client's price, lowered to its cost at the nearest member."""
    may_join: Array
    """A truth value for each site. Each plan is reached from only one row."""


def close_by_listing(core: Core, price: Array, incumbent: MedianIncumbent) -> bool:
    """Whether every plan of the core was offered or discarded."""
    width = len(core.sites)
    if core.most > threshold(MOST_FACILITIES, 2) or width * width * max(len(price), width) > 2 * MOST_CELLS:
        return False
    return _Listing(core, price, incumbent).run()


class _Listing:
    def __init__(self, core: Core, price: Array, incumbent: MedianIncumbent) -> None:
        self._core, self._price, self._incumbent = core, price, incumbent
        self._constant = core.constant - core.rounding(price)

    def run(self) -> bool:
        core = self._core
        nothing = np.zeros(len(core.sites), dtype=bool)
        if not core.fewest:
            self._incumbent.close(core, nothing)
        level: _Level | None = _Level(np.zeros((1, 0), dtype=np.int64), self._price[None], ~nothing[None])
        while level is not None and len(level.members):
            level = self._next(level)
        return level is not None

    def _next(self, level: _Level) -> _Level | None:
        """The plans with one more site, or None if they are too many."""
        core, (count, size) = self._core, level.members.shape
        width, cells_each = len(core.sites), len(self._price) + 50
        needed, room = core.fewest - size, core.most - size
        base = self._constant + core.opening[level.members].sum(axis=1) + level.price.sum(axis=1)
        reduced = self._reduced_costs(level)
        order = reduced.argsort(axis=1)[:, : max(1, level.may_join.sum(axis=1).max())]
        ranked = np.hstack([np.take_along_axis(reduced, order, axis=1), np.full((count, room), np.inf)])

        # A site is followed only by those ranked after it.
        alone = base[:, None] + ranked[:, :-room]
        row, rank = np.nonzero(self._promising(alone + _least_followers(ranked, room, needed - 1, room - 1)))
        if len(row) * max(cells_each, 8 * width) > MOST_CELLS:
            return None
        members = np.column_stack([level.members[row], order[row, rank]])
        if needed <= 1:
            self._close_plans(members[self._promising(alone[row, rank])])
        if room == 1:
            return _Level(members[:0], level.price[:0], level.may_join[:0])

        but_one = (alone + _least_followers(ranked, room, needed - 2, room - 2))[row, rank]
        later = np.arange(order.shape[1]) > rank[:, None]
        joins = self._promising(np.where(later, but_one[:, None] + ranked[row, :-room], np.inf))
        if np.count_nonzero(joins) * cells_each > MOST_CELLS:
            return None
        may_join = np.zeros((len(row), width), dtype=bool)
        np.put_along_axis(may_join, order[row], joins, axis=1)
        return _Level(members, np.minimum(level.price[row], core.table[members[:, -1]]), may_join)

    def _reduced_costs(self, level: _Level) -> Array:
        """Infinite for the sites that may not join."""
        core, (row, site) = self._core, np.nonzero(level.may_join)
        totals, ones = np.empty(len(row)), np.ones(len(self._price))
        for block in _blocks(len(row), len(ones)):
            lowered = level.price.take(row[block], axis=0)
            np.minimum(lowered, core.table.take(site[block], axis=0), out=lowered)
            totals[block] = lowered @ ones
        self._incumbent.work.check()
        reduced = np.full(level.may_join.shape, np.inf)
        reduced[row, site] = core.opening[site] + (totals - (level.price @ ones)[row])
        return reduced

    def _promising(self, bounds: Array) -> Array:
        """Discards the rest."""
        below = bounds < self._incumbent.cutoff
        self._incumbent.discard(float(np.where(below, math.inf, bounds).min(initial=math.inf)))
        return below

    def _close_plans(self, members: Array) -> None:
        core = self._core
        if not len(members):
            return
        values = core.opening[members].sum(axis=1)
        for block in _blocks(len(members), len(self._price)):
            values[block] += core.table[members[block].T].min(axis=0).sum(axis=1)
        self._incumbent.close(core, np.bincount(members[values.argmin()], minlength=len(core.sites)) > 0)


def _least_followers(ranked: Array, padding: int, fewest: int, most: int) -> Array:
    """For each place in each ascending row, the least total of `fewest` to `most` of the entries after it."""
    width = ranked.shape[1] - padding
    total = np.zeros((len(ranked), width))
    for ahead in range(1, most + 1):
        entries = ranked[:, ahead : ahead + width]
        total += entries if ahead <= fewest else np.minimum(entries, 0.0)
    return total


def _blocks(rows: int, cells_each: int) -> list[slice]:
    """Small enough to stay in the processor's cache."""
    step = threshold(_BLOCK_CELLS, 0) // (cells_each + 1) + 1
    return [slice(start, start + step) for start in range(0, rows, step)]
