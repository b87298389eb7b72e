"""Whole parts, values picked from a list, and quotients: each is the row that defines it.

A quotient q = a / b is b q = a, with b written over 0/1 variables (Li 1994; Wu 1997).
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.product import Quotient, product
from locant.compiler.terms.rounding import Floor
from locant.compiler.terms.tables import Level
from locant.data import ragged


@encodes(Floor)
def _floor(encoder: Encoder, term: Floor) -> None:
    floored, capped = encoder.sides(term)
    rest = term.value - Affine.of_atoms(term.atoms)
    encoder.rows(f"{term.name}_floor", (rest + (term.margin - 1))[floored])
    encoder.rows(f"{term.name}_cap", -rest[capped])


@encodes(Level)
def _level(encoder: Encoder, term: Level) -> None:
    lists = np.unique(ragged.owners(term.ptr)[np.concatenate(encoder.sides(term))])
    ptr, at = ragged.select(term.ptr, lists)
    picked = Affine.of_atoms(term.first + at)
    encoder.rows(f"{term.name}_one", picked.summed(ptr) - 1.0, is_equality=True)
    value = (picked * ragged.ranks(ptr).astype(np.float64)).summed(ptr)
    encoder.rows(f"{term.name}_value", value - term.steps[lists], is_equality=True)


@encodes(Quotient)
def _quotient(encoder: Encoder, term: Quotient) -> None:
    for side, sign, rows in zip(("floor", "cap"), (-1.0, 1.0), encoder.sides(term)):
        times_below = product(encoder.graph, term.below[rows], Affine.of_atoms(term.first + rows))
        encoder.rows(f"{term.name}_{side}", (times_below - term.above[rows]) * sign)
