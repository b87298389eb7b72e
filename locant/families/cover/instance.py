"""A covering problem in which every site is free to open or close, and the best plan and bound known for it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.sets import Sets
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_COMPILED_NONZEROS = 8_000
_NOISE = 1e-12


@dataclass(frozen=True)
class Instance:
    sites_of: Sets
    penalty: Array
    opening: Array
    offset: float
    fewest: int
    most: int
    side_rows: Rows
    """The other requirements, each with an upper side only."""

    @property
    def site_count(self) -> int:
        return len(self.opening)

    @property
    def nonzeros(self) -> int:
        return len(self.sites_of.item)

    @property
    def is_large(self) -> bool:
        """Whether compiled loops repay the time that it takes to load them."""
        return self.nonzeros >= threshold(_COMPILED_NONZEROS, 1)

    @cached_property
    def clients_of(self) -> Sets:
        return self.sites_of.transposed()

    @cached_property
    def mandatory(self) -> Array:
        return np.isinf(self.penalty)

    @cached_property
    def finite_penalty(self) -> Array:
        return np.where(self.mandatory, 0.0, self.penalty)

    @cached_property
    def magnitude(self) -> float:
        """No two plans' values differ by more."""
        return float(self.finite_penalty.sum() + np.abs(self.opening).sum())

    @cached_property
    def step(self) -> float:
        """Any two plans' values differ by a multiple of this. Zero if no such number is known."""
        costs = np.abs(np.concatenate([self.finite_penalty, self.opening]))
        costs = costs[costs > 0]
        if len(costs) and (costs == costs[0]).all():
            return float(costs[0])
        whole = self.magnitude < 2**50 and (costs == np.rint(costs)).all()
        return float(np.gcd.reduce(costs.astype(np.int64))) if whole else 0.0

    def rounded_up(self, bound: Array | float) -> Array:
        """The least values that plans could take at or above these bounds."""
        if not self.step:
            return np.asarray(bound)
        steps = (np.asarray(bound) - self.offset) / self.step
        slack = 1e-5 + 1e-9 * (self.magnitude + abs(self.offset)) / self.step
        return np.maximum(bound, self.offset + self.step * np.ceil(steps - slack)) if slack < 0.5 else np.asarray(bound)

    def coverage(self, opened: Array) -> Array:
        return self.clients_of.spread(np.flatnonzero(opened))

    def value(self, opened: Array) -> float:
        """Infinite if the plan breaks a rule."""
        if not self.fewest <= opened.sum() <= self.most or self.side_rows.broken(opened).any():
            return math.inf
        return float(self.offset + self.opening[opened].sum() + self.penalty[self.coverage(opened) == 0].sum())

    def easy_bound(self) -> float:
        """With every client covered, by the cheapest sites."""
        cheapest = np.sort(self.opening)[: self.most]
        return float(self.offset + cheapest[: max(self.fewest, int((cheapest < 0).sum()))].sum())


def upper_sides(rows: Rows) -> Rows:
    """The same requirements, as `A x <= upper`."""
    above, below = rows.take(np.flatnonzero(rows.upper < np.inf)), rows.take(np.flatnonzero(rows.lower > -np.inf))
    return Rows(
        rows.name,
        ragged.pointers(np.concatenate([ragged.lengths(above.ptr), ragged.lengths(below.ptr)])),
        np.concatenate([above.cols, below.cols]).astype(np.int64),
        np.concatenate([above.coefs, -below.coefs]).astype(np.float64),
        np.full(len(above) + len(below), -np.inf),
        np.concatenate([above.upper, -below.lower]).astype(np.float64),
    )


class Record:
    def __init__(self, instance: Instance, limits: Limits) -> None:
        self.instance, self.limits = instance, limits
        self.opened: Array | None = None
        self.value, self.bound = math.inf, -math.inf

    @property
    def finished(self) -> bool:
        return self.limits.settled(self.value, self.bound) or self.limits.expired()

    def offer(self, opened: Array) -> float:
        value = self.instance.value(opened)
        if value < self.value:
            self.opened, self.value = opened.copy(), value
            self.prove(self.bound)
        return value

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, float(self.instance.rounded_up(bound)))
        # Without this, a value of zero could never meet a relative gap.
        if self.bound >= self.value - _NOISE * abs(self.value - self.instance.offset):
            self.bound = self.value
        self.limits.report(self.value, self.bound)
