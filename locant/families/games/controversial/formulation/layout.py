"""A program whose columns and rows come as tables. The leader's sites and its rules stand first."""

from fractions import Fraction

import numpy as np

from locant.compiler.builder import ProgramBuilder
from locant.compiler.encodings.power_cones import power_cones
from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.controversial.problem import Controversy

Term = tuple[Array, Array | float]
"""Columns and their coefficients, which broadcast to a table with one line for each row."""


class TabledProgram:
    def __init__(self, problem: Controversy) -> None:
        self._builder = ProgramBuilder()
        self.sites = self._builder.sites("opened", problem.rules, prefix="")
        self.program = self._builder.program()
        self.program.cost[:], self.program.offset = problem.opening, problem.offset

    def columns(self, name: str, shape: tuple[int, ...], lower: Array | float, upper: Array | float) -> Array:
        lower, upper = (np.broadcast_to(limit, shape).ravel() for limit in (lower, upper))
        return self._builder.columns(name, int(np.prod(shape)), lower, upper).reshape(shape)

    def rows(self, name: str, terms: list[Term], lower: Array | float = -np.inf, upper: Array | float = np.inf) -> None:
        """The terms' tables stand side by side. All but their last axis number the rows, and broadcast together."""
        pairs = [np.broadcast_arrays(cols, coefs) for cols, coefs in terms]
        shape = np.broadcast_shapes(*(cols.shape[:-1] for cols, _ in pairs))
        count = int(np.prod(shape))
        if not count:
            return
        cols, coefs = (
            np.hstack([np.broadcast_to(part, (*shape, part.shape[-1])).reshape(count, part.shape[-1]) for part in side])
            for side in zip(*pairs)
        )
        used = coefs != 0
        limits = (np.broadcast_to(limit, shape).astype(np.float64).ravel() for limit in (lower, upper))
        ptr = ragged.pointers(used.sum(axis=1))
        self.program.rows.append(Rows(name, ptr, cols[used], coefs[used].astype(np.float64), *limits))

    def lengths(self, name: str, p: Fraction, head: Array, body: Array) -> None:
        """Each `head` column is at least the lp length of its line of `body`."""
        program = self.program
        encoded = power_cones(name, p, head, body, program.upper[head], len(program.cost))
        self._builder.extend(len(encoded.lower), encoded.lower, encoded.upper)
        program.columns += encoded.columns
        program.rows += encoded.rows
        program.cones += encoded.cones
