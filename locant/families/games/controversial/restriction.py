"""A program on some of its columns alone. The others have the values in `held`, which is 0 on the kept ones."""

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array


def restricted(program: Program, kept: Array, held: Array) -> Program:
    rows = [restricted_rows(block, kept, held) for block in program.rows]
    cost, lower, upper, integer = (side[kept] for side in (program.cost, program.lower, program.upper, program.integer))
    return Program(cost, lower, upper, integer, rows, program.value(held))


def restricted_rows(rows: Rows, kept: Array, held: Array) -> Rows:
    place = np.full(len(held), -1)
    place[kept] = np.arange(len(kept))
    stays, fixed = place[rows.cols] >= 0, rows.activity(held)
    ptr = ragged.filtered(rows.ptr, stays)
    # Rounding in the held part must not break a row that is met exactly.
    slack = 1e-13 * ragged.total(np.abs(rows.coefs * held[rows.cols]), rows.ptr)
    lower, upper = rows.lower - fixed - slack, rows.upper - fixed + slack
    return Rows(rows.name, ptr, place[rows.cols[stays]], rows.coefs[stays], lower, upper)
