"""A linear program of few rows and very many bounded columns, solved on bundles of columns that move together.

The bundled program is a restriction, and its prices give a Lagrangian bound on the whole. Columns are bundled anew by
their reduced costs, within the last solution's levels so that it stays feasible (Bienstock and Zuckerberg 2010).
"""

from dataclasses import replace

import numpy as np

from locant.backends.session import Answer
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.limits import ROUNDING, Limits
from locant.runtime.thresholds import threshold

_BUNDLES_TO_AN_E_FOLD = 60
_MOST_ROUNDS = 30
_SHARE_OF_THE_GAP = 0.01


def lagrangian(program: Program, duals: Array) -> tuple[float, Array]:
    """A bound and reduced costs that hold for any prices, so that they owe nothing to the solver's tolerances."""
    rows = Rows.stack("", program.rows)
    limit = np.where(duals > 0, rows.lower, rows.upper)
    duals, limit = (np.where(np.isfinite(limit), side, 0.0) for side in (duals, limit))
    reduced = program.cost - np.bincount(rows.cols, rows.coefs * duals[ragged.owners(rows.ptr)], len(program.cost))
    least = np.minimum(reduced * program.lower, reduced * program.upper)
    return float(program.offset + duals @ limit + least.sum()), reduced


class Bundled:
    """The first `count` columns, whose bounds are 0 or 1, are bundled. Each solve starts from the last one's."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._band = np.arange(count) % (10 * _BUNDLES_TO_AN_E_FOLD)
        self._level = np.zeros(count, dtype=np.int64)

    def solve(self, program: Program, limits: Limits) -> Answer:
        """Nearly optimal, with a true bound. "Infeasible" says only that these bundles are too coarse."""
        from locant.backends.highs import HighsSession

        count, rows = self._count, Rows.stack("", program.rows)
        program, best = replace(program, rows=[rows]), Answer("stopped")
        kind = (program.lower + program.upper)[:count].astype(np.int64)
        for _ in range(_MOST_ROUNDS):
            first, bundle = ragged.distinct((self._level * (self._band.max() + 1) + self._band) * 3 + kind)
            others = np.arange(count, len(program.cost))
            first, bundle = np.append(first, others), np.append(bundle, others - count + len(first))
            answer = HighsSession(_merged(program, first, bundle), presolve="off").solve(limits, relax=True)
            if answer.x is None or answer.duals is None:
                return answer if best.x is None else best
            bound, reduced = lagrangian(program, answer.duals)
            if bound > best.bound:
                best.bound, best.duals = bound, answer.duals
            best.status, best.x, best.value = "optimal", answer.x[bundle], answer.value
            size = np.bincount(rows.cols, np.abs(rows.coefs * answer.duals[ragged.owners(rows.ptr)]), len(reduced))
            self._band = _bands((reduced / np.maximum(size + np.abs(program.cost), 1e-300))[:count])
            self._level = np.unique(answer.x, return_inverse=True)[1][bundle[:count]]
            if best.value - best.bound <= max(_SHARE_OF_THE_GAP * limits.gap, ROUNDING) * abs(best.value):
                break
        return best


def _bands(merit: Array) -> Array:
    """Runs in the order of merit, of single columns where its sign changes and ever longer ones away from there."""
    rank = np.empty(len(merit))
    rank[np.argsort(merit)] = np.arange(len(merit)) - np.count_nonzero(merit < 0) + 0.5
    fineness = threshold(_BUNDLES_TO_AN_E_FOLD, 1)
    band = np.floor(np.sign(rank) * fineness * np.log1p(np.abs(rank) / fineness))
    whole: Array = (band - band.min()).astype(np.int64)
    return whole


def _merged(program: Program, first: Array, bundle: Array) -> Program:
    (rows,), width = program.rows, len(first)
    table = np.bincount(ragged.owners(rows.ptr) * width + bundle[rows.cols], rows.coefs, len(rows) * width)
    merged = Rows.dense("", table.reshape(len(rows), width), rows.lower, rows.upper)
    cost, whole = np.bincount(bundle, program.cost, width), np.zeros(width, dtype=bool)
    return Program(cost, program.lower[first], program.upper[first], whole, [merged], program.offset)
