"""An allocation problem laid out for the compiled loops."""

from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.families.allocation.problem import ROUNDING, Allocation, common
from locant.runtime.jit import Record

FREE, OPEN, CLOSED = 0, 1, 2
MOST_REGIONS = 40
"""How many rules are kept free for the tree to count sites with."""
FEWEST, MOST, IS_SPLIT, REACH = range(4)


@dataclass(frozen=True, eq=False)
class Rules(Record):
    """The side rows that have no extra variable, over the sites and then the pairs."""

    ptr: Array
    column: Array
    coef: Array
    const: Array

    @staticmethod
    def of(problem: Allocation) -> "Rules":
        side, sites, first = problem.side, problem.sites, problem.first_pair
        side = side[np.flatnonzero(ragged.total((side.atom >= sites) & (side.atom < first), side.ptr) == 0)]
        return Rules(side.ptr, np.where(side.atom < sites, side.atom, side.atom - first + sites), side.coef, side.const)

    def with_room(self, count: int, width: int) -> "Rules":
        """For so many more, which are empty for now."""
        column, coef = (np.pad(part, (0, count * width)) for part in (self.column, self.coef))
        return Rules(np.pad(self.ptr, (0, count), mode="edge"), column, coef, np.pad(self.const, (0, count)))

    def only_sites(self, problem: Allocation) -> Array:
        """The one site that each rule is about, or -1."""
        return common(np.append(np.arange(problem.sites), problem.site)[self.column], self.ptr)

    def least_loads(self, problem: Allocation) -> Array:
        """From the rules that ask a site for a multiple of its load. It is only a guide for local search."""
        load, site = np.append(np.zeros(problem.sites), problem.load)[self.column], self.only_sites(problem)
        factor = np.divide(-self.coef, load, out=np.full(len(load), np.nan), where=load > 0)
        low, high = (ragged.reduce(pick, factor, self.ptr, np.nan) for pick in (np.fmin, np.fmax))
        rows, least = np.flatnonzero((site >= 0) & (low > 0) & np.isclose(low, high)), np.zeros(problem.sites)
        asked = self.const + ragged.total(np.where(self.column < problem.sites, self.coef, 0.0), self.ptr)
        np.maximum.at(least, site[rows], asked[rows] / low[rows] * (1 - ROUNDING))
        return least

    def scale(self, problem: Allocation, scale: Array, is_near: Array, reach: int) -> Array:
        """A rule's step is smaller the more likely pairs and sites it bears on, as in Jacobi's preconditioner."""
        of_site = np.bincount(problem.site[is_near], scale[problem.client[is_near]], problem.sites) + scale.mean()
        weight = np.append(1 / of_site, np.where(is_near, 1.0, 0.1 / reach) / scale[problem.client])
        stiffness = ragged.total(self.coef**2 * weight[self.column], self.ptr)
        stiffness /= np.where(self.only_sites(problem) >= 0, 1, reach)
        return 1 / np.where(stiffness > 0, stiffness, 1.0)


@dataclass(frozen=True, eq=False)
class PairNetwork(Record):
    """After the real pairs, each client has one for going unserved, to one of two sites after the real ones.

    The first of those has room for any number of optional clients. The second, for the others, has none.
    """

    ptr: Array
    client: Array
    site: Array
    cost: Array
    load: Array
    opening: Array
    capacity: Array
    leeway: Array
    """How far a side rule lets each open site's load fall below its capacity."""
    rules: Rules
    ceiling: Array
    """The highest price of each client, and then of each rule: 0 unless it is a client that must be served."""
    scale: Array
    """A natural step for each price. For a client, how much its cost varies among the sites that may well serve it."""
    demand: Array
    counts: Array
    """The limits on open sites, whether clients split, and how many sites there are for each that opens."""

    @staticmethod
    def of(problem: Allocation) -> "PairNetwork":
        ptr, is_optional, sites = problem.ptr, problem.is_optional, problem.sites
        capacity = problem.capacity * (1 + ROUNDING)
        fewest = problem.fewest
        reach = -(-sites // max(fewest, min(problem.rules.most, int(np.sqrt(sites))), 1))
        is_near = ragged.ranks(ptr) <= reach
        farthest = ragged.greatest(np.where(is_near, problem.cost, -np.inf), ptr)
        farthest = np.where(is_optional, np.maximum(farthest, 0.0), farthest)
        spread = np.maximum(farthest - ragged.least(problem.cost, ptr), 0.0)
        typical = float(spread.mean()) or float(np.abs(problem.opening).sum()) / (reach * len(spread)) or 1.0
        unserved = np.where(is_optional, 0.0, ragged.greatest(problem.cost, ptr) + typical)
        rules, scale = Rules.of(problem), spread + typical / 2
        of_a_region = np.full(MOST_REGIONS, 0.3 * scale.sum() * reach / sites)
        return PairNetwork(
            ptr,
            np.append(problem.client, np.arange(problem.clients)),
            np.append(problem.site, sites + ~is_optional),
            np.append(problem.cost, unserved),
            np.append(problem.load, np.where(is_optional, 0.0, problem.load.max() or 1.0)),
            problem.opening,
            np.append(capacity, [0.0, 0.0]),
            np.append(capacity - rules.least_loads(problem), [np.inf, np.inf]),
            rules.with_room(MOST_REGIONS, sites),
            np.append(np.where(is_optional, 0.0, np.inf), np.zeros(len(rules.const) + MOST_REGIONS)),
            np.concatenate([scale, rules.scale(problem, scale, is_near, reach), of_a_region]),
            np.array([problem.demand]),
            np.array([fewest, problem.rules.most, problem.is_split, reach], dtype=np.int64),
        )
