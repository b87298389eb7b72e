"""Bounds and plans from the compiled loops."""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.families.allocation.annealing import BEST, HEAT, MOVES_FOR_EACH_CLIENT, Walk, anneal
from locant.families.allocation.ascent import Subgradients, climb
from locant.families.allocation.assignments import assign_below
from locant.families.allocation.growth import Growth, only
from locant.families.allocation.incumbent import AllocationIncumbent
from locant.families.allocation.nearest import beyond_nearest, swapped
from locant.families.allocation.network import CLOSED, FREE, OPEN, PairNetwork
from locant.runtime.jit import SLICE, run
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

MOST_CLIENTS_AT_A_SITE = 25
"""With more, a program assigns whole clients better than a walk does."""
FEW_CLIENTS = 1_000
_WORK_OF_A_GUESS = 1_000_000
_ROUGH_GAP = 0.001
_COOLING = 60.0
"""How many times colder a walk ends than it starts."""


def states(rules: SiteRules) -> Array:
    return np.where(rules.required, OPEN, np.where(rules.allowed, FREE, CLOSED))


def with_states(rules: SiteRules, state: Array) -> SiteRules:
    return replace(rules, required=state == OPEN, allowed=state != CLOSED)


class Prices:
    def __init__(self, incumbent: AllocationIncumbent) -> None:
        self.incumbent, self.problem, self.net = incumbent, incumbent.problem, PairNetwork.of(incumbent.problem)
        self.ascent, self._walk = Subgradients.of(self.net), Walk.of(self.net, incumbent.limits.seed)
        self.market = self.ascent.market
        self._offset = incumbent.problem.extras.offset
        self._solved: dict[tuple[bytes, float], float] = {}
        self._walks_suffice = not self.problem.has_side_rules
        self.spread = float(self.net.scale[: self.problem.clients].sum())
        """About what it would cost to send every client to its second facility."""

    def climb(self, state: Array, hope: float, patience: int, steps: int) -> float:
        """From the ascent's prices. The steps aim at the best plan's cost, or at the hope if that is lower."""
        self.market.state[:] = state
        if self.problem.distance is not None:
            self.market.is_barred[:] = beyond_nearest(self.problem, state == OPEN)
        target, cutoff = min(self.incumbent.value, hope) - self._offset, self.incumbent.cutoff - self._offset
        limits = target, cutoff, patience, steps
        bound = float(run(self.incumbent.limits, climb, self.net, self.ascent, *limits))
        # A climb that reaches the cutoff leaves the rest of the ascent stale, so rounding must not hide that it did.
        return max(bound + self._offset, self.incumbent.cutoff if bound >= cutoff else -math.inf)

    def flipped(self) -> Array:
        return self.ascent.flipped + self._offset

    def anneal(self, opened: Array, state: Array, rounds: int, warmth: float) -> Array | None:
        """Offers the best plan of a walk from these sites, and returns its sites. Only the free ones may move."""
        net, walk, sites = self.net, self._walk, self.problem.sites
        walk.state[:sites], walk.opened[:sites], walk.pair[:] = state, opened, -1
        scale = self.spread / self.problem.clients
        walk.gauges[[HEAT, BEST]], walk.fine[:] = (warmth * scale, math.inf), scale / (net.load.mean() or 1.0)
        at_once = max(1, SLICE // 10 // (4 * MOVES_FOR_EACH_CLIENT * self.problem.clients))
        for done in range(0, rounds, at_once):
            run(self.incumbent.limits, anneal, net, walk, min(at_once, rounds - done), _COOLING ** (-1 / rounds))
            if walk.gauges[BEST] + self._offset < self.incumbent.value:
                pairs = walk.best_pair[walk.best_pair < len(self.problem.cost)]
                self._walks_suffice = self.incumbent.offer_if_allowed(
                    self.problem.plan(walk.best_opened[:sites], pairs)
                )
                if self.incumbent.is_settled:
                    break
        return walk.best_opened[:sites].copy() if walk.gauges[BEST] < math.inf else None

    def solve(self, opened: Array, limits: Limits) -> float:
        """The bound that a program proves for exactly these sites. Its plan is offered."""
        key = np.packbits(opened).tobytes(), limits.gap
        if key not in self._solved:
            self._solved[key] = Growth(self.incumbent, only(self.problem.rules, opened)).solve(limits)
        return self._solved[key]

    def walk(self, opened: Array, state: Array, rounds: int) -> None:
        """Offers a good plan with these sites, or with others in place of the free ones."""
        if self.problem.distance is None:
            walked = self.anneal(opened, state, rounds, warmth=0.2)
            self.guess(opened if walked is None else walked)
        elif (walked := swapped(self.problem, opened, state, 3 * rounds, self.incumbent.limits)) is not None:
            self.guess(walked)

    @property
    def can_pack(self) -> bool:
        """Whether `assign_below` suits the problem."""
        problem = self.problem
        is_plain = not (problem.is_split or problem.rules_bear_on_pairs) and problem.cost.any()
        return bool(is_plain and problem.clients <= FEW_CLIENTS)

    def guess(self, opened: Array) -> None:
        """Offers a good plan with exactly these sites."""
        problem, limits, state = self.problem, self.incumbent.limits, np.where(opened, OPEN, CLOSED)
        if not problem.is_split and not len(problem.extras.cost):
            self.anneal(opened, state, rounds=150, warmth=0.1)
        if self.can_pack:
            assign_below(self.incumbent, self.net, opened, self.ascent.price, math.inf, _WORK_OF_A_GUESS)
            return
        is_too_slow = not problem.is_split and self._walks_suffice and problem.clients > FEW_CLIENTS
        is_crowded = problem.clients > threshold(MOST_CLIENTS_AT_A_SITE, 2) * opened.sum()
        if (problem.is_split or problem.has_side_rules or is_crowded) and not is_too_slow:
            self.solve(opened, limits.inner(max(limits.gap, _ROUGH_GAP), limits.remaining() / 4))
