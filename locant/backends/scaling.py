"""Powers of two that bring a program into the range where solvers' absolute tolerances make sense.

Numbers already in that range are left alone, since whole coefficients help a MILP solver. A column whose range lies
far from zero, like a northing in metres, is measured from its lower bound: tolerances relative to 5,000,000 would
blur whole metres.
"""

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array


def _excess(magnitude: Array, low: float, high: float) -> Array:
    """The power of two to divide by, to land between low and high."""
    usable = np.where(np.isfinite(magnitude) & (magnitude > 0), magnitude, low)
    return np.exp2(np.round(np.log2(usable / np.clip(usable, low, high))))


def _origin(program: Program) -> Array:
    nearest = np.clip(0.0, program.lower, program.upper)
    is_far = np.isfinite(nearest) & ~program.integer
    is_far[is_far] = np.abs(nearest[is_far]) > 4 * np.maximum(program.upper[is_far] - program.lower[is_far], 1.0)
    for cols in [cones.cols for cones in program.cones] + [pairs.cols for pairs in program.exclusive]:
        is_far[cols] = False  # these mean something only about zero
    return np.where(is_far, program.lower, 0.0)


class Scaling:
    """At the solver's y, the program's x is `origin + column * y`. Its objective is `objective` times as large."""

    def __init__(self, program: Program) -> None:
        self.origin = _origin(program)
        # Cones are met to an absolute tolerance. With lengths in the thousands, SCIP then cut off optima.
        self._largest = 2.0 if program.cones else 2.0**13
        self._is_shifted = bool(self.origin.any())
        lower, upper = program.lower - self.origin, program.upper - self.origin
        reach = np.maximum(np.abs(lower), np.abs(upper))
        self.column = np.where(program.integer, 1.0, _excess(reach, 1.0, self._largest))
        cost = program.cost * self.column
        self.objective = float(_excess(np.array([np.abs(cost).max(initial=0.0)]), 1.0, 2.0**20)[0])
        self.cost = cost / self.objective
        self.offset = program.value(self.origin) / self.objective
        self.lower = lower / self.column
        self.upper = upper / self.column

    def point(self, scaled: Array) -> Array:
        return self.origin + self.column * scaled

    def values(self, cols: Array, values: Array) -> Array:
        """As the solver sees them."""
        return (values - self.origin[cols]) / self.column[cols]

    def shifts(self, rows: Rows) -> Array | float:
        return rows.activity(self.origin) if self._is_shifted else 0.0

    def divisors(self, rows: Rows) -> Array:
        return _excess(ragged.greatest(np.abs(rows.coefs * self.column[rows.cols]), rows.ptr), 1.0, self._largest)

    def rows(self, rows: Rows) -> tuple[Rows, Array]:
        """The scaled rows, and what each was divided by."""
        divisor = self.divisors(rows)
        coefs = rows.coefs * self.column[rows.cols] / np.repeat(divisor, ragged.lengths(rows.ptr))
        shift = self.shifts(rows)
        lower, upper = (rows.lower - shift) / divisor, (rows.upper - shift) / divisor
        return Rows(rows.name, rows.ptr, rows.cols, coefs, lower, upper), divisor
