"""A function f of a whole number n from 0 up, given by its table.

If f is convex, its floor needs no binaries: t >= f(0) + sum (f(k) - f(k - 1)) u_k, where the u_k lie between 0 and 1
and add up to n. The cheapest fill first, and they are the first (Daskin 1983). Any other is sum f(k) [n = k].
"""

import numpy as np

from locant.compiler.encodings.budgets import affordable
from locant.compiler.encodings.encoder import Encoder
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.nearest import Nearest
from locant.compiler.terms.tables import Level, level_lists
from locant.data import ragged
from locant.data.ragged import Array

_ROUNDING = 1e-14


def by_tables(encoder: Encoder, term: Nearest, rows: Array, sign: float) -> Array:
    """Holds `sign` times the rows that are tables from below, and returns the others."""
    is_left = np.ones(len(rows), dtype=bool)
    for level, at, lists in level_lists(encoder.graph, term.curve, rows):
        curve, own = term.curve[rows[at]].mapped(lambda value: sign * value), Affine.of_atoms(term.first + rows[at])
        # Many tables of one number, such as the count of open sites, are tightest over the same binaries.
        is_shared = len(level.ptr) == 2 and len(at) > 1
        floors = _by_levels(level, lists, curve) if is_shared else _floors(encoder, level, lists, curve)
        encoder.rows("table_value", floors - own * sign)
        is_left[at] = False
    return rows[is_left]


def _floors(encoder: Encoder, level: Level, lists: Array, curve: Curve) -> Affine:
    graph, count, last = encoder.graph, level.steps[lists], ragged.lengths(level.ptr)[lists] - 1
    reached = np.clip(np.floor(graph.bounds(count)[0] + affordable(graph, count) + 1e-6), 1, last).astype(np.int64)
    # Past its list a curve is flat, which is one more piece.
    ptr = ragged.pointers(np.minimum(reached, curve.sizes + 1))
    row, rank = ragged.owners(ptr), ragged.ranks(ptr)
    at, is_listed = np.minimum(curve.ptr[row] + rank, curve.ptr[row + 1] - 1), rank < curve.sizes[row]
    slope = np.where(is_listed, (curve.next_levels() - curve.level)[at], 0.0)
    noise = _ROUNDING * np.maximum(np.abs(curve.level[at]), np.abs(curve.level[at] + slope))
    is_convex = ragged.total((np.diff(slope, prepend=0.0) < -noise) & (rank > 0), ptr) == 0
    falls, rises = (is_convex & (ragged.total(side * slope > 0, ptr) > 0) for side in (-1, 1))
    length = np.ones(len(slope))
    length[ptr[1:] - 1] += last - ragged.lengths(ptr)
    is_piece = rises[row] | (falls[row] & (slope < 0))
    own = ragged.filtered(ptr, is_piece)
    pieces = Affine.of_atoms(graph.free("table_piece", np.zeros(own[-1]), length[is_piece]))
    surplus = pieces.summed(own) - count
    encoder.rows("table_most", surplus[np.flatnonzero(falls)])
    encoder.rows("table_least", -surplus[np.flatnonzero(rises)])
    convex = (pieces * slope[is_piece]).summed(own) + np.where(is_convex, curve.first_levels(), 0.0)
    rest = np.flatnonzero(~is_convex)
    return convex + _by_levels(level, lists[rest], curve[rest]).placed(rest, len(curve))


def _by_levels(level: Level, lists: Array, curve: Curve) -> Affine:
    ptr, at = ragged.select(level.ptr, lists)
    values = np.repeat(curve.fallback, ragged.lengths(ptr))
    values[ragged.spans(ptr[:-1], curve.sizes)[1]] = curve.level
    least = ragged.least(values, ptr)
    above = values - np.repeat(least, ragged.lengths(ptr))
    return (Affine.of_literals(lit.of_atoms(level.first + at)) * above).summed(ptr) + least
