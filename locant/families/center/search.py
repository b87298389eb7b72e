"""The p-center search: the optimum is the least radius at which the clients can be covered (Minieka 1970).

Farthest-first gives a plan (Gonzalez 1985). Bisection then lowers it by local search, raises the bound by linear
relaxations, and closes what is left by branching, usually at the one radius just below the plan's.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.center import covers
from locant.families.center.pool import ClientPool, Method
from locant.families.center.problem import Center
from locant.families.cover.instance import CoverInstance
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_ANY_RADIUS = float(np.finfo(np.float64).max)
_NUMPY_CELLS = 15_000
_LARGE_CELLS = 200_000
_FIRST_NODES = 300
_QUICK, _THOROUGH = 300, 10_000
"""Work for each nonzero of a covering instance."""


def solve_center(problem: Center, limits: Limits) -> Found[Array]:
    """Exact to `limits.gap`. At its deadline, the best plan so far and a true bound."""
    return _RadiusSearch(problem, limits).run(exact=True)


def center_heuristic(problem: Center, limits: Limits) -> Found[Array]:
    """A good plan for a fixed amount of work."""
    return _RadiusSearch(problem, limits).run(exact=False)


class _RadiusSearch:
    def __init__(self, problem: Center, limits: Limits) -> None:
        self.pool, self.limits = ClientPool(problem, limits), limits
        self.rng = np.random.default_rng(limits.seed % 2**64)
        self.compiled = False
        self.is_large = len(problem.clients.fallback) * len(problem.rules.allowed) >= threshold(_LARGE_CELLS, 0)

    def run(self, exact: bool) -> Found[Array]:
        pool, rules = self.pool, self.pool.rules
        fewest, most = max(rules.fewest, rules.required.sum()), min(rules.most, rules.allowed.sum())
        if fewest > most or (rules.required & ~rules.allowed).any():
            return Found(bound=math.inf)
        with suppress(OutOfTime):
            self._farthest_first()
            if pool.best.plan is None and not pool.best.is_done:
                pool.test(_ANY_RADIUS, partial(self._decide, work=_THOROUGH, nodes=covers.ALL_NODES))
            if pool.best.plan is not None:
                self._bisect(partial(self._seek, work=_QUICK))
                if exact:
                    self._bisect(self._relax, proving=True)
                    self._close()
                else:
                    self._bisect(partial(self._seek, work=_THOROUGH))
        return pool.best.found()

    def _farthest_first(self) -> None:
        pool, clients = self.pool, self.pool.lists.clients
        opened = pool.rules.required.copy()
        pool.offer(opened)
        paid = pool.lists.paid(opened)
        for _ in range(opened.sum(), pool.rules.most if len(paid) else 0):
            worst = int(paid.argmax())
            if paid[worst] <= pool.best.bound or self.limits.expired():
                break
            pool.members[worst] = True
            site = clients.site[clients.ptr[worst]]
            opened[site] = True
            if len(pool.side_rows) and (pool.side_rows.broken(opened) & (pool.side_rows.upper >= 0)).any():
                opened[site] = False
                break
            pool.lists.serve(site, paid)
        pool.offer(opened)
        pool.latest = opened

    def _radii(self) -> Array:
        """Those still open, up to the one whose refutation would meet the gap."""
        radii = self.pool.radii()
        return radii[radii < self.pool.best.cutoff]

    def _bisect(self, method: Method, proving: bool = False, patience: float = math.inf) -> None:
        """A radius that the method cannot decide counts as too small, or when proving as too large."""
        pool = self.pool
        radii = np.zeros(0) if pool.best.is_done else self._radii()
        while len(radii) and patience > 0 and not pool.best.is_done:
            radius = radii[len(radii) // 2]
            if not pool.test(radius, method):
                radii = radii[radii < radius] if proving else radii[radii > radius]
                patience -= 1
            radii = radii[(radii >= pool.best.bound) & (radii < pool.best.value)]

    def _close(self) -> None:
        """While the last radius resists, smaller ones raise the bound, and every search gets more work."""
        pool, work, nodes = self.pool, _THOROUGH, _FIRST_NODES
        while not pool.best.is_done:
            radii = self._radii()
            if not len(radii):
                pool.best.prove(pool.radii().min(initial=pool.best.value))
            elif not pool.test(radii[-1], partial(self._decide, work=work, nodes=nodes)):
                if nodes == covers.ALL_NODES:
                    return
                work *= 4
                self._bisect(partial(self._seek, work=work), patience=3)
                if len(radii) > 1:
                    self._bisect(partial(self._decide, work=_QUICK, nodes=nodes), proving=True, patience=1)
                nodes = min(16 * nodes, covers.ALL_NODES)

    def _seek(self, instance: CoverInstance, start: Array, work: float) -> Found[Array]:
        if not instance.site_count or not instance.most:
            return Found(start & False) if instance.value(start & False) < math.inf else Found(bound=math.inf)
        start = start & (np.cumsum(start) <= instance.most)
        # A small problem repays loading the compiler only once it has resisted branching.
        if self.is_large or work > _THOROUGH:
            self.compiled |= instance.site_count * len(instance.penalty) > threshold(_NUMPY_CELLS, 0)
        if self.compiled:
            opened = covers.by_compiled_search(
                instance, start, work * (instance.nonzeros + 1000), self.limits, self.rng
            )
        elif len(instance.side_rows):
            rounded = covers.by_relaxation(instance, self.limits)
            decided = rounded.plan is not None or rounded.bound == math.inf
            return rounded if decided else covers.by_branching(instance, self.limits, nodes=1)
        else:
            opened = covers.by_weights_in_numpy(instance, start, self.rng)
        return Found(None if opened is None else covers.completed(instance, opened, self.limits))

    def _relax(self, instance: CoverInstance, start: Array) -> Found[Array]:
        return covers.by_relaxation(instance, self.limits)

    def _decide(self, instance: CoverInstance, start: Array, work: float, nodes: int) -> Found[Array]:
        for method in (partial(self._seek, work=_QUICK), self._relax, partial(self._seek, work=work)):
            found = method(instance, start)
            if found.plan is not None or found.bound == math.inf:
                return found
        return covers.by_branching(instance, self.limits, nodes)
