"""The greatest of several expressions."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.compiler.terms.literals import FALSE
from locant.compiler.terms.logic import any_of, both, either
from locant.compiler.terms.product import is_whole
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(eq=False)
class Greatest(Term):
    """The greatest item of each list among those present. With none present, any value within its bounds."""

    ptr: Array
    items: Affine
    present: Array

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.items)
        surely = ragged.greatest(np.where(self.present == lit.TRUE, low, -np.inf), self.ptr)
        return np.maximum(surely, ragged.least(low, self.ptr)), ragged.greatest(high, self.ptr)

    def inputs(self) -> Array:
        return np.append(self.items.atom, lit.atoms_of(self.present))


def greatest(graph: TermGraph, ptr: Array, items: Quantity, present: Array) -> Quantity:
    counts = both(graph, present, lit.negated(items.down))
    up = any_of(graph, ptr, both(graph, present, items.up))
    undefined = any_of(graph, ptr, both(graph, present, items.undefined(graph)))
    down = either(graph, lit.negated(any_of(graph, ptr, counts)), undefined)
    keep = counts != FALSE
    ptr, values, counts = ragged.filtered(ptr, keep), items.finite[np.flatnonzero(keep)].merged(), counts[keep]
    sizes = ragged.lengths(ptr)
    single, long = np.flatnonzero(sizes == 1), np.flatnonzero(sizes > 1)
    own, at = ragged.select(ptr, long)
    whole = ragged.total(~is_whole(graph, values[at]), own) == 0
    atoms = graph.add(Greatest(own, values[at], counts[at]), "greatest", len(long), whole).atoms
    finite = values[ptr[single]].placed(single, len(sizes)) + Affine.of_atoms(atoms).placed(long, len(sizes))
    return Quantity(finite, up, down)
