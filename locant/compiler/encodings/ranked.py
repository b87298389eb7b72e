"""Sums over ranks. The top mass k of values x_i with masses p_i is the least of

    k t + sum p_i max(0, x_i - t)          (Ogryczak and Tamir 2003; Rockafellar and Uryasev 2000),

so its floor is linear. A window that leaves out the top c is the least such sum over all ways to drop c items, which
takes a binary for each. A cap is the floor of the negated values. A quantile picks the items that lie on its far side.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.logic import both
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.ranked import Quantile, Window
from locant.compiler.terms.threshold import grid_units
from locant.data.ragged import Array

_ROUNDING = 1e-9


@encodes(Window)
def _window(encoder: Encoder, term: Window) -> None:
    floored, capped = encoder.sides(term)
    own = Affine.of_atoms(term.atoms)
    _window_floor(encoder, term, "floor", own[floored], term.items, term.below[floored], term.above[floored])
    if (term.mass == 1).all():
        _window_floor(encoder, term, "cap", -own[capped], -term.items, term.above[capped], term.below[capped])
        return
    for k in capped.tolist():
        encoder.rows(f"{term.name}_cap", own[np.array([k])] - _tail_from_quantile(encoder, term, float(term.below[k])))


def _window_floor(
    encoder: Encoder, term: Window, side: str, own: Affine, items: Affine, below: Array, above: Array
) -> None:
    graph, name, count, size = encoder.graph, f"{term.name}_{side}", len(own), len(items)
    if not count:
        return
    low, high = graph.bounds(items)
    row, at = np.divmod(np.arange(count * size), size)
    pivot = graph.free(f"{name}_pivot", np.full(count, low.min()), np.full(count, high.max()))
    excess = Affine.of_atoms(graph.free(f"{name}_excess", np.zeros(len(at)), (high - low.min())[at]))
    counts, droppable = term.present[at], np.flatnonzero(above[row] > 0)
    dropped = graph.binaries(f"{name}_dropped", len(droppable))
    counts[droppable] = both(graph, counts[droppable], lit.negated(lit.of_atoms(dropped)))
    limits = above[above > 0]
    encoder.rows(f"{name}_drops", Affine.of_atoms(dropped).summed(np.arange(len(limits) + 1) * size) - limits)
    encoder.rows_when(name, counts, items[at] - Affine.of_atoms(pivot[row]) - excess)
    spread = (excess * term.mass[at]).summed(np.arange(count + 1) * size)
    encoder.rows(f"{name}_sum", Affine.of_atoms(pivot) * (term.total - below - above) + spread - own)


def _tail_from_quantile(encoder: Encoder, term: Window, below: float) -> Affine:
    """The least t above is the quantile, so the formula is exact there."""
    graph, size = encoder.graph, len(term.items)
    level = Quantile(term.items, term.present, term.mass, term.total, below)
    pivot = Affine.of_atoms(graph.add(level, "quantile", 1, is_whole=False).atoms)
    pairs = Affine.chain([term.items - pivot[np.zeros(size, dtype=np.int64)], Affine.constant(np.zeros(1))])
    at = np.column_stack([np.arange(size), np.full(size, size)]).ravel()
    excess = greatest(graph, 2 * np.arange(size + 1), Quantity.of(pairs[at]), lit.always(2 * size)).finite
    return pivot * (term.total - below) + (excess * term.mass).summed(np.array([0, size]))


@encodes(Quantile)
def _quantile(encoder: Encoder, term: Quantile) -> None:
    graph, size = encoder.graph, len(term.items)
    own = Affine.of_atoms(np.full(size, term.first))
    for side, sign, rows in zip(("floor", "cap"), (1.0, -1.0), encoder.sides(term)):
        if len(rows):
            picked = graph.binaries(f"{term.name}_{side}_pick", size)
            encoder.rows_when(f"{term.name}_{side}", lit.of_atoms(picked), (term.items - own) * sign)
            mass = (Affine.of_atoms(picked) * term.mass).summed(np.array([0, size]))
            unit, least = float(grid_units(graph, mass)[0]), term.mass.min()
            if sign > 0:
                needed = max(term.level - _ROUNDING, least)
            else:
                beyond = term.total - term.level + _ROUNDING
                needed = min((np.floor(beyond / unit) + 1) * unit if unit else beyond, term.total)
            encoder.rows(f"{term.name}_{side}_mass", (-mass + needed) * (1 / least))
