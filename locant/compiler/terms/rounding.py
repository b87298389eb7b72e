"""The whole part of an expression."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.compiler.terms.product import is_whole
from locant.compiler.terms.threshold import grid_units
from locant.data.ragged import Array

_CONTINUOUS_MARGIN = 1e-5


@dataclass(eq=False)
class Floor(Term):
    """The whole number w with `w <= value <= w + 1 - margin`."""

    value: Affine
    margin: Array
    is_integer = True

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.value)
        return np.floor(low - 1e-9), np.floor(high + 1e-9)

    def inputs(self) -> Array:
        return self.value.atom


def floor(graph: TermGraph, value: Affine, is_continuous: bool) -> Affine:
    value = value.merged()
    is_open = (value.sizes > 0) & ~is_whole(graph, value)
    rows = np.flatnonzero(is_open)
    part = value[rows]
    # The value, its constant and the whole numbers must all lie on the grid. Atom 0 is the constant 1.
    one = Affine.of_atoms(np.zeros(len(rows), dtype=np.int64))
    unit = grid_units(graph, part + one + one * part.const)
    margin = np.where(unit > 0, unit, _CONTINUOUS_MARGIN if is_continuous else 0.0)
    atoms = graph.add(Floor(part, margin), "floor", len(rows)).atoms
    kept = value.with_constant(np.floor(value.const)) * (~is_open).astype(np.float64)
    return kept + Affine.of_atoms(atoms).placed(rows, len(value))
