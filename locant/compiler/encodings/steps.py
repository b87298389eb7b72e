"""z_k = "none of a list's first literals holds", with y_j the literals between steps k - 1 and k, and z_0 = 1:

    floor:  z_k >= z_(k-1) - sum y_j          cap:  z_k <= z_(k-1),  z_k <= 1 - y_j

The floor is the chained radius formulation of Elloumi (2010). Each literal stands in one row of it.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.logic import Steps
from locant.data import ragged
from locant.data.ragged import Array


def _links(term: Steps, used: Array) -> tuple[Array, Array, Array]:
    """For each used step, whether it follows another of its list, and the literals since then."""
    start, end = (term.start, term.end) if len(used) == term.size else (term.start[used], term.end[used])
    follows = np.append(False, start[1:] == start[:-1])
    begin = np.where(follows, np.append(0, end[:-1]), start)
    if (end - begin == 1).all():
        return follows, np.arange(len(used) + 1), term.literal[begin]
    ptr, at = ragged.spans(begin, end - begin)
    return follows, ptr, term.literal[at]


def _floor(atoms: Array, follows: Array, between: Affine) -> Affine:
    """Written in place, since these are most of the rows of a large median."""
    ptr = between.ptr.copy()
    ptr[1:] += np.cumsum(follows + 1)
    atom, coef = np.empty(ptr[-1], dtype=np.int64), np.empty(ptr[-1])
    is_literal, last = np.ones(ptr[-1], dtype=bool), ptr[1:] - 1
    before = last[follows] - 1
    is_literal[last] = is_literal[before] = False
    atom[is_literal], coef[is_literal] = between.atom, -between.coef
    atom[before], coef[before] = atoms[:-1][follows[1:]], 1.0
    atom[last], coef[last] = atoms, -1.0
    return Affine(ptr, atom, coef, ~follows - between.const)


@encodes(Steps)
def _steps(encoder: Encoder, term: Steps) -> None:
    floored, capped = encoder.sides(term)
    if len(floored):
        follows, ptr, literals = _links(term, floored)
        between = Affine.of_literals(literals)
        between = between if len(literals) == len(floored) else between.summed(ptr)
        encoder.rows(f"{term.name}_floor", _floor(term.first + floored, follows, between))
    if len(capped):
        follows, ptr, literals = _links(term, capped)
        atoms, later = term.first + capped, np.flatnonzero(follows)
        encoder.rows(f"{term.name}_order", Affine.of_atoms(atoms[later]) - Affine.of_atoms(atoms[later - 1]))
        encoder.rows(
            f"{term.name}_cap", Affine.of_literals(literals) + Affine.of_atoms(atoms[ragged.owners(ptr)]) - 1.0
        )
