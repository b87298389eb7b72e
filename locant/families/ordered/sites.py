"""The sum on a finite set of sites, which is a p-median."""

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array, pointers
from locant.families.median.problem import Median
from locant.families.median.search import median_heuristic
from locant.families.ordered.costs import CostCurve, distances
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.local_search import settle
from locant.families.ordered.problem import OrderedMedian


def at_most(count: int, sites: int) -> SiteRules:
    return SiteRules(np.zeros(sites, dtype=bool), np.ones(sites, dtype=bool), 1, min(count, sites), Rows.stack("", []))


def as_median(problem: OrderedMedian, curve: CostCurve, sites: Array) -> Median:
    """The sum of a curve of the clients' costs."""
    table = np.ascontiguousarray(distances(problem, sites).T)
    order = np.argsort(table, axis=1)
    table = np.take_along_axis(table, order, axis=1)
    reach = np.minimum(problem.cap, table[:, -1])
    listed = table < reach[:, None]
    cost = curve((problem.weight[:, None] * table)[listed])
    clients = Preferences(pointers(listed.sum(axis=1)), order[listed], cost, curve(problem.weight * reach))
    return Median(at_most(problem.count, len(sites)), clients, np.zeros(len(sites)), 0.0)


def choose_among(incumbent: OrderedIncumbent, problem: OrderedMedian, curve: CostCurve, sites: Array) -> None:
    """Descends from a good choice of sites for a problem like the incumbent's."""
    found = median_heuristic(as_median(problem, curve, sites), incumbent.limits.inner(gap=1e-3))
    if found.plan is not None:
        settle(incumbent, sites[found.plan])
