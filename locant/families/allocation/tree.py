"""Branch-and-bound on Lagrangian bounds: on neighbourhoods and sites (Görtz and Klose 2012), then on pairs.

Once the sites are settled, split clients need one linear program. Whole clients get a small tree of their own, and a
program if that does not close.
"""

import heapq
import math
from collections import Counter
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from locant.data.ragged import Array
from locant.families.allocation.nearest import without_swamped
from locant.families.allocation.network import CLOSED, FREE, MOST_REGIONS, OPEN
from locant.families.allocation.prices import Prices
from locant.families.allocation.regions import Neighbourhoods, Region, impose

_PATIENCE, _STEPS = 8, 80
NODES_FOR_ONE_SET = 300
_NODES_BETWEEN_PLANS = 8
_STEPS_OF_A_DIVE = 8
_MOST_STORED_NUMBERS = 50_000_000


@dataclass(frozen=True)
class Node:
    bound: float
    state: Array
    price: Array
    forced: tuple[int, ...] = ()
    barred: tuple[int, ...] = ()
    regions: tuple[Region, ...] = ()
    branch: tuple[int, int, float] | None = None
    """The site that was last decided, which way, and how far that moved it."""


class Tree:
    def __init__(self, prices: Prices, state: Array, bound: float) -> None:
        self.prices, self.ledger, self.problem = prices, prices.ledger, prices.problem
        self._heap: list[tuple[float, int, Node]] = []
        self._stack: list[Node] = []
        self._ticket = count()
        self._discarded = math.inf
        self._tried: set[bytes] = set()
        self._visits: Counter[bytes] = Counter()
        self._gains, self._branchings = np.zeros((2, 2, self.problem.sites))
        self._neighbourhoods = Neighbourhoods(prices.net)
        self.nodes = 0
        self._push(Node(bound, state.astype(np.int8), prices.ascent.price.copy()))

    @property
    def is_exhausted(self) -> bool:
        return not self._heap and not self._stack

    def grow(self, nodes: float) -> None:
        """The weakest bound first, but depth first while memory is short."""
        last = self.nodes + nodes
        if self._heap:
            self._dive(self._heap[0][2])
        while not self.is_exhausted and self.nodes < last and not self.ledger.is_done:
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
            self._visit(node)
            waiting = [node.bound for node in self._stack] + [entry[0] for entry in self._heap[:1]]
            self.ledger.prove(min([self._discarded, *waiting]))

    def _dive(self, node: Node) -> None:
        """Looks for a plan by opening the likeliest sites, a few at a time."""
        ascent, chosen = self.prices.ascent, self.prices.market.chosen
        while (state := self._narrowed(node.state.copy())) is not None:
            if (bound := self._climb(replace(node, state=state))) >= self.ledger.cutoff:
                return
            if not (undecided := int((chosen & (state == FREE)).sum())):
                self._try(chosen.copy(), replace(node, price=ascent.price.copy()))
                return
            likeliest = np.argsort(np.where(state == FREE, -ascent.openness, np.inf), kind="stable")
            state[likeliest[: 1 + undecided // _STEPS_OF_A_DIVE]] = OPEN
            node = replace(node, bound=bound, state=state, price=ascent.price.copy())

    def _push(self, node: Node) -> None:
        if len(self._heap) * (self.problem.clients + self.problem.sites) > _MOST_STORED_NUMBERS:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, (node.bound, -next(self._ticket), node))

    def _is_pruned(self, bound: float) -> bool:
        if bound >= self.ledger.cutoff:
            self._discarded = min(self._discarded, bound)
        return bound >= self.ledger.cutoff

    def _visit(self, node: Node) -> None:
        if self._is_pruned(node.bound):
            return
        self.nodes += 1
        prices, state = self.prices, self._narrowed(node.state.copy())
        if state is None:
            return
        node = replace(node, state=state)
        bound = max(node.bound, self._climb(node))
        if node.branch is not None and math.isfinite(gain := min(bound, self.ledger.cutoff) - node.bound):
            site, way, moved = node.branch
            self._gains[way, site] += gain / moved
            self._branchings[way, site] += 1
        if self._is_pruned(bound):
            return
        chosen, flipped, openness = prices.market.chosen.copy(), prices.flipped(), prices.ascent.openness.copy()
        here = replace(node, bound=bound, state=state, price=prices.ascent.price.copy(), branch=None)
        if not (state == FREE).any():
            self._branch_on_pair(here)
            return
        is_fixed = (state == FREE) & (flipped >= self.ledger.cutoff)
        self._discarded = min(self._discarded, flipped[is_fixed].min(initial=math.inf))
        state[is_fixed] = np.where(chosen[is_fixed], OPEN, CLOSED)
        if self.nodes % _NODES_BETWEEN_PLANS == 1 or (openness * (1 - openness)).max() < 0.1:
            self._try(chosen, here)
        if not (state == FREE).any():
            self._push(here)
            return
        halves = self._neighbourhoods.most_doubtful(openness) if len(node.regions) < MOST_REGIONS else None
        if halves is not None:
            for region in halves:
                self._push(replace(here, regions=(*node.regions, region)))
            return
        site = self._site_to_branch_on(state, openness)
        for way, (decided, moved) in enumerate(((CLOSED, openness[site]), (OPEN, 1 - openness[site]))):
            child = state.copy()
            child[site] = decided
            least = max(bound, flipped[site]) if chosen[site] != (decided == OPEN) else bound
            self._push(replace(here, bound=least, state=child, branch=(site, way, max(moved, 0.05))))

    def _narrowed(self, state: Array) -> Array | None:
        return state if self.problem.distance is None else without_swamped(self.problem, state)

    def _climb(self, node: Node) -> float:
        prices = self.prices
        prices.ascent.price[:] = node.price
        if not (node.state == FREE).any():
            prices.ascent.usage[:] = 0.0
        impose(prices.net, node.regions)
        prices.restrict(node.state, node.forced, node.barred)
        return prices.climb(node.state, node.bound + prices.spread / 4, _PATIENCE, _STEPS)

    def _site_to_branch_on(self, state: Array, openness: Array) -> int:
        """By the gains that earlier branches brought."""
        average = (self._gains.sum(axis=1) + 1e-12) / np.maximum(self._branchings.sum(axis=1), 1)
        down, up = (self._gains + average[:, None]) / (self._branchings + 1)
        score = down * up * openness * (1.02 - openness)
        return int(np.argmax(np.where(state == FREE, score, -1.0)))

    def _try(self, opened: Array, node: Node) -> None:
        """Looks for a plan with these sites, unless their own bound rules that out."""
        rules, key = self.problem.rules, np.packbits(opened).tobytes()
        if key in self._tried or not rules.fewest <= opened.sum() <= rules.most:
            return
        self._tried.add(key)
        state = np.where(opened, OPEN, CLOSED)
        if self._narrowed(state) is not None and self._climb(Node(node.bound, state, node.price)) < self.ledger.cutoff:
            self.prices.guess(opened)

    def _branch_on_pair(self, node: Node) -> None:
        problem, opened, usage = self.problem, node.state == OPEN, self.prices.ascent.usage.copy()
        self._visits[key := node.state.tobytes()] += 1
        pairs = np.flatnonzero(usage)
        total = np.bincount(problem.client[pairs], usage[pairs], problem.clients)
        share = usage[pairs] / total[problem.client[pairs]]
        doubt = share * (1 - share) * problem.load[pairs]
        if self.prices.needs_a_program(opened) or self._visits[key] > NODES_FOR_ONE_SET or not doubt.any():
            proved = self.prices.solve(opened, self.ledger.limits.inner(self.ledger.limits.gap / 2))
            self._discarded = min(self._discarded, max(node.bound, proved))
            return
        self._try(opened, node)
        pair = int(pairs[np.argmax(doubt)])
        self._push(replace(node, barred=(*node.barred, pair)))
        self._push(replace(node, forced=(*node.forced, pair)))
