"""The greatest of several expressions."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.draft import Bounds, Draft, Term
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

    def bounds(self, draft: Draft) -> Bounds:
        low, high = draft.bounds(self.items)
        surely = ragged.greatest(np.where(self.present == lit.TRUE, low, -np.inf), self.ptr)
        return np.maximum(surely, ragged.least(low, self.ptr)), ragged.greatest(high, self.ptr)

    def inputs(self) -> Array:
        return np.append(self.items.atom, lit.atoms_of(self.present))


def greatest(draft: Draft, ptr: Array, items: Quantity, present: Array) -> Quantity:
    counts = both(draft, present, lit.negated(items.down))
    up = any_of(draft, ptr, both(draft, present, items.up))
    undefined = any_of(draft, ptr, both(draft, present, items.undefined(draft)))
    down = either(draft, lit.negated(any_of(draft, ptr, counts)), undefined)
    keep = counts != FALSE
    ptr, values, counts = ragged.filtered(ptr, keep), items.finite[np.flatnonzero(keep)].merged(), counts[keep]
    sizes = ragged.lengths(ptr)
    single, long = np.flatnonzero(sizes == 1), np.flatnonzero(sizes > 1)
    own, at = ragged.select(ptr, long)
    whole = ragged.total(~is_whole(draft, values[at]), own) == 0
    atoms = draft.add(Greatest(own, values[at], counts[at]), "greatest", len(long), whole).atoms
    finite = values[ptr[single]].placed(single, len(sizes)) + Affine.of_atoms(atoms).placed(long, len(sizes))
    return Quantity(finite, up, down)
