"""The restricted master of column generation (Dantzig and Wolfe, 1960): a linear program over the columns so far.

A family gives its rows, its columns' costs and entries, and its pricer. It keeps the loop between master and pricer
too, since when to stop depends on how its prices are stabilised and on what an exact pricing costs.
"""

from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import numpy as np

from locant.backends.simplex import WarmSimplex
from locant.data.ragged import Array
from locant.runtime.limits import Limits

Entries = tuple[Array, Array, Array]
"""Columns, numbered from 0 in each batch, then rows and values. In any order."""


class ColumnBatch:
    """What columns stand for: the base of a dataclass of arrays, each with a row for every column."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(field[which] for field in vars(self).values()))

    def joined(self, *others: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(*(vars(batch).values() for batch in (self, *others)))))


C = TypeVar("C", bound=ColumnBatch)


@dataclass(frozen=True)
class MasterSolution:
    value: float
    prices: Array
    """For each row."""
    auxiliary: Array
    """The values of those columns."""
    share: Array
    reduced: Array
    """Like `share`, for each generated column."""
    is_stalled: bool
    """Whether columns were added since the last solve, and were no better than rounding."""


class RestrictedMaster(Generic[C]):
    """Minimises. Auxiliary columns, such as slacks, are all added before the generated ones, and stay."""

    def __init__(self, unit: float) -> None:
        """Costs reach the solver in multiples of `unit`."""
        self._simplex, self._unit = WarmSimplex(), unit
        self._auxiliaries, self._has_grown = 0, False
        self._batches: list[C] = []

    @property
    def columns(self) -> C:
        if len(self._batches) > 1:
            self._batches = [self._batches[0].joined(*self._batches[1:])]
        return self._batches[0]

    def add_rows(self, lower: Array, upper: Array | None = None) -> None:
        self._simplex.add_empty_rows(lower, np.full(len(lower), np.inf) if upper is None else upper)

    def add_auxiliary(self, cost: Array, entries: Entries, ends: tuple[Array, Array] | None = None) -> Array:
        """Returns their numbers. Without `ends`, a column is at least 0."""
        assert not self._batches
        self._add(cost, entries, ends)
        self._auxiliaries += len(cost)
        return np.arange(self._auxiliaries - len(cost), self._auxiliaries)

    def set_costs(self, auxiliary: Array, cost: Array) -> None:
        self._simplex.set_costs(auxiliary, cost / self._unit)

    def add(self, columns: C, cost: Array, entries: Entries) -> None:
        self._add(cost, entries, None)
        self._batches.append(columns)
        self._has_grown = True

    def drop(self, which: Array) -> None:
        """`which` has a truth value for each generated column."""
        self._batches = [self.columns[~which]]
        self._simplex.drop_columns(self._auxiliaries + np.flatnonzero(which))

    def solve(self, limits: Limits) -> MasterSolution:
        """Raises `OutOfTime` or `SolverFailure` unless it finds an optimum."""
        found, first, unit = self._simplex.solve(limits), self._auxiliaries, self._unit
        is_stalled, self._has_grown = self._has_grown and not found.pivots, False
        generated = found.x[first:], found.reduced[first:] * unit
        return MasterSolution(found.value * unit, found.dual * unit, found.x[:first], *generated, is_stalled)

    def _add(self, cost: Array, entries: Entries, ends: tuple[Array, Array] | None) -> None:
        lower, upper = ends or (np.zeros(len(cost)), np.full(len(cost), np.inf))
        self._simplex.add_columns(cost / self._unit, lower, upper, *entries)
