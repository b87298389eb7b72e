"""A template's program while it is being written, block by block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from locant.compiler.program import Columns, Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array

ONE = -1
"""In place of a column: the constant 1."""

Entries = tuple[Array | int, Array | int, Array | float]
"""Rows, columns and coefficients, broadcast together."""


def linear_rows(name: str, count: int, entries: Sequence[Entries], lower: Array | float, upper: Array | float) -> Rows:
    """Entries in the same place add up, and constants move to the limits."""
    parts = [np.broadcast_arrays(np.atleast_1d(row), col, coef) for row, col, coef in entries]
    row, col, coef = (np.concatenate(part) for part in zip(*parts))
    constant = np.bincount(row[col == ONE], coef[col == ONE], count)
    row, coef, col = row[col != ONE], coef[col != ONE], col[col != ONE]
    first, place = ragged.distinct(row * (col.max(initial=0) + 1) + col)
    sums = np.bincount(place, coef, len(first)).astype(np.float64)
    kept = first[sums != 0]
    limits = (np.asarray(limit, dtype=np.float64) - constant for limit in (lower, upper))
    return Rows(name, ragged.grouped(row[kept], count), col[kept], sums[sums != 0], *limits)


def anything_but(cols: Array, choice: Array) -> Rows:
    """The row that one choice of these binary columns breaks, and no other."""
    return linear_rows("no_good", 1, [(0, cols, np.where(choice, -1.0, 1.0))], 1.0 - choice.sum(), np.inf)


class ProgramBuilder:
    def __init__(self) -> None:
        self._program = Program(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool), [])

    def columns(
        self, name: str, count: int, lower: Array | float = 0.0, upper: Array | float = 1.0, integer: bool = False
    ) -> Array:
        start = len(self._program.cost)
        if count or not self._program.columns:
            self._program.columns.append(Columns(name, start, count))
        self.extend(count, lower, upper, integer)
        return np.arange(start, start + count)

    def extend(self, count: int, lower: Array | float, upper: Array | float, integer: bool = False) -> None:
        """Adds columns that the caller names."""
        program = self._program
        program.cost = np.append(program.cost, np.zeros(count))
        program.lower = np.append(program.lower, np.full(count, lower))
        program.upper = np.append(program.upper, np.full(count, upper))
        program.integer = np.append(program.integer, np.full(count, integer))

    def sites(self, name: str, rules: SiteRules, prefix: str | None = None) -> Array:
        """A binary column for each site, and the rules on them. The rows' names start with `prefix`, or with `name`."""
        count, prefix = len(rules.required), f"{name}_" if prefix is None else prefix
        cols = self.columns(name, count, rules.required, rules.allowed | rules.required, integer=True)
        clash = cols[rules.required & ~rules.allowed]
        self.rows(f"{prefix}forbidden", len(clash), [(np.arange(len(clash)), clash, 1.0)], upper=0.0)
        if rules.fewest > 0:
            self.rows(f"{prefix}fewest", 1, [(0, cols, 1.0)], lower=rules.fewest)
        if rules.most < count:
            self.rows(f"{prefix}most", 1, [(0, cols, 1.0)], upper=rules.most)
        self.add(replace(rules.rows, name=f"{prefix}rules", cols=cols[rules.rows.cols]))
        return cols

    def rows(
        self,
        name: str,
        count: int,
        entries: Sequence[Entries],
        lower: Array | float = -np.inf,
        upper: Array | float = np.inf,
    ) -> None:
        self.add(linear_rows(name, count, entries, lower, upper))

    def add(self, rows: Rows) -> None:
        if len(rows):
            self._program.rows.append(rows)

    def charge(self, cols: Array, cost: Array | float) -> None:
        """Adds to the objective, which is minimised."""
        costs = np.broadcast_to(cost, cols.shape)
        self._program.offset += float(costs[cols == ONE].sum())
        np.add.at(self._program.cost, cols[cols != ONE], costs[cols != ONE])

    def program(self) -> Program:
        return self._program
