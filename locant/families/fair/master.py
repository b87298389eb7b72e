"""The restricted master of a node: pack clusters, each a site and some of its clients, for the chords' rewards.

There are rows for the clients, the sites that open once, the zones and the bands. A band's row counts its clusters as
N(s) - N(s + 1), where the column N(s) is the number of loads at level s or above. Penalised slacks keep it feasible.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.engines.columns import RestrictedMaster
from locant.families.fair.chords import Chords
from locant.families.fair.node import ClusterColumns, FairNode
from locant.families.fair.problem import Fair
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class FractionalPacking:
    value: float
    share: Array
    reduced: Array
    """Like `share`, for each cluster."""
    prices: Array
    """For each row."""
    uses_slack: bool
    is_stalled: bool
    """Whether the last clusters added were no better than rounding."""


class PackingMaster:
    def __init__(self, problem: Fair, node: FairNode, chords: Chords, unit: float) -> None:
        """Rewards reach the solver in multiples of `unit`."""
        self._problem, self._node, self._chords = problem, node, chords
        self._zones = np.array([zone.sites for zone in node.zones], dtype=bool).reshape(-1, problem.sites)
        once, bands = node.required[: 0 if problem.shares_sites else None], np.zeros(len(chords.slope))
        self._lower = np.concatenate([node.served, once, [zone.fewest for zone in node.zones], bands])
        self._upper = np.concatenate([np.ones(len(node.served) + len(once)), [z.most for z in node.zones], bands])
        self._starts = np.cumsum([len(node.served), len(once), len(node.zones)])
        self._lp = lp = RestrictedMaster[ClusterColumns](unit)
        lp.add_rows(np.where((self._lower == 0) & (self._upper > 0), -np.inf, self._lower), self._upper)
        every = np.arange(len(bands))
        band_rows, counts = self._starts[2] + every, (chords.fewest.astype(np.float64), chords.most.astype(np.float64))
        entries = np.append(every, every + 1), np.tile(band_rows, 2), np.repeat([-1.0, 1.0], len(every))
        lp.add_auxiliary(np.zeros(len(every) + 1), entries, counts)
        demanding, is_open = np.flatnonzero(self._lower > 0), chords.is_open
        self._slack_reward = np.append(np.zeros(len(demanding)), chords.reward(chords.level[:-1][is_open]))
        rows = np.append(demanding, band_rows[is_open])
        self._slacks = lp.add_auxiliary(-self._slack_reward, (np.arange(len(rows)), rows, np.ones(len(rows))))

    @property
    def columns(self) -> ClusterColumns:
        return self._lp.columns

    def _entries(self, columns: ClusterColumns) -> tuple[Array, Array]:
        every, (sites, zones, bands) = np.arange(len(columns)), self._starts
        zoned, zone = np.nonzero(self._zones.T[columns.site])
        parts = [np.nonzero(columns.members(self._problem)), (zoned, zones + zone)]
        parts.append((every, bands + self._chords.band(columns.load)))
        parts += [] if self._problem.shares_sites else [(every, sites + columns.site)]
        column, row = map(np.concatenate, zip(*parts))
        return column, row

    def add(self, columns: ClusterColumns) -> None:
        column, row = self._entries(columns)
        self._lp.add(columns, -self._chords.reward(columns.load), (column, row, np.ones(len(row))))

    def reduced(self, columns: ClusterColumns, prices: Array) -> Array:
        column, row = self._entries(columns)
        return np.asarray(self._chords.reward(columns.load) - np.bincount(column, prices[row], len(columns)))

    def penalise(self, penalty: float) -> None:
        self._lp.set_costs(self._slacks, penalty - self._slack_reward)

    def solve(self, limits: Limits) -> FractionalPacking:
        found = self._lp.solve(limits)
        value, uses_slack = self._chords.constant - found.value, bool(found.auxiliary[self._slacks].max() > 1e-7)
        return FractionalPacking(value, found.share, -found.reduced, -found.prices, uses_slack, found.is_stalled)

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
