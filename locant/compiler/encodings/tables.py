"""A function f of a whole number n from 0 up, given by its table.

If f is convex, its floor needs no binaries: t >= f(0) + sum (f(k) - f(k - 1)) u_k, where the u_k lie between 0 and 1
and add up to n. The cheapest fill first, and they are the first (Daskin 1983). In a long sum, its chords are
the cuts of a pool. Any other f is sum f(k) [n = k].
"""

from typing import NamedTuple

import numpy as np

from locant.compiler.encodings.budgets import affordable
from locant.compiler.encodings.encoder import Encoder
from locant.compiler.encodings.minorants import FEWEST_POOLS, Minorant, Support
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import TermGraph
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
        is_shared = _are_of_one_number(level, lists)
        floors = _by_levels(level, lists, curve) if is_shared else _floors(encoder, level, lists, curve)
        encoder.rows("table_value", floors - own * sign)
        is_left[at] = False
    return rows[is_left]


class _Slopes(NamedTuple):
    """Of each table, as far as its number can get."""

    ptr: Array
    slope: Array
    is_convex: Array

    @staticmethod
    def of(graph: TermGraph, level: Level, lists: Array, curve: Curve) -> "_Slopes":
        count, last = level.steps[lists], ragged.lengths(level.ptr)[lists] - 1
        reached = np.clip(np.floor(graph.bounds(count)[0] + affordable(graph, count) + 1e-6), 1, last).astype(np.int64)
        # Past its list a curve is flat, which is one more piece.
        ptr = ragged.pointers(np.minimum(reached, curve.sizes + 1))
        row, rank = ragged.owners(ptr), ragged.ranks(ptr)
        at, is_listed = np.minimum(curve.ptr[row] + rank, curve.ptr[row + 1] - 1), rank < curve.sizes[row]
        slope = np.where(is_listed, (curve.next_levels() - curve.level)[at], 0.0)
        noise = _ROUNDING * np.maximum(np.abs(curve.level[at]), np.abs(curve.level[at] + slope))
        return _Slopes(ptr, slope, ragged.total((np.diff(slope, prepend=0.0) < -noise) & (rank > 0), ptr) == 0)

    def trends(self) -> tuple[Array, Array]:
        """The convex tables that fall somewhere, and those that rise."""
        falls, rises = (self.is_convex & (ragged.total(side * self.slope > 0, self.ptr) > 0) for side in (-1, 1))
        return falls, rises


def _are_of_one_number(level: Level, lists: Array) -> bool:
    """Many tables of one number, such as the count of open sites, are tightest over the same binaries."""
    return len(level.ptr) == 2 and len(lists) > 1


def _floors(encoder: Encoder, level: Level, lists: Array, curve: Curve) -> Affine:
    slopes = _Slopes.of(encoder.graph, level, lists, curve)
    (ptr, slope, is_convex), (falls, rises), row = slopes, slopes.trends(), ragged.owners(slopes.ptr)
    length = np.ones(len(slope))
    length[ptr[1:] - 1] += ragged.lengths(level.ptr)[lists] - 1 - ragged.lengths(ptr)
    is_piece = rises[row] | (falls[row] & (slope < 0))
    own = ragged.filtered(ptr, is_piece)
    pieces = Affine.of_atoms(encoder.graph.free("table_piece", np.zeros(own[-1]), length[is_piece]))
    surplus = pieces.summed(own) - level.steps[lists]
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


class TableChords(Minorant):
    """For convex tables: the line through the two entries next to the number."""

    def __init__(self, count: Affine, curve: Curve, slopes: _Slopes) -> None:
        self._count, self._ptr, self._slope = count, slopes.ptr, slopes.slope
        row, rank = ragged.owners(slopes.ptr), ragged.ranks(slopes.ptr)
        at = np.minimum(curve.ptr[row] + rank, curve.ptr[row + 1] - 1)
        self._const = np.where(rank < curve.sizes[row], curve.level[at], curve.fallback[row]) - rank * slopes.slope
        falls, rises = slopes.trends()
        self.pulls = Affine.chain([-count[np.flatnonzero(falls)], count[np.flatnonzero(rises)]])

    def pools(self) -> tuple[int, Array]:
        count = self._count
        return max(len(np.unique(count.atom)) // 2, FEWEST_POOLS), count.atom[count.ptr[:-1]]

    def at(self, values: Array) -> Support:
        number = self._count.value(values)
        at = np.clip(self._ptr[:-1] + np.floor(number).astype(np.int64), self._ptr[:-1], self._ptr[1:] - 1)
        slope, const = self._slope[at], self._const[at]
        return Support(const + slope * number, lambda rows: self._count[rows] * slope[rows] + const[rows])


def chords(graph: TermGraph, level: Level, lists: Array, curve: Curve) -> tuple[Array, Minorant | None]:
    """Which of these tables have cuts, and those cuts."""
    fits = _Slopes.of(graph, level, lists, curve).is_convex & (not _are_of_one_number(level, lists))
    if not fits.any():
        return fits, None
    lists, curve = lists[fits], curve[np.flatnonzero(fits)]
    return fits, TableChords(level.steps[lists], curve, _Slopes.of(graph, level, lists, curve))
