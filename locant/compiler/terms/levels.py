"""An expression with few possible values, as a curve over them. Any function of it is then exact."""

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.nearest import Nearest
from locant.compiler.terms.tables import Level
from locant.compiler.terms.threshold import grid_units
from locant.data import ragged

MOST_LEVELS, _MOST_IN_ALL = 5_000, 500_000


def as_curve(graph: TermGraph, affine: Affine, most: int = MOST_LEVELS) -> Curve | None:
    affine = affine.merged()
    if (is_fixed := graph.lower[affine.atom] == graph.upper[affine.atom]).any():
        affine = affine.keeping(~is_fixed) + affine.keeping(is_fixed).with_constant(0.0).value(graph.lower)
    is_open = affine.sizes > 0
    rows = [np.flatnonzero(~is_open)]
    parts = [Curve.constant(affine.const[rows[0]])]
    single = np.flatnonzero(affine.sizes == 1)
    atom, coef, const = affine.atom[affine.ptr[single]], affine.coef[affine.ptr[single]], affine.const[single]
    for term, at, local in graph.split(atom):
        if isinstance(term, Nearest):
            curve = term.curve[local]
        else:
            at = at[graph.is_binary(atom[at])]
            curve = Curve(np.arange(len(at) + 1), lit.of_atoms(atom[at]), np.ones(len(at)), np.zeros(len(at)))
        level = curve.level * curve.spread(coef[at]) + curve.spread(const[at])
        parts.append(Curve(curve.ptr, curve.literal, level, curve.fallback * coef[at] + const[at]))
        rows.append(single[at])
        is_open[single[at]] = False
    rows.append(np.flatnonzero(is_open))
    gridded = _on_grid(graph, affine[rows[-1]], most)
    return None if gridded is None else Curve.chain([*parts, gridded])[np.argsort(np.concatenate(rows))]


def _on_grid(graph: TermGraph, affine: Affine, most: int) -> Curve | None:
    unit = grid_units(graph, affine)
    low, high = graph.bounds(affine)
    if not unit.all():
        return None
    counts = np.round((high - low) / unit) + 1
    if not (counts <= most).all() or counts.sum() > _MOST_IN_ALL:
        return None
    ptr = ragged.pointers(counts.astype(np.int64))
    term = graph.add(Level((affine - low) * (1 / unit), ptr), "level", int(ptr[-1]))
    row = ragged.owners(ptr)
    curve = Curve(ptr, lit.of_atoms(term.atoms), low[row] + unit[row] * ragged.ranks(ptr), high)
    return curve.cut(ptr[1:] - 1)
