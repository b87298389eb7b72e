"""The restricted master: cover the clients by at most p columns, each a site and a set (Gázquez, 2022, section 2.3).

Its objective is the node's `Relaxation`, whose ordered sum is taken of each client's mean over its columns, and written
as k-sums (Ogryczak and Tamir, 2003). Priced slacks on the covering rows keep their duals in a box (Marsten, Hogan and
Blankenship, 1975), and keep the program feasible.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from locant.data.ragged import Array
from locant.engines.columns import DUAL, PRIMAL, add_columns, add_empty_rows, new_master
from locant.families.ordered.costs import steps
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.relaxation import Prices, Relaxation
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Columns:
    sites: Array
    members: Array
    cost: Array
    """A row for each column, like the others; 0 for the clients that it does not serve."""

    def __len__(self) -> int:
        return len(self.sites)

    def take(self, which: Array) -> "Columns":
        return Columns(self.sites[which], self.members[which], self.cost[which])

    @staticmethod
    def stack(parts: list["Columns"]) -> "Columns":
        return Columns(*(np.vstack(field) for field in zip(*((p.sites, p.members, p.cost) for p in parts))))


@dataclass(frozen=True)
class Solution:
    value: float
    prices: Prices
    opening: float
    """The price of a facility."""
    share: Array
    reduced: Array
    """Like `share`, for each column."""
    staying: Array
    """How much of each client pays its cap."""
    is_boxed: bool
    """Whether a slack is in use. If so, the shares are no plan, and the value is no limit on the bound."""


class Master:
    """Rows: the covers, the count, then any for the means, the choice of bound, and the k-sums."""

    def __init__(self, problem: OrderedMedian, relaxed: Relaxation, may_stay: Array, unit: float) -> None:
        """Costs reach the solver in multiples of `unit`."""
        self._relaxed, self._unit = relaxed, unit
        self._size = size = len(problem.weight)
        self._highs = new_master()
        self._add_rows(np.append(np.ones(size), -problem.count))
        every = np.arange(size)
        add_columns(
            self._highs, np.zeros(2 * size), np.arange(2 * size), np.tile(every, 2), np.repeat([1.0, -1.0], size)
        )
        if relaxed.ranks is not None:
            self._add_ranks(relaxed.ranks)
        self._stayers = np.flatnonzero(may_stay)
        members = self._stayers[:, None] == every
        self._add_sets(members, np.where(members, problem.weight * problem.cap, 0.0), opens=False)
        self._first = self._highs.getNumCol()
        self._parts: list[Columns] = []
        self._strategy = DUAL

    def _add_rows(self, lower: Array) -> None:
        add_empty_rows(self._highs, lower, np.full(len(lower), np.inf))

    def _add_ranks(self, ranks: Array) -> None:
        size, (k, rise) = self._size, steps(ranks)
        every = np.arange(size)
        blocks: list[tuple[Any, Any, Any]]
        if self._relaxed.adds:  # the columns are the excesses and the threshold of the one step
            self._add_rows(np.zeros(size))
            cost = rise * np.append(np.ones(size), k)
            blocks = [(every, size + 1 + every, 1.0), (size, size + 1 + every, 1.0)]
        else:  # the means, the second bound's lead on the first, the thresholds and the excesses
            choice, cells = 2 * size + 1, np.arange(len(k) * size)
            constant = self._relaxed.constant / self._unit
            self._add_rows(np.concatenate([np.zeros(size), [-constant], np.zeros(len(cells))]))
            sums, thresholds, excesses = choice + 1 + cells, size + 1 + np.arange(len(k)), size + 1 + len(k) + cells
            cost = (np.arange(excesses[-1] + 1) == size).astype(np.float64)
            blocks = [
                (every, size + 1 + every, 1.0),
                (every, choice, -ranks[0]),
                (cells % size, sums, -1.0),
                ([size], choice, 1.0),
                (thresholds, choice, -k * rise),
                (thresholds[cells // size], sums, 1.0),
                (excesses, choice, -rise[cells // size]),
                (excesses, sums, 1.0),
            ]
        column, row, entry = map(np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks)))
        add_columns(self._highs, cost, column, row, entry)

    def _add_sets(self, members: Array, cost: Array, opens: bool) -> None:
        relaxed = self._relaxed
        curved = relaxed.curve(cost).sum(axis=1) / self._unit
        blocks = [members, np.full((len(cost), 1), -float(opens))]
        if relaxed.ranks is not None:
            blocks += [-relaxed.band(cost) / self._unit] + ([] if relaxed.adds else [curved[:, None]])
        matrix = np.hstack(blocks)
        column, row = np.nonzero(matrix)
        add_columns(self._highs, curved, column, row, matrix[column, row])

    def add(self, columns: Columns) -> None:
        self._parts.append(columns)
        self._add_sets(columns.members, columns.cost, opens=True)

    @property
    def columns(self) -> Columns:
        self._parts = [Columns.stack(self._parts)]
        return self._parts[0]

    def drop(self, which: Array) -> None:
        """`which` has a truth value for each column."""
        self._parts = [self.columns.take(~which)]
        self._highs.deleteCols(int(which.sum()), (self._first + np.flatnonzero(which)).astype(np.int32))

    def solve(self, low: Array, high: Array, limits: Limits) -> Solution | None:
        """With the covers' prices from `low` to `high`. None if the solver stops or fails."""
        highs, size, unit = self._highs, self._size, self._unit
        highs.changeColsCost(2 * size, np.arange(2 * size, dtype=np.int32), np.append(high, -low) / unit)
        for strategy in (self._strategy, DUAL):
            highs.setOptionValue("simplex_strategy", strategy)
            highs.setOptionValue("time_limit", highs.getRunTime() + limits.remaining())
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            highs.clearSolver()  # a stale basis is the usual cause
        else:
            return None
        self._strategy = PRIMAL  # new columns and costs leave the basis feasible
        found = highs.getSolution()
        x, dual = np.array(found.col_value), np.maximum(found.row_dual, 0)
        staying = np.zeros(size)
        staying[self._stayers] = x[self._first - len(self._stayers) : self._first]
        is_boxed = bool(x[:size].max() > 1e-7 or (x[size : 2 * size] * (low > 0)).max() > 1e-7)
        reduced = np.array(found.col_dual)[self._first :] * unit
        value = highs.getObjectiveValue() * unit + self._relaxed.constant
        return Solution(value, self._prices(dual), dual[size] * unit, x[self._first :], reduced, staying, is_boxed)

    def _prices(self, dual: Array) -> Prices:
        size, ranks, adds = self._size, self._relaxed.ranks, self._relaxed.adds
        share = 0.0 if ranks is None else 1.0 if adds else min(float(dual[2 * size + 1]), 1.0)
        if ranks is None or share < 1e-9:
            return Prices(dual[:size] * self._unit, np.zeros(size), 1.0)
        # A bound needs weights that the ranks majorise, whatever the solver's tolerances.
        rank = dual[size + 1 : 2 * size + 1]
        used = float((np.cumsum(np.sort(rank)[::-1]) / np.cumsum(ranks[::-1])).max())
        return Prices(dual[:size] * self._unit, rank * (share / max(used, share)), 1.0 if adds else 1 - share)
