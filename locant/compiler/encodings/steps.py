"""z_k = "none of a list's first literals holds", with y_j the literals between steps k - 1 and k, and z_0 = 1:

    floor:  z_k >= z_(k-1) - sum y_j          cap:  z_k <= z_(k-1),  z_k <= 1 - y_j

The floor is the chained radius formulation of Elloumi (2010). Each literal stands in one row of it.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes
from locant.compiler.terms import literals as lit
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


def _chained(atoms: Array, before: Array, literals: Array) -> Affine:
    """Floors with one literal each. They are most of the rows of a large median, so they are written in place."""
    atom, coef = np.empty((len(atoms), 3), dtype=np.int64), np.empty((len(atoms), 3))
    np.right_shift(literals, 1, out=atom[:, 0])
    atom[:, 1], atom[:, 2], coef[:] = before, atoms, (-1.0, 1.0, -1.0)
    const, flipped = np.zeros(len(atoms)), np.flatnonzero(literals & 1)
    coef[flipped, 0], const[flipped] = 1.0, -1.0
    return Affine(np.arange(0, atom.size + 1, 3), atom.ravel(), coef.ravel(), const)


@encodes(Steps)
def _steps(encoder: Encoder, term: Steps) -> None:
    floored, capped = encoder.sides(term)
    if len(floored):
        follows, ptr, literals = _links(term, floored)
        atoms, is_plain = term.first + floored, follows & (ragged.lengths(ptr) == 1)
        is_plain &= literals[ptr[:-1]] > lit.FALSE
        rest, later = np.flatnonzero(~is_plain), is_plain[1:]
        own, at = ragged.select(ptr, rest)
        before = Affine.of_literals(np.where(follows[rest], lit.of_atoms(atoms[rest - 1]), lit.TRUE))
        encoder.rows(
            f"{term.name}_floor", -Affine.of_literals(literals[at]).summed(own) + before - Affine.of_atoms(atoms[rest])
        )
        encoder.rows(f"{term.name}_chain", _chained(atoms[is_plain], atoms[:-1][later], literals[ptr[:-1][is_plain]]))
    if len(capped):
        follows, ptr, literals = _links(term, capped)
        atoms, later = term.first + capped, np.flatnonzero(follows)
        encoder.rows(f"{term.name}_order", Affine.of_atoms(atoms[later]) - Affine.of_atoms(atoms[later - 1]))
        encoder.rows(
            f"{term.name}_cap", Affine.of_literals(literals) + Affine.of_atoms(atoms[ragged.owners(ptr)]) - 1.0
        )
