"""Tests a radius on a growing pool of clients (Chen and Chen 2009; Contardo, Iori and Kramer 2019).

If no plan covers the pool within the radius, none covers everyone. If one does, the clients whom it leaves out join the
pool and the test repeats.
"""

import math
from collections.abc import Callable

import numpy as np

from locant.data.ragged import Array
from locant.engines.found import Found
from locant.families.center.lists import Lists
from locant.families.center.problem import Center
from locant.families.cover.instance import Instance, upper_sides
from locant.families.cover.reduction import Reduction, reduced, restricted
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

Method = Callable[[Instance, Array], Found]
"""From an instance and a plan to start with: a cover, an infinite bound if there is none, or neither."""

_CANDIDATES = 3_000


class Pool:
    """The pool, with the best plan and the bound that its tests have given."""

    def __init__(self, problem: Center, limits: Limits) -> None:
        self.rules, self.limits, self.side_rows = problem.rules, limits, upper_sides(problem.rules.rows)
        clients, allowed = problem.clients, problem.rules.allowed
        self.lists = Lists(clients, allowed)
        self.members = np.zeros(len(clients.fallback), dtype=bool)
        self.opened: Array | None = None
        self.value = math.inf
        self.bound = float(self.lists.paid(allowed).max(initial=-np.inf))
        self.latest = problem.rules.required

    @property
    def finished(self) -> bool:
        proved = self.bound == math.inf or (self.opened is not None and self.bound >= self.limits.cutoff(self.value))
        return proved or self.limits.expired()

    def offer(self, opened: Array) -> Array:
        """Returns what each client pays."""
        paid, opened = self.lists.paid(opened), opened.copy()
        if (missing := self.rules.fewest - opened.sum()) > 0:
            opened[np.flatnonzero(self.rules.allowed & ~opened)[:missing]] = True
        count = opened.sum()
        value = float((self.lists.paid(opened) if missing > 0 else paid).max(initial=-np.inf))
        if (
            value < self.value
            and self.rules.fewest <= count <= self.rules.most
            and not self.side_rows.broken(opened).any()
        ):
            self.opened, self.value = opened, value
            self.limits.report(self.value, self.bound)
        return paid

    def radii(self) -> Array:
        """The values that a better plan could take. Also forgets the costs that no such plan pays."""
        if 2 * np.count_nonzero(self.lists.clients.cost <= self.value) < len(self.lists.clients.cost):
            self.lists = Lists(self.lists.clients, self.rules.allowed, self.value)
        clients = self.lists.clients
        costs = np.sort(
            np.concatenate([c[(c >= self.bound) & (c < self.value)] for c in (clients.cost, clients.fallback)])
        )
        return costs[np.diff(costs, prepend=-np.inf) > 0]

    def test(self, radius: float, method: Method) -> bool:
        """Whether the radius was decided, one way or the other."""
        while not self.limits.expired():
            clients = np.flatnonzero(self.members & (self.lists.clients.fallback > radius))
            part = self._covering(clients, radius)
            found = Found(bound=math.inf) if part is None else method(part.instance, self.latest[part.sites])
            if found.bound == math.inf:
                self.bound = min(self.value, self.lists.next_cost(clients, radius))
                self.limits.report(self.value, self.bound)
                return True
            if part is None or found.opened is None:
                return False
            self.latest = part.lift(found.opened)
            paid = self.offer(self.latest)
            if not (paid > radius).any():
                return self.value <= radius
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

    def _covering(self, clients: Array, radius: float) -> Reduction | None:
        rules, sites_of = self.rules, self.lists.within(clients, radius)
        must, each = np.full(len(clients), np.inf), np.ones(self.lists.site_count)
        whole = Instance(
            sites_of, must, each, 0.0, rules.fewest if len(self.side_rows) else 0, rules.most, self.side_rows
        )
        part = restricted(whole, rules.required, rules.allowed)
        return part and reduced(part, self.limits, spared=self.latest)
