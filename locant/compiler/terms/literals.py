"""A truth is a literal: twice the number of a 0/1 atom, plus 1 if it is negated. Atom 0 is the constant 1."""

import numpy as np

from locant.data.ragged import Array

TRUE, FALSE = 0, 1


def of_atoms(atoms: Array) -> Array:
    return atoms << 1


def known(holds: Array) -> Array:
    return np.where(holds, TRUE, FALSE)


def always(rows: int) -> Array:
    return np.full(rows, TRUE)


def never(rows: int) -> Array:
    return np.full(rows, FALSE)


def negated(literals: Array) -> Array:
    return literals ^ 1


def atoms_of(literals: Array) -> Array:
    return literals >> 1


def is_negated(literals: Array) -> Array:
    return (literals & 1).astype(bool)
