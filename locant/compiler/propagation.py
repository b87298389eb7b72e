"""Bounds that follow from rows `excess <= 0`.

Primal: a term is at most minus the least of the rest of its row. Dual: a column that costs nothing to lower need be no
higher than where every row that it eases holds whatever the others are. Some optimum lies within such a bound.

Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve reductions in mixed integer programming", INFORMS J. Comput. 32
(2020), sections 3.2 and 4.4.
"""

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds
from locant.data import ragged
from locant.data.ragged import Array

_ROUNDS = 12
_ROUNDING = 1e-12


def inequalities(rows: Rows) -> Affine:
    """The rows with an upper limit, then those with a lower one."""
    sides: list[Affine] = []
    for sign, limit in ((1.0, rows.upper), (-1.0, rows.lower)):
        at = np.flatnonzero(np.isfinite(limit))
        if len(at) or not sides:
            part = rows if len(at) == len(rows) else rows.take(at)
            sides.append(Affine(part.ptr, part.cols, part.coefs, -limit[at]) * sign)
    return Affine.chain(sides) if len(sides) > 1 else sides[0]


def _least_terms(excess: Affine, lower: Array, upper: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(excess.coef * np.where(excess.coef > 0, lower[excess.atom], upper[excess.atom]))


def least_rest(excess: Affine, lower: Array, upper: Array, rounding: float = _ROUNDING) -> Array:
    """For each entry, the least that its row can be without it, less a share for rounding.

    A row's largest term is kept out of its total, from which it could not be taken again without losing the others.
    """
    terms, row = _least_terms(excess, lower, upper), excess.rows
    sizes = np.nan_to_num(np.abs(terms), nan=np.inf, posinf=np.inf)
    first = ragged.first_marked(sizes == ragged.greatest(sizes, excess.ptr)[row], excess.ptr)[row]
    is_largest = first == np.arange(len(terms))
    largest, others = np.where(is_largest, 0.0, terms[first]), np.where(is_largest, 0.0, terms)
    with np.errstate(invalid="ignore", over="ignore"):
        rest = (ragged.total(others, excess.ptr) + excess.const)[row] - others + largest
        rest -= rounding * ((ragged.total(np.abs(others), excess.ptr) + np.abs(excess.const))[row] + np.abs(largest))
    return np.where(np.isfinite(rest), rest, -np.inf)


def _extremes(excess: Affine, limit: Array, count: int, operation: np.ufunc, empty: float) -> Bounds:
    """For each column, over its negative entries and over its positive ones, each as a size in its own direction."""
    found = np.full(2 * count, empty)
    operation.at(found, excess.atom + count * (excess.coef > 0), limit / np.abs(excess.coef))
    return found[:count], found[count:]


def allowed(excess: Affine, lower: Array, upper: Array, rounding: float = _ROUNDING) -> Bounds:
    """Beyond these, some row fails whatever the other columns are."""
    down, up = _extremes(excess, -least_rest(excess, lower, upper, rounding), len(lower), np.minimum, np.inf)
    return -down, up


def needed(excess: Affine, lower: Array, upper: Array, rounding: float = _ROUNDING) -> Bounds:
    """Beyond these, moving further out helps no row."""
    up, down = _extremes(excess, -least_rest(-excess, lower, upper, rounding), len(lower), np.maximum, -np.inf)
    return -down, up


def implied_bounds(
    excess: Affine, lower: Array, upper: Array, cost: Array, is_open: Array, is_listed: Array, is_integer: Array
) -> Bounds:
    """Of the open columns. Those that are listed appear nowhere but in these rows, and take dual bounds too."""
    for _ in range(_ROUNDS):
        before = lower, upper
        low, high = allowed(excess, lower, upper)
        upper = np.where(is_open, np.clip(high, lower, upper), upper)
        lower = np.where(is_open, np.clip(low, lower, upper), lower)
        if is_listed.any():
            # Zero is as good an end as any for a column that may go further.
            low, high = needed(excess, lower, upper)
            low, high = np.where(is_integer, np.floor(low), low), np.where(is_integer, np.ceil(high), high)
            upper = np.where(is_listed & (cost >= 0), np.clip(np.maximum(high, 0.0), lower, upper), upper)
            lower = np.where(is_listed & (cost <= 0), np.clip(np.minimum(low, 0.0), lower, upper), lower)
        is_moved = (np.abs(before[0]) > 2 * np.abs(lower)) | (np.abs(before[1]) > 2 * np.abs(upper))
        if not is_moved.any() or np.count_nonzero(is_open) == 1:
            break
    return lower, upper
