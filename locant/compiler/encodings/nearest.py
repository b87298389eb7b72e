"""A curve's value t, with levels d_1, d_2, … and literals y_j.

Compact: t = d_1 + sum (d_(k+1) - d_k) z_k, where z_k says that none of the first k holds. Any levels will do. Ascending
levels held from below may have Benders cuts instead, and a function of a count is a table.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.encodings.minorants import MINORANTS, Minorant
from locant.compiler.encodings.nearest_cuts import NearestCuts
from locant.compiler.encodings.tables import by_tables, chords
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.nearest import Nearest, in_steps
from locant.compiler.terms.tables import level_lists
from locant.data.ragged import Array


@encodes(Nearest)
def _nearest(encoder: Encoder, term: Nearest) -> None:
    floored, capped = (
        encoder.by_cuts(term, by_tables(encoder, term, rows, sign), sign)
        for sign, rows in zip((1.0, -1.0), encoder.sides(term))
    )
    used = np.union1d(floored, capped)
    gap = Affine.of_atoms(term.first + used) - in_steps(encoder.graph, term.curve[used])
    for side, sign, rows in (("floor", -1.0, floored), ("cap", 1.0, capped)):
        if len(rows):
            encoder.rows(
                f"{term.name}_{side}", (gap if len(rows) == len(used) else gap[np.searchsorted(used, rows)]) * sign
            )


def _minorant(graph: TermGraph, term: Nearest, rows: Array, sign: float) -> tuple[Array, Minorant | None]:
    curve = term.curve[rows] if sign > 0 else term.curve[rows].mapped(np.negative)
    fits = curve.ascends()
    for level, at, lists in level_lists(graph, term.curve, rows):
        if len(at) == len(rows):
            return chords(graph, level, lists, curve)
        fits[at] = False
    if not (count := int(fits.sum())):
        return fits, None
    skip, take = np.zeros(count, dtype=np.int64), np.ones(count, dtype=np.int64)
    return fits, NearestCuts(curve[np.flatnonzero(fits)], np.arange(count), skip, take)


MINORANTS[Nearest] = _minorant
