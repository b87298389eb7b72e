"""The remainder at a point y of the master, and what its duals say of every other point (Benders 1962).

For any multipliers p of the rows, with reduced costs d = c - p A, the remainder costs at least
`p (limits - shifts(y)) + sum(d lower, where d > 0) + sum(d cap(y), where d < 0)`, which is affine in y. The variable
upper bounds so never become rows. Each cut is worked out from p in this way, so it holds however the solver erred.
With c = 0 and a ray for p, the same sum must not be positive.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locant.backends.priced_lp import PricedLp
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.benders.split import Split
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_ROWS_IN_A_BATCH = 400
_UNSEEN_COST, _NOISE = 2e-7, 1e-9


class Minorants(NamedTuple):
    """`const + slopes @ y` for each part. The constant is minus infinity where nothing is known."""

    const: Array
    slopes: Array

    def at(self, y: Array) -> Array:
        return np.asarray(self.const + self.slopes @ y)


class RemainderAnswer(NamedTuple):
    x: Array | None
    """None if the remainder has no point."""
    costs: Minorants
    shortfalls: Minorants | None
    """Not positive wherever it has one."""


class Remainder:
    def __init__(self, program: Program, split: Split) -> None:
        self._split = split
        self._cost, self._lower, self._upper = (
            a[split.remainder] for a in (program.cost, program.lower, program.upper)
        )
        self._row_of_entry, self._row_of_shift = ragged.owners(split.rows.ptr), split.shifts.rows
        self._ends = program.lower[split.master], program.upper[split.master]
        row_ptr, column_ptr = (ragged.grouped(p, split.parts) for p in (split.part_of_row, split.part_of_column))
        firsts = np.unique(row_ptr[:-1] // threshold(_ROWS_IN_A_BATCH, 1), return_index=True)[1]
        self._batches: list[tuple[slice, slice, PricedLp]] = []
        for first, last in zip(firsts, [*firsts[1:], split.parts]):
            rows, columns = slice(row_ptr[first], row_ptr[last]), slice(column_ptr[first], column_ptr[last])
            own = split.rows.take(np.arange(rows.start, rows.stop))
            lp = PricedLp(self._cost[columns], self._lower[columns], replace(own, cols=own.cols - columns.start))
            self._batches.append((rows, columns, lp))

    def respond(self, y: Array, limits: Limits) -> RemainderAnswer:
        split = self._split
        caps, upper, shift = split.caps.value(y), self._upper.copy(), split.shifts.value(y)
        np.minimum.at(upper, split.capped, caps)
        binding = np.full(len(upper), -1)
        at = np.flatnonzero(caps <= upper[split.capped])
        binding[split.capped[at]] = at
        upper, low, high = np.maximum(upper, self._lower), split.rows.lower - shift, split.rows.upper - shift
        x, duals, rays = np.zeros(len(upper)), np.zeros(len(shift)), np.zeros(len(shift))
        for rows, columns, lp in self._batches:
            found = lp.solve(upper[columns], low[rows], high[rows], limits)
            if found.x is None:
                rays[rows] = found.duals
            else:
                x[columns], duals[rows] = found.x, found.duals
        costs = self._minorants(self._cost, duals, binding)
        if not rays.any():
            return RemainderAnswer(x, costs, None)
        return RemainderAnswer(None, costs, self._minorants(np.zeros(len(x)), rays, binding))

    def _minorants(self, cost: Array, duals: Array, binding: Array) -> Minorants:
        """`binding` has the cap that bounds each column, or -1 for its own upper bound."""
        split, count = self._split, len(self._split.master)
        limit = np.where(duals > 0, split.rows.lower, split.rows.upper)
        duals, limit = (np.where(np.isfinite(limit), a, 0.0) for a in (duals, limit))
        reduced = cost - np.bincount(split.rows.cols, split.rows.coefs * duals[self._row_of_entry], len(cost))
        capped = np.flatnonzero((reduced < 0) & (binding >= 0))
        caps, end = split.caps[binding[capped]], np.where(reduced < 0, self._upper, self._lower)
        end[capped] = caps.const
        end[np.isinf(end) & (np.abs(reduced) <= _UNSEEN_COST)] = 0.0
        const = np.bincount(split.part_of_column, reduced * end, split.parts)
        const += np.bincount(split.part_of_row, duals * limit, split.parts)
        column, row = capped[caps.rows], self._row_of_shift
        cells = np.append(
            split.part_of_column[column] * count + caps.atom, split.part_of_row[row] * count + split.shifts.atom
        )
        terms = np.append(reduced[column] * caps.coef, -duals[row] * split.shifts.coef)
        return self._without_noise(const, np.bincount(cells, terms, split.parts * count).reshape(-1, count))

    def _without_noise(self, const: Array, slopes: Array) -> Minorants:
        """A solver would drop a faint slope, and so might cut off a little too much."""
        end = np.where(slopes > 0, *self._ends)
        is_faint = (np.abs(slopes) < _NOISE * np.abs(slopes).max(axis=1, keepdims=True)) & np.isfinite(end)
        return Minorants(const + (slopes * np.where(is_faint, end, 0.0)).sum(axis=1), slopes * ~is_faint)


def as_rows(name: str, shortfalls: Minorants) -> Rows:
    at = np.flatnonzero(np.isfinite(shortfalls.const) & (shortfalls.slopes.any(axis=1) | (shortfalls.const > 0)))
    return Rows.dense(name, shortfalls.slopes[at], -np.inf, -shortfalls.const[at])
