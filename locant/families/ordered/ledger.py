"""The best plan and bound so far. The methods work on a centred and scaled copy of the problem."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from locant.compiler.geometry.regions import moved
from locant.data.ragged import Array
from locant.engines.found import Placed
from locant.families.ordered.costs import distances, value_of
from locant.families.ordered.geometry import inside
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits

_FINEST_GAP = 5e-10


class Ledger:
    """Holds a plan from the start, so a deadline at any moment leaves an answer."""

    def __init__(self, problem: OrderedMedian, limits: Limits) -> None:
        self._given, self.limits = problem, limits
        low, high = problem.points.min(axis=1), problem.points.max(axis=1)
        self._origin, self._unit = (low + high) / 2, float((high - low).max()) or 1.0
        heavy, top = float(problem.weight.mean()), float(problem.ranks[-1])
        self._worth = self._unit * heavy * top
        self.problem = replace(
            problem,
            points=np.ascontiguousarray((problem.points - self._origin[:, None]) / self._unit),
            weight=problem.weight / heavy,
            cap=problem.cap / self._unit,
            ranks=problem.ranks / top,
            region=problem.region and moved(problem.region, self._origin, self._unit),
        )
        self.rng = np.random.default_rng(limits.seed % 2**64)
        self.gap = max(0.99 * limits.gap, _FINEST_GAP)
        """A little under the watch's, so that rounding on the way back cannot undo a proof."""
        self.value, self.bound = math.inf, 0.0
        self.plan = np.zeros((0, len(low)))
        self.offer(self.plan)

    @property
    def cutoff(self) -> float:
        return self.value * (1 - self.gap)

    @property
    def is_over(self) -> bool:
        return self.bound >= self.cutoff or self.limits.expired()

    @contextmanager
    def hurried(self, share: float) -> Iterator[None]:
        """Gives a stage only this share of the time that is left."""
        limits = self.limits
        self.limits = replace(limits.inner(seconds=share * limits.remaining()), listener=limits.listener)
        try:
            yield
        finally:
            self.limits = limits

    def offer(self, plan: Array) -> bool:
        """Whether the plan is better by more than rounding. One with too few facilities is filled up."""
        plan = spread(self.problem, inside(self.problem.region, plan), self.rng, self.limits)
        value, before = value_of(self.problem, plan), self.value
        if value < before:
            self.plan, self.value = plan, value
            self._report()
        return value < before * (1 - 1e-7)

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = float(bound)
            self._report()

    def scaled(self, plan: Array) -> Array:
        return (plan - self._origin) / self._unit

    def _report(self) -> None:
        self.limits.report(self.value * self._worth, min(self.bound, self.value) * self._worth)

    def placed(self) -> Placed:
        given = self._given
        plan = self._origin + self._unit * self.plan
        for place, scaled in zip(plan, self.plan):  # a facility on a client stays exactly there
            on = np.flatnonzero((self.problem.points == scaled[:, None]).all(axis=0))
            if len(on):
                place[:] = given.points[:, on[0]]
        if given.region is not None:
            plan = np.clip(plan, given.region.low, given.region.high)
        value = value_of(given, plan)
        return Placed(plan, value, min(value, min(self.bound, self.value) * self._worth))


def spread(problem: OrderedMedian, plan: Array, rng: np.random.Generator, limits: Limits) -> Array:
    """Fills a plan up to the count, at clients drawn in proportion to their costs (Arthur and Vassilvitskii, 2007)."""
    if len(plan) >= problem.count:
        return plan
    places, size = list(plan), len(problem.weight)
    reach = np.minimum(problem.cap, distances(problem, plan).min(axis=0, initial=np.inf))
    while len(places) < problem.count and not limits.expired():
        running = np.cumsum(problem.weight * (reach if np.isfinite(reach).all() else 1.0))
        client = min(int(np.searchsorted(running, rng.random() * running[-1], side="right")), size - 1)
        place = inside(problem.region, problem.points[None, :, client])
        reach = np.minimum(reach, distances(problem, place)[0])
        places.append(place[0])
    rest = inside(problem.region, problem.points.T[rng.integers(size, size=problem.count - len(places))])
    return np.vstack([*places, rest])
