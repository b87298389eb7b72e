"""Finds the facility, and the set of clients, of least reduced cost (Gázquez, 2022, section 2.3.2).

Under the master's prices, a client that a facility at x serves adds a convex function of x. The heuristic pricer tries
a pool of sites. The exact one tries a list that is known to suffice, or else searches `boxes`.
"""

from typing import Protocol

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.columns.relaxation import ClientPrices, RankRelaxation
from locant.families.ordered.columns.rules import BranchRules
from locant.families.ordered.costs import distances
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

BATCH_CELLS = 60_000
_SHORTLIST = 150
MOST_SITES = 1000
"""From one exact search."""


def leaders(rules: BranchRules, reduced: Array, least: Array, limit: float) -> Array:
    """The rows under the limit that are best for some client. They cover the map, where the best few would not."""
    rows = np.flatnonzero(least < limit)
    rows = rows[np.argsort(least[rows])[: max(threshold(_SHORTLIST, 0), reduced.shape[1])]]
    return rows[np.unique(rules.best_sets(reduced[rows]).argmax(axis=0))] if len(rows) else rows


class ExactPricer(Protocol):
    def search(
        self,
        relaxed: RankRelaxation,
        rules: BranchRules,
        prices: ClientPrices,
        enough: float,
        slack: float,
        limits: Limits,
    ) -> tuple[float, Array]:
        """A lower bound on the least sum, and good sites.

        Unless stopped, the bound reaches `enough`, or misses the least sum by `slack` or a small part of the shortfall.
        """


class ListPricer:
    """The exact pricer, where a finite set of sites is known to hold a best one."""

    def __init__(self, problem: OrderedMedian, sites: Array) -> None:
        self._sites = sites
        batches = np.array_split(sites, 1 + len(sites) * len(problem.weight) // threshold(BATCH_CELLS, 500))
        self._costs = [problem.weight * distances(problem, batch) for batch in batches]

    def sums(self, relaxed: RankRelaxation, rules: BranchRules, prices: ClientPrices) -> Array:
        return np.concatenate([rules.least(prices.reduced(relaxed, cost)) for cost in self._costs])

    def search(
        self,
        relaxed: RankRelaxation,
        rules: BranchRules,
        prices: ClientPrices,
        enough: float,
        slack: float,
        limits: Limits,
    ) -> tuple[float, Array]:
        sums = self.sums(relaxed, rules, prices)
        return float(sums.min()), self._sites[np.argsort(sums)[:MOST_SITES]]
