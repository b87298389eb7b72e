"""Branch-and-bound on Lagrangian bounds: on neighbourhoods and sites (Görtz and Klose 2012).

Once the sites are settled, split clients need one linear program. Whole clients get a search for a plan just above the
bound, which goes further each time that the bound is the weakest; and a program if that takes too long.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.tree import BestFirst
from locant.families.allocation.assignments import assign_below
from locant.families.allocation.nearest import without_swamped
from locant.families.allocation.network import CLOSED, FREE, MOST_REGIONS, OPEN
from locant.families.allocation.prices import Prices
from locant.families.allocation.regions import CountedRegion, Neighbourhoods, counts_matter, impose
from locant.runtime.thresholds import threshold

_PATIENCE, _STEPS = 8, 80
WORK_FOR_ONE_SET = 100_000_000
_FIRST_RISE, _GROWTH = 0.05, 1.5
"""The first is a share of what it costs to send a client to its second facility."""
_NODES_BETWEEN_PLANS = 8
_STEPS_OF_A_DIVE = 8


@dataclass(frozen=True)
class _Branch:
    bound: float
    state: Array
    price: Array
    regions: tuple[CountedRegion, ...] = ()
    branch: tuple[int, int, float] | None = None
    """The site that was last decided, which way, and how far that moved it."""
    rise: float = 0.0
    """Once the sites are settled: how far above the bound the last search for a plan went."""


class AllocationTree:
    def __init__(self, prices: Prices, state: Array, bound: float) -> None:
        self.prices, self.incumbent, self.problem = prices, prices.incumbent, prices.problem
        self._tried: set[bytes] = set()
        self._gains, self._branchings = np.zeros((2, 2, self.problem.sites))
        self._neighbourhoods = Neighbourhoods(prices.net)
        self._most_regions = MOST_REGIONS if counts_matter(self.problem) else 0
        root = _Branch(bound, state.astype(np.int8), prices.ascent.price.copy())
        size = self.problem.clients + self.problem.sites
        self._tree = BestFirst([root], self._children, self.incumbent, node_size=size, newest_first=True)

    @property
    def nodes(self) -> int:
        return self._tree.expanded

    @property
    def is_exhausted(self) -> bool:
        return not self._tree

    def grow(self, nodes: float) -> None:
        if (weakest := self._tree.weakest) is not None:
            self._dive(weakest)
        self._tree.grow(nodes)

    def _dive(self, node: _Branch) -> None:
        """Looks for a plan by opening the likeliest sites, a few at a time."""
        ascent, chosen = self.prices.ascent, self.prices.market.chosen
        while (state := self._narrowed(node.state.copy())) is not None:
            if (bound := self._climb(replace(node, state=state))) >= self.incumbent.cutoff:
                return
            if not (undecided := int((chosen & (state == FREE)).sum())):
                self._try(chosen.copy(), replace(node, price=ascent.price.copy()))
                return
            likeliest = np.argsort(np.where(state == FREE, -ascent.openness, np.inf), kind="stable")
            state[likeliest[: 1 + undecided // _STEPS_OF_A_DIVE]] = OPEN
            node = replace(node, bound=bound, state=state, price=ascent.price.copy())

    def _children(self, node: _Branch) -> Iterator[_Branch]:
        if node.rise:
            yield from self._assign(node)
            return
        prices, state = self.prices, self._narrowed(node.state.copy())
        if state is None:
            return
        node = replace(node, state=state)
        bound = max(node.bound, self._climb(node))
        if node.branch is not None and math.isfinite(gain := min(bound, self.incumbent.cutoff) - node.bound):
            site, way, moved = node.branch
            self._gains[way, site] += gain / moved
            self._branchings[way, site] += 1
        if self.incumbent.prunes(bound):
            return
        chosen, flipped, openness = prices.market.chosen.copy(), prices.flipped(), prices.ascent.openness.copy()
        here = replace(node, bound=bound, state=state, price=prices.ascent.price.copy(), branch=None)
        if not (state == FREE).any():
            yield from self._assign(here)
            return
        is_fixed = (state == FREE) & (flipped >= self.incumbent.cutoff)
        self.incumbent.discard(flipped[is_fixed].min(initial=math.inf))
        state[is_fixed] = np.where(chosen[is_fixed], OPEN, CLOSED)
        if self.nodes % _NODES_BETWEEN_PLANS == 0 or (openness * (1 - openness)).max() < 0.1:
            self._try(chosen, here)
        if not (state == FREE).any():
            yield here
            return
        halves = self._neighbourhoods.most_doubtful(openness) if len(node.regions) < self._most_regions else None
        if halves is not None:
            for region in halves:
                yield replace(here, regions=(*node.regions, region))
            return
        site = self._site_to_branch_on(state, openness)
        for way, (decided, moved) in enumerate(((CLOSED, openness[site]), (OPEN, 1 - openness[site]))):
            child = state.copy()
            child[site] = decided
            least = max(bound, flipped[site]) if chosen[site] != (decided == OPEN) else bound
            yield replace(here, bound=least, state=child, branch=(site, way, max(moved, 0.05)))

    def _narrowed(self, state: Array) -> Array | None:
        return state if self.problem.distance is None else without_swamped(self.problem, state)

    def _climb(self, node: _Branch) -> float:
        prices = self.prices
        prices.ascent.price[:] = node.price
        impose(prices.net, node.regions)
        return prices.climb(node.state, node.bound + prices.spread / 4, _PATIENCE, _STEPS)

    def _site_to_branch_on(self, state: Array, openness: Array) -> int:
        """By the gains that earlier branches brought."""
        average = (self._gains.sum(axis=1) + 1e-12) / np.maximum(self._branchings.sum(axis=1), 1)
        down, up = (self._gains + average[:, None]) / (self._branchings + 1)
        score = down * up * openness * (1.02 - openness)
        return int(np.argmax(np.where(state == FREE, score, -1.0)))

    def _try(self, opened: Array, node: _Branch) -> None:
        """Looks for a plan with these sites, unless their own bound rules that out."""
        rules, key = self.problem.rules, np.packbits(opened).tobytes()
        if key in self._tried or not rules.fewest <= opened.sum() <= rules.most:
            return
        self._tried.add(key)
        state = np.where(opened, OPEN, CLOSED)
        if (
            self._narrowed(state) is not None
            and self._climb(_Branch(node.bound, state, node.price)) < self.incumbent.cutoff
        ):
            self.prices.guess(opened)

    def _assign(self, node: _Branch) -> Iterator[_Branch]:
        prices, incumbent, opened, proved = self.prices, self.incumbent, node.state == OPEN, -math.inf
        rise = _GROWTH * node.rise or _FIRST_RISE * prices.spread / self.problem.clients
        if prices.can_pack:
            self._try(opened, node)
            work = threshold(WORK_FOR_ONE_SET, 20_000)
            proved = assign_below(incumbent, prices.net, opened, node.price, node.bound + rise, work)
        if proved == -math.inf:
            incumbent.discard(max(node.bound, prices.solve(opened, incumbent.limits.inner(incumbent.limits.gap / 2))))
        else:
            yield replace(node, bound=max(node.bound, proved), rise=rise)
