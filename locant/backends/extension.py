"""A copy of a program that takes further columns and rows. The original's columns keep their numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from locant.compiler.program import Columns, Program, Rows
from locant.data import ragged
from locant.data.ragged import Array


class Extension:
    def __init__(self, program: Program) -> None:
        self.program = replace(program, rows=list(program.rows), columns=list(program.columns))

    def columns(self, name: str, lower: Array | float, upper: Array, cost: float = 0.0, integer: bool = False) -> Array:
        """New column numbers, in the shape of `upper`."""
        program, start, size = self.program, len(self.program.cost), upper.size
        program.cost = np.append(program.cost, np.full(size, cost))
        program.lower = np.append(program.lower, np.broadcast_to(lower, upper.shape))
        program.upper = np.append(program.upper, upper)
        program.integer = np.append(program.integer, np.full(size, integer))
        if program.sizes is not None:
            program.sizes = np.append(program.sizes, np.maximum(np.abs(lower), np.abs(upper)))
        program.is_loose = program.is_whole = program.is_separated = None
        program.columns.append(Columns(name, start, size))
        return start + np.arange(size).reshape(upper.shape)

    def rows(
        self,
        name: str,
        terms: Sequence[tuple[Array | float, Array]],
        lower: Array | float = -np.inf,
        upper: Array | float = np.inf,
    ) -> None:
        self.program.rows.append(rows_of_terms(name, terms, lower, upper))


def rows_of_terms(
    name: str, terms: Sequence[tuple[Array | float, Array]], lower: Array | float, upper: Array | float
) -> Rows:
    """`lower <= sum of coefficient * x[columns] <= upper`, one row for each entry of the broadcast arrays."""
    *flat, lowers, uppers = (a.ravel() for a in np.broadcast_arrays(*(a for t in terms for a in t), lower, upper))
    coefs, cols = np.column_stack(flat[0::2]).astype(np.float64), np.column_stack(flat[1::2])
    for later in range(1, len(terms)):
        for earlier in range(later):
            same = cols[:, earlier] == cols[:, later]
            coefs[same, earlier] += coefs[same, later]
            coefs[same, later] = 0.0
    kept = coefs != 0
    ptr = ragged.pointers(kept.sum(axis=1))
    return Rows(name, ptr, cols[kept], coefs[kept], lowers.astype(np.float64), uppers.astype(np.float64))
