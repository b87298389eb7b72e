"""The shared incumbent, on a centred and scaled copy of the problem, which is what the methods work on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from locant.compiler.geometry.regions import moved
from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.families.ordered.costs import value_of
from locant.families.ordered.descent import spread
from locant.families.ordered.geometry import inside
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import ROUNDING, Limits


class OrderedIncumbent(Incumbent[Array]):
    """Holds a plan from the start, so a deadline at any moment leaves an answer."""

    plan: Array

    def __init__(self, problem: OrderedMedian, limits: Limits) -> None:
        self._given = problem
        low, high = problem.points.min(axis=1), problem.points.max(axis=1)
        self._origin, self._unit = (low + high) / 2, float((high - low).max()) or 1.0
        heavy, top = float(problem.weight.mean()), float(problem.ranks[-1])
        self._worth = worth = self._unit * heavy * top
        self.problem = replace(
            problem,
            points=np.ascontiguousarray((problem.points - self._origin[:, None]) / self._unit),
            weight=problem.weight / heavy,
            cap=problem.cap / self._unit,
            ranks=problem.ranks / top,
            region=problem.region and moved(problem.region, self._origin, self._unit),
        )
        self.rng = np.random.default_rng(limits.seed % 2**64)
        self.gap = max(0.99 * limits.gap, ROUNDING)
        """A little under what was asked, so that rounding on the way back cannot undo a proof."""
        scaled = replace(
            limits, gap=self.gap, listener=lambda value, bound: limits.report(value * worth, bound * worth)
        )
        super().__init__(partial(value_of, self.problem), scaled)
        self.offer(np.zeros((0, len(low))))
        self.prove(0.0)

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
        """The plan is moved into the region, and filled up if it has too few facilities."""
        return super().offer(spread(self.problem, inside(self.problem.region, plan), self.rng, self.limits))

    def scaled(self, plan: Array) -> Array:
        return (plan - self._origin) / self._unit

    def restored(self) -> Found[Array]:
        """In the units of the given problem."""
        given = self._given
        plan = self._origin + self._unit * self.plan
        for place, scaled in zip(plan, self.plan):  # a facility on a client stays exactly there
            on = np.flatnonzero((self.problem.points == scaled[:, None]).all(axis=0))
            if len(on):
                place[:] = given.points[:, on[0]]
        if given.region is not None:
            plan = np.clip(plan, given.region.low, given.region.high)
        value = value_of(given, plan)
        return Found(plan, value, min(value, self.bound * self._worth))
