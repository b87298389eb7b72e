"""A covering problem in which every site is free to open or close."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.sets import Sets
from locant.runtime.thresholds import threshold

_COMPILED_NONZEROS = 8_000


@dataclass(frozen=True)
class CoverInstance:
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
