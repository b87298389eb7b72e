"""Which value a whole number takes, and the curves that are tables of one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Term, TermGraph
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(eq=False)
class Level(Term):
    """Atom k of list i says that `steps[i]`, a whole number from 0 up, equals k."""

    steps: Affine
    ptr: Array
    is_integer = True

    def inputs(self) -> Array:
        return self.steps.atom


def level_lists(graph: TermGraph, curve: Curve, rows: Array) -> Iterator[tuple[Level, Array, Array]]:
    """Of these rows, none empty, those that are a table of one whole number: its term, their positions, its lists."""
    for term, at, local in list(graph.split(lit.atoms_of(curve.literal[curve.ptr[rows]]))):
        if isinstance(term, Level):
            part, lists = curve[rows[at]], np.searchsorted(term.ptr, local, side="right") - 1
            in_order = lit.of_atoms(part.spread(term.first + term.ptr[lists]) + ragged.ranks(part.ptr))
            fits = ragged.total(part.literal != in_order, part.ptr) == 0
            fits &= part.sizes < ragged.lengths(term.ptr)[lists]
            if fits.any():
                yield term, at[fits], lists[fits]
