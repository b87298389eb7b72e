"""A program under construction, whose first columns are the leader's sites and whose first rows are its rules."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from locant.compiler.encodings.power_cones import power_cones
from locant.compiler.program import Columns, Program, Rows
from locant.compiler.templates.games import Controversy
from locant.data import ragged
from locant.data.ragged import Array

Term = tuple[Array, Array | float]
"""Columns and their coefficients, which broadcast to a table with one line for each row."""


class Layout:
    def __init__(self, problem: Controversy) -> None:
        rules = problem.rules
        self.program = Program(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool), [], problem.offset)
        self.sites = self.columns("opened", rules.required.shape, rules.required, rules.allowed | rules.required)
        self.program.cost[:], self.program.integer[:] = problem.opening, True
        self.rows("forbidden", [(self.sites[rules.required & ~rules.allowed, None], 1.0)], upper=0.0)
        if rules.fewest > 0:
            self.rows("fewest", [(self.sites[None], 1.0)], lower=rules.fewest)
        if rules.most < len(self.sites):
            self.rows("most", [(self.sites[None], 1.0)], upper=rules.most)
        if len(rules.rows):
            self.program.rows.append(replace(rules.rows, name=rules.rows.name or "rules"))

    def columns(self, name: str, shape: tuple[int, ...], lower: Array | float, upper: Array | float) -> Array:
        start, size = len(self.program.cost), int(np.prod(shape))
        if size or not self.program.columns:
            self.program.columns.append(Columns(name, start, size))
        self._extend(np.broadcast_to(lower, shape).ravel(), np.broadcast_to(upper, shape).ravel())
        return np.arange(start, start + size).reshape(shape)

    def _extend(self, lower: Array, upper: Array) -> None:
        program = self.program
        program.cost = np.append(program.cost, np.zeros(len(lower)))
        program.integer = np.append(program.integer, np.zeros(len(lower), dtype=bool))
        program.lower, program.upper = np.append(program.lower, lower), np.append(program.upper, upper)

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
        self._extend(encoded.lower, encoded.upper)
        program.columns += encoded.columns
        program.rows += encoded.rows
        program.cones += encoded.cones
