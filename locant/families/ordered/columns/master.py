"""The restricted master: cover the clients by at most p columns, each a site and a set (Gázquez, 2022, section 2.3).

Its objective is the node's relaxation, whose ordered sum is taken of each client's mean over its columns, and written
as k-sums (Ogryczak and Tamir, 2003). Priced slacks on the covering rows keep their duals in a box (Marsten, Hogan and
Blankenship, 1975), and keep the program feasible.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locant.backends.session import SolverFailure
from locant.data.ragged import Array
from locant.engines.columns import ColumnBatch, Entries, RestrictedMaster
from locant.families.ordered.columns.relaxation import ClientPrices, RankRelaxation
from locant.families.ordered.costs import steps
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits, OutOfTime


@dataclass(frozen=True)
class ServedSets(ColumnBatch):
    sites: Array
    members: Array
    cost: Array
    """A row for each column, like the others; 0 for the clients that it does not serve."""


@dataclass(frozen=True)
class FractionalCover:
    value: float
    prices: ClientPrices
    opening: float
    """The price of a facility."""
    share: Array
    reduced: Array
    """Like `share`, for each column."""
    staying: Array
    """How much of each client pays its cap."""
    is_boxed: bool
    """Whether a slack is in use. If so, the shares are no plan, and the value is no limit on the bound."""


class OrderedMaster:
    """Rows: the covers, the count, then any for the means, the choice of bound, and the k-sums."""

    def __init__(self, problem: OrderedMedian, relaxed: RankRelaxation, may_stay: Array, unit: float) -> None:
        """Costs reach the solver in multiples of `unit`."""
        self._relaxed, self._unit = relaxed, unit
        self._size = size = len(problem.weight)
        self._lp = lp = RestrictedMaster[ServedSets](unit)
        lp.add_rows(np.append(np.ones(size), -problem.count))
        every, signs = np.arange(size), np.repeat([1.0, -1.0], size)
        self._slacks = lp.add_auxiliary(np.zeros(2 * size), (np.arange(2 * size), np.tile(every, 2), signs))
        if relaxed.ranks is not None:
            self._add_ranks(relaxed.ranks)
        self._stayers = np.flatnonzero(may_stay)
        members = self._stayers[:, None] == every
        capped = np.where(members, problem.weight * problem.cap, 0.0)
        self._stays = lp.add_auxiliary(*self._as_columns(members, capped, opens=False))

    def _add_ranks(self, ranks: Array) -> None:
        size, (k, rise) = self._size, steps(ranks)
        every = np.arange(size)
        blocks: list[tuple[Any, Any, Any]]
        if self._relaxed.adds:  # the columns are the excesses and the threshold of the one step
            self._lp.add_rows(np.zeros(size))
            cost = rise * np.append(np.ones(size), k)
            blocks = [(every, size + 1 + every, 1.0), (size, size + 1 + every, 1.0)]
        else:  # the means, the second bound's lead on the first, the thresholds and the excesses
            choice, cells = 2 * size + 1, np.arange(len(k) * size)
            constant = self._relaxed.constant / self._unit
            self._lp.add_rows(np.concatenate([np.zeros(size), [-constant], np.zeros(len(cells))]))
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
        self._lp.add_auxiliary(cost * self._unit, (column, row, entry))

    def _as_columns(self, members: Array, cost: Array, opens: bool) -> tuple[Array, Entries]:
        relaxed = self._relaxed
        curved = relaxed.curve(cost).sum(axis=1)
        blocks = [members, np.full((len(cost), 1), -float(opens))]
        if relaxed.ranks is not None:
            blocks += [-relaxed.band(cost) / self._unit] + ([] if relaxed.adds else [curved[:, None] / self._unit])
        matrix = np.hstack(blocks)
        column, row = np.nonzero(matrix)
        return curved, (column, row, matrix[column, row])

    def add(self, columns: ServedSets) -> None:
        self._lp.add(columns, *self._as_columns(columns.members, columns.cost, opens=True))

    @property
    def columns(self) -> ServedSets:
        return self._lp.columns

    def drop(self, which: Array) -> None:
        self._lp.drop(which)

    def solve(self, low: Array, high: Array, limits: Limits) -> FractionalCover | None:
        """With the covers' prices from `low` to `high`. None if the solver stops or fails."""
        self._lp.set_costs(self._slacks, np.append(high, -low))
        try:
            found = self._lp.solve(limits)
        except (OutOfTime, SolverFailure):
            return None
        size, dual = self._size, np.maximum(found.prices, 0)
        staying, (short, over) = np.zeros(size), found.auxiliary[self._slacks].reshape(2, size)
        staying[self._stayers] = found.auxiliary[self._stays]
        is_boxed = bool(short.max() > 1e-7 or (over * (low > 0)).max() > 1e-7)
        value, prices = found.value + self._relaxed.constant, self._prices(dual / self._unit)
        return FractionalCover(value, prices, dual[size], found.share, found.reduced, staying, is_boxed)

    def _prices(self, dual: Array) -> ClientPrices:
        size, ranks, adds = self._size, self._relaxed.ranks, self._relaxed.adds
        share = 0.0 if ranks is None else 1.0 if adds else min(float(dual[2 * size + 1]), 1.0)
        if ranks is None or share < 1e-9:
            return ClientPrices(dual[:size] * self._unit, np.zeros(size), 1.0)
        # A bound needs weights that the ranks majorise, whatever the solver's tolerances.
        rank = dual[size + 1 : 2 * size + 1]
        used = float((np.cumsum(np.sort(rank)[::-1]) / np.cumsum(ranks[::-1])).max())
        return ClientPrices(dual[:size] * self._unit, rank * (share / max(used, share)), 1.0 if adds else 1 - share)
