"""Tests a radius on a growing pool of clients (Chen and Chen 2009; Contardo, Iori and Kramer 2019).

If no plan covers the pool within the radius, none covers everyone. If one does, the clients whom it leaves out join the
pool and the test repeats.
"""

import math
from collections.abc import Callable

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.families.center.lists import Lists
from locant.families.center.problem import Center
from locant.families.cover.instance import CoverInstance, upper_sides
from locant.families.cover.reduction import ReducedCover, reduced, restricted
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

Method = Callable[[CoverInstance, Array], Found[Array]]
"""From an instance and a plan to start with: a cover, an infinite bound if there is none, or neither."""

_CANDIDATES = 3_000


class ClientPool:
    """Its tests offer their plans to `best`, and prove its bound."""

    def __init__(self, problem: Center, limits: Limits) -> None:
        self.rules, self.limits, self.side_rows = problem.rules, limits, upper_sides(problem.rules.rows)
        self.lists = Lists(problem.clients, problem.rules.allowed)
        self.members = np.zeros(len(problem.clients.fallback), dtype=bool)
        self.latest = problem.rules.required
        self.best = Incumbent(self._value, limits)
        self.best.prove(self._radius(problem.rules.allowed))

    def offer(self, opened: Array) -> None:
        """With more sites, if the rules ask for more."""
        missing, opened = max(self.rules.fewest - opened.sum(), 0), opened.copy()
        opened[np.flatnonzero(self.rules.allowed & ~opened)[:missing]] = True
        self.best.offer(opened)

    def _radius(self, opened: Array) -> float:
        return float(self.lists.paid(opened).max(initial=-np.inf))

    def _value(self, opened: Array) -> float:
        is_legal = self.rules.fewest <= opened.sum() <= self.rules.most and not self.side_rows.broken(opened).any()
        return self._radius(opened) if is_legal else math.inf

    def radii(self) -> Array:
        """The values that a better plan could take. Also forgets the costs that no such plan pays."""
        bound, value = self.best.bound, self.best.value
        if 2 * np.count_nonzero(self.lists.clients.cost <= value) < len(self.lists.clients.cost):
            self.lists = Lists(self.lists.clients, self.rules.allowed, value)
        clients = self.lists.clients
        costs = np.sort(np.concatenate([c[(c >= bound) & (c < value)] for c in (clients.cost, clients.fallback)]))
        return costs[np.diff(costs, prepend=-np.inf) > 0]

    def test(self, radius: float, method: Method) -> bool:
        """Whether the radius was decided, one way or the other."""
        while not self.limits.expired():
            clients = np.flatnonzero(self.members & (self.lists.clients.fallback > radius))
            part = self._covering(clients, radius)
            found = Found(bound=math.inf) if part is None else method(part.instance, self.latest[part.sites])
            if found.bound == math.inf:
                self.best.prove(self.lists.next_cost(clients, radius))
                return True
            if part is None or found.plan is None:
                return False
            self.latest = part.lift(found.plan)
            paid = self.lists.paid(self.latest)
            if paid.max(initial=-np.inf) < self.best.value or self.latest.sum() < self.rules.fewest:
                self.offer(self.latest)
            if not (paid > radius).any():
                return self.best.value <= radius
            self.admit(paid, radius)
        return False

    def admit(self, paid: Array, radius: float) -> None:
        """Takes in the clients who pay most, as long as no one site would serve two of them."""
        left_out = np.flatnonzero(paid > radius)
        left_out = left_out[np.argsort(-paid[left_out], kind="stable")[: threshold(_CANDIDATES, 2)]]
        clients, taken = self.lists.clients, np.zeros(self.lists.site_count, dtype=bool)
        for client, start, end in zip(left_out, clients.ptr[left_out], self.lists.ends(left_out, radius)):
            sites = clients.site[start:end]
            if not taken[sites].any():
                taken[sites] = self.members[client] = True

    def _covering(self, clients: Array, radius: float) -> ReducedCover | None:
        rules, sites_of = self.rules, self.lists.within(clients, radius)
        must, each = np.full(len(clients), np.inf), np.ones(self.lists.site_count)
        whole = CoverInstance(
            sites_of, must, each, 0.0, rules.fewest if len(self.side_rows) else 0, rules.most, self.side_rows
        )
        part = restricted(whole, rules.required, rules.allowed)
        return part and reduced(part, self.limits, spared=self.latest)
