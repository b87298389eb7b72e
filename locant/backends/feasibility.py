"""Whether a point meets a program, by the measure that solvers use: on the scaled rows, relative to their limits."""

import numpy as np

from locant.backends.scaling import Scaling
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array

SOLVER_TOLERANCE = 1e-6
"""The loosest that a solver's own points are held to."""


def rounded(program: Program, x: Array) -> Array:
    return np.where(program.integer, np.round(x), x) + 0.0


def _outside(value: Array, lower: Array | float, upper: Array | float, unit: Array, tolerance: float) -> Array:
    slack = tolerance * np.maximum(unit, np.abs(value))
    return ~((value >= lower - slack) & (value <= upper + slack))


def broken_beyond(rows: Rows, x: Array, scale: Scaling, tolerance: float) -> Array:
    shift, unit = scale.shifts(rows), scale.divisors(rows)
    return _outside(rows.activity(x) - shift, rows.lower - shift, rows.upper - shift, unit, tolerance)


def meets_listed(program: Program, x: Array, scale: Scaling, tolerance: float = SOLVER_TOLERANCE) -> bool:
    """Everything but the separators' rows."""
    if not np.isfinite(x).all() or (np.abs(x - rounded(program, x)) > tolerance).any():
        return False
    origin = scale.origin
    if _outside(x - origin, program.lower - origin, program.upper - origin, scale.column, tolerance).any():
        return False
    for cones in program.cones:
        length, head = np.linalg.norm(x[cones.cols[:, 1:]], axis=1), cones.cols[:, 0]
        if _outside(length, 0.0, x[head], scale.column[head], tolerance).any():
            return False
    if any((np.abs(x / scale.column)[pairs.cols].min(axis=1) > tolerance).any() for pairs in program.exclusive):
        return False
    return not any(broken_beyond(rows, x, scale, tolerance).any() for rows in program.rows)


def holds_without_columns(rows: list[Rows]) -> bool:
    return all((block.lower <= 0).all() and (block.upper >= 0).all() for block in rows)
