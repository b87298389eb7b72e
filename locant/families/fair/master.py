"""The restricted master of a node: pack clusters, each a site and some of its clients, for the chords' rewards.

There are rows for the clients, the sites that open once, the zones and the bands. A band's row counts its clusters as
N(s) - N(s + 1), where the column N(s) is the number of loads at level s or above. Penalised slacks keep it feasible.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from locant.backends.session import SolverFailure
from locant.data.ragged import Array
from locant.engines.columns import PRIMAL, add_columns, add_empty_rows, new_master
from locant.families.fair.chords import Chords
from locant.families.fair.node import Columns, Node
from locant.families.fair.problem import Fair
from locant.runtime.limits import Limits, OutOfTime


@dataclass(frozen=True)
class Solution:
    value: float
    share: Array
    reduced: Array
    """Like `share`, for each cluster."""
    prices: Array
    """For each row."""
    uses_slack: bool
    is_stalled: bool
    """Whether the last clusters added were no better than rounding."""


class Master:
    def __init__(self, problem: Fair, node: Node, chords: Chords, unit: float) -> None:
        """Rewards reach the solver in multiples of `unit`."""
        self._problem, self._node, self._chords, self._unit = problem, node, chords, unit
        self._zones = np.array([zone.sites for zone in node.zones], dtype=bool).reshape(-1, problem.sites)
        once, bands = node.required[: 0 if problem.shares_sites else None], np.zeros(len(chords.slope))
        self._lower = np.concatenate([node.served, once, [zone.fewest for zone in node.zones], bands])
        self._upper = np.concatenate([np.ones(len(node.served) + len(once)), [z.most for z in node.zones], bands])
        self._starts = np.cumsum([len(node.served), len(once), len(node.zones)])
        self._highs = new_master()
        none, every = np.zeros(0, dtype=np.int32), np.arange(len(bands))
        lower = np.where((self._lower == 0) & (self._upper > 0), -np.inf, self._lower)
        add_empty_rows(self._highs, lower, self._upper)
        band_rows, counts = self._starts[2] + every, (chords.fewest.astype(np.float64), chords.most.astype(np.float64))
        signs = np.repeat([-1.0, 1.0], len(every))
        self._add(np.zeros(len(every) + 1), np.append(every, every + 1), np.tile(band_rows, 2), signs, counts)
        demanding, is_open = np.flatnonzero(self._lower > 0), chords.is_open
        self._slack_reward = np.append(np.zeros(len(demanding)), chords.reward(chords.level[:-1][is_open]))
        slacks = np.arange(len(self._slack_reward))
        self._slacks = (len(every) + 1 + slacks).astype(np.int32)
        self._add(self._slack_reward, slacks, np.append(demanding, band_rows[is_open]))
        self.columns, self._has_grown = node.columns[none], False

    def _add(self, reward: Array, column: Array, row: Array, entry: Array | None = None, ends: Any = None) -> None:
        entry = np.ones(len(row)) if entry is None else entry
        add_columns(self._highs, -reward / self._unit, column, row, entry, ends)

    def _entries(self, columns: Columns) -> tuple[Array, Array]:
        every, (sites, zones, bands) = np.arange(len(columns)), self._starts
        zoned, zone = np.nonzero(self._zones.T[columns.site])
        parts = [np.nonzero(columns.members(self._problem)), (zoned, zones + zone)]
        parts.append((every, bands + self._chords.band(columns.load)))
        parts += [] if self._problem.shares_sites else [(every, sites + columns.site)]
        column, row = map(np.concatenate, zip(*parts))
        return column, row

    def add(self, columns: Columns) -> None:
        self._add(self._chords.reward(columns.load), *self._entries(columns))
        self.columns, self._has_grown = self.columns + columns, True

    def reduced(self, columns: Columns, prices: Array) -> Array:
        column, row = self._entries(columns)
        return np.asarray(self._chords.reward(columns.load) - np.bincount(column, prices[row], len(columns)))

    def penalise(self, penalty: float) -> None:
        self._has_grown = False
        self._highs.changeColsCost(len(self._slacks), self._slacks, (penalty - self._slack_reward) / self._unit)

    def solve(self, limits: Limits) -> Solution:
        highs = self._highs
        for _ in range(2):
            highs.setOptionValue("time_limit", highs.getRunTime() + limits.remaining())
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            if limits.expired():
                raise OutOfTime
            highs.clearSolver()  # a stale basis is the usual cause
        else:
            raise SolverFailure(f"HiGHS gave up: {highs.modelStatusToString(highs.getModelStatus())}")
        highs.setOptionValue("simplex_strategy", PRIMAL)
        solution, first = highs.getSolution(), self._slacks[-1] + 1
        x, reduced, prices = map(np.array, (solution.col_value, solution.col_dual, solution.row_dual))
        value = self._chords.constant - highs.getObjectiveValue() * self._unit
        uses_slack = bool(x[self._slacks].max() > 1e-7)
        is_stalled = self._has_grown and not highs.getInfoValue("simplex_iteration_count")[1]
        return Solution(value, x[first:], -reduced[first:] * self._unit, -prices * self._unit, uses_slack, is_stalled)

    def _by_kind(self, prices: Array) -> tuple[Array, Array, Array, Array]:
        sites, zones, bands = self._starts
        return prices[:sites], prices[sites:zones], prices[zones:bands], prices[bands:]

    def charges(self, prices: Array) -> tuple[Array, Array, Array]:
        """What a cluster pays for each client, for its band and for its site."""
        client, site, zone, band = self._by_kind(prices)
        return client, band, zone @ self._zones + (site if len(site) else 0.0)

    def rise(self, prices: Array) -> Array:
        """What the bound gains with each further load at each level or above."""
        band = prices[self._starts[2] :]
        return np.append(band, 0.0) - np.append(0.0, band)

    def bound(self, prices: Array, gains: Array) -> float:
        """Lagrange's, at any prices, from a limit on each site's gain before it pays for the site."""
        node, chords, count = self._node, self._chords, len(self._node.box.low)
        _, site, zone, _ = self._by_kind(prices)
        rents, rise = np.maximum(prices * self._lower, prices * self._upper), self.rise(prices)
        rents[self._starts[0] : self._starts[1]] = 0.0
        gains = gains - zone @ self._zones
        free = np.sort(gains[node.allowed & ~node.required])[::-1]
        taken = np.append(gains[node.required], free if len(site) else np.repeat(free[:1], count))[:count]
        if len(taken) < count or node.required.sum() > count:
            return -np.inf
        levels = np.maximum(rise * chords.fewest, rise * chords.most)
        return float(chords.constant + rents.sum() + levels.sum() + taken.sum())
