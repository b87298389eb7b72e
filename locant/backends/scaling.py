"""Powers of two that bring a program into the range where solvers' absolute tolerances make sense.

Numbers already in that range are left alone, since whole coefficients help a MILP solver.
"""

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array


def _excess(magnitude: Array, low: float, high: float) -> Array:
    """The power of two to divide by, to land between low and high."""
    usable = np.where(np.isfinite(magnitude) & (magnitude > 0), magnitude, low)
    return np.exp2(np.round(np.log2(usable / np.clip(usable, low, high))))


class Scaling:
    """The solver's x is the program's divided by `column`, and its objective is divided by `objective`."""

    def __init__(self, program: Program) -> None:
        reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
        self.column = np.where(program.integer, 1.0, _excess(reach, 1.0, 2.0**13))
        cost = program.cost * self.column
        self.objective = float(_excess(np.array([np.abs(cost).max(initial=0.0)]), 1.0, 2.0**20)[0])
        self.cost = cost / self.objective
        self.offset = program.offset / self.objective
        self.lower = program.lower / self.column
        self.upper = program.upper / self.column

    def divisors(self, rows: Rows) -> Array:
        return _excess(ragged.greatest(np.abs(rows.coefs * self.column[rows.cols]), rows.ptr), 1.0, 2.0**13)

    def rows(self, rows: Rows) -> tuple[Rows, Array]:
        """The scaled rows, and what each was divided by."""
        divisor = self.divisors(rows)
        coefs = rows.coefs * self.column[rows.cols] / np.repeat(divisor, ragged.lengths(rows.ptr))
        return Rows(rows.name, rows.ptr, rows.cols, coefs, rows.lower / divisor, rows.upper / divisor), divisor
