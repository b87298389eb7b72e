"""Column generation at one node.

Any prices give a bound: their sum, plus p times the least reduced sum of a column (Gázquez, 2022, remark 1). The master
keeps its prices in a box round the best so far, and columns are priced part of the way back to those (Wentges, 1997).
The pool of sites judges prices until they seem to close the node or to be the best there are. Only then does the
exact pricer run, and only its bounds count.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.columns.levels import RankIntervals
from locant.families.ordered.columns.master import FractionalCover, OrderedMaster, ServedSets
from locant.families.ordered.columns.pricing import ExactPricer, leaders
from locant.families.ordered.columns.relaxation import ClientPrices
from locant.families.ordered.columns.rules import BranchRules
from locant.families.ordered.columns.threshold import ThresholdInterval
from locant.families.ordered.costs import distances, steps
from locant.families.ordered.descent import two_least
from locant.families.ordered.geometry import inside
from locant.families.ordered.incumbent import OrderedIncumbent

_POOL_CELLS = 40_000
_WIDTH = 0.04
_SMOOTHING = 0.5
_TAIL = 0.3
"""A node that will stay open is left once its bound could rise by only this share of its gap."""


@dataclass(frozen=True)
class OrderedNode:
    bound: float
    levels: RankIntervals | ThresholdInterval
    rules: BranchRules
    prices: ClientPrices
    columns: ServedSets


class SitePool:
    """The sites of the heuristic pricer. Those that have long been of no use are forgotten."""

    def __init__(self, incumbent: OrderedIncumbent, exact: ExactPricer) -> None:
        self._problem = problem = incumbent.problem
        size = len(problem.weight)
        self.exact = exact
        self.sites = np.vstack([incumbent.plan, inside(problem.region, problem.points.T)])
        self.cost = problem.weight * distances(problem, self.sites)
        self._room = max(min(_POOL_CELLS // size, 12 * size), 2 * len(self.sites))
        self._used, self._clock = np.zeros(len(self.sites)), 0

    def touch(self, rows: Array) -> None:
        self._clock += 1
        self._used[rows] = self._clock

    def add(self, sites: Array, cost: Array) -> None:
        keep = np.argsort(-self._used)[: self._room * 3 // 4] if len(self.sites) > self._room else slice(None)
        self.sites, self.cost = np.vstack([self.sites[keep], sites]), np.vstack([self.cost[keep], cost])
        self._used = np.append(self._used[keep], np.full(len(sites), self._clock))


def root(incumbent: OrderedIncumbent) -> OrderedNode:
    """The best plan's clusters are the first columns, and suggest the first prices."""
    problem, plan = incumbent.problem, incumbent.plan
    levels: RankIntervals | ThresholdInterval = RankIntervals.below(problem, incumbent.value)
    owner, first, second = two_least(problem, levels.relaxed.curve, plan)
    rank, (k, rise) = np.zeros(len(owner)), steps(problem.ranks)
    if len(k) == 1:
        levels = ThresholdInterval(problem.ranks, int(k[0]), 0.0, incumbent.value / k[0] / problem.ranks[-1])
        rank += rise * k / len(rank)
    # The total falls like p^(-1/d), which gives the worth of one facility. Its clients share that.
    worth = first.sum() / (len(problem.points) * len(plan))
    cover = np.minimum(second, first + worth / np.bincount(owner)[owner])
    cost = problem.weight * distances(problem, plan)
    members = (owner == np.arange(len(plan))[:, None]) & (cost < problem.weight * problem.cap)
    prices = ClientPrices(cover, rank, 1.0)
    return OrderedNode(
        incumbent.bound, levels, BranchRules.none(problem.cap), prices, ServedSets(plan, members, cost * members)
    )


class ColumnGeneration:
    def __init__(self, incumbent: OrderedIncumbent, pool: SitePool, node: OrderedNode) -> None:
        self._incumbent, self._pool, self._node, self._rules = incumbent, pool, node, node.rules
        problem = incumbent.problem
        self._relaxed = node.levels.relaxed
        self._unit = incumbent.value / len(problem.weight)
        self._master = OrderedMaster(problem, self._relaxed, node.rules.may_stay, self._unit)
        self._master.add(node.columns[node.rules.allows(node.columns.members)])
        self._tabulate()
        self._capped = np.where(node.rules.may_stay, problem.weight * problem.cap, 0.0)
        self._centre, self._estimate = node.prices, -math.inf
        self.bound = node.bound
        self.solution: FractionalCover | None = None
        """The master's last, for the columns that it then had."""

    def _tabulate(self) -> None:
        self._curved, self._banded = self._relaxed.curve(self._pool.cost), self._relaxed.band(self._pool.cost)

    def run(self, rounds: float = math.inf, is_alone: bool = False) -> None:
        """Until the node closes or its bound stalls. The bound of a node that `is_alone` is the whole problem's."""
        incumbent, width, done = self._incumbent, _WIDTH, 0
        self._try(self._centre, None)
        is_checked = False
        while self.bound < incumbent.cutoff and done < rounds and not incumbent.limits.expired():
            done += 1
            cover = self._centre.cover
            reach = width * (0.5 * cover + 0.5 * max(cover.mean(), self._unit))
            solution = self._master.solve(np.maximum(cover - reach, 0), cover + reach, incumbent.limits)
            if solution is None:
                break
            self.solution, before = solution, self._estimate
            added = self._try(self._centre.towards(solution.prices, _SMOOTHING), solution)
            added += self._try(solution.prices, solution)
            is_checked &= self._estimate == before
            tail = max(_TAIL * (incumbent.cutoff - solution.value), 0.1 * incumbent.gap * incumbent.value)
            if solution.value >= incumbent.cutoff:
                tail = 0.3 * (solution.value - incumbent.cutoff)
            is_stalled = not added or solution.value - self._estimate <= tail
            if is_stalled and solution.is_boxed and self._estimate < incumbent.cutoff and width < 1e3:
                width *= 2
            elif is_stalled or self._estimate >= (incumbent.cutoff + solution.value) / 2 >= incumbent.cutoff:
                if is_checked and is_stalled:
                    return
                self._check(solution)
                is_checked, width = True, _WIDTH
                if is_alone:
                    incumbent.prove(self.bound)
                if solution.value - self._estimate <= tail and not solution.is_boxed:
                    return
            elif len(solution.share) > 8 * len(cover) + 100:
                self._thin(solution)
        if self.bound < incumbent.cutoff and not is_checked:
            self._check(self.solution)

    def _base(self, prices: ClientPrices) -> tuple[ClientPrices, float]:
        """No client is worth more than its cap. With the part of the bound that needs no pricing."""
        cover, rules = prices.cover, self._rules
        if rules.may_stay.any():
            staying = prices.reduced(self._relaxed, self._capped) + cover
            cover = np.where(rules.must_stay, staying, np.where(rules.may_stay, np.minimum(cover, staying), cover))
        return replace(prices, cover=cover), prices.blend * self._relaxed.constant + float(cover.sum())

    def _try(self, prices: ClientPrices, solution: FractionalCover | None) -> int:
        """Prices the pool, and returns how many columns that gave."""
        pool, rules = self._pool, self._rules
        prices, base = self._base(prices)
        reduced = prices.combined(self._curved, self._banded)
        least = rules.least(reduced)
        estimate = base + self._incumbent.problem.count * float(least.min())
        if estimate > self._estimate:
            self._centre, self._estimate = prices, estimate
        rows = leaders(rules, reduced, least, 0.0 if solution is None else -0.9 * solution.opening)
        pool.touch(rows)
        members = rules.best_sets(reduced[rows])
        if solution is not None:
            true = solution.prices.combined(self._curved[rows], self._banded[rows])
            helps = (true * members).sum(axis=1) + solution.opening < -1e-8 * self._unit
            rows, members = rows[helps], members[helps]
        if len(rows):
            self._master.add(ServedSets(pool.sites[rows], members, pool.cost[rows] * members))
        return len(rows)

    def _check(self, solution: FractionalCover | None) -> None:
        """Prices the centre exactly."""
        incumbent, pool, problem = self._incumbent, self._pool, self._incumbent.problem
        prices, base = self._base(self._centre)
        enough = (incumbent.cutoff - base) / problem.count + 1e-13 * incumbent.value
        slack = 0.05 * incumbent.gap * incumbent.value / problem.count
        least, sites = pool.exact.search(self._relaxed, self._rules, prices, enough, slack, incumbent.limits)
        self.bound = max(self.bound, base + problem.count * least)
        if self.bound >= incumbent.cutoff or not len(sites):
            return
        cost = problem.weight * distances(problem, sites)
        reduced = prices.reduced(self._relaxed, cost)
        rows = leaders(self._rules, reduced, self._rules.least(reduced), 0.0)
        pool.add(sites[rows], cost[rows])
        self._tabulate()
        self._estimate = -math.inf
        self._try(prices, solution)

    def _thin(self, solution: FractionalCover) -> None:
        keep = 4 * len(solution.staying)
        useless = np.zeros(len(self._master.columns), dtype=bool)
        useless[: len(solution.share)] = solution.reduced > max(np.sort(solution.reduced)[keep], 1e-7 * self._unit)
        self._master.drop(useless)
        stays = ~useless[: len(solution.share)]
        self.solution = replace(solution, share=solution.share[stays], reduced=solution.reduced[stays])

    def support(self) -> tuple[ServedSets, Array]:
        """The columns in use, and their shares."""
        share = np.zeros(0) if self.solution is None else self.solution.share
        used = np.flatnonzero(share > 1e-7)
        return self._master.columns[used], share[used]

    def best_prices(self) -> tuple[ClientPrices, float]:
        """The best prices, with the part of their bound that needs no pricing."""
        return self._base(self._centre)

    def heir(self) -> OrderedNode:
        """The node with what has been learnt, for its children to start from."""
        columns = self._master.columns
        if self.solution is not None:
            order = np.argsort(self.solution.reduced - self.solution.share)
            columns = columns[order[: 2 * len(self.solution.staying)]]
        return replace(self._node, bound=self.bound, prices=self._centre, columns=columns)
