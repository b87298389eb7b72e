"""A column of affine expressions over atoms, in compressed sparse rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class Affine:
    """Coefficients are finite and not zero. An atom may stand twice in a row until `merged`."""

    ptr: Array
    atom: Array
    coef: Array
    const: Array

    __array_ufunc__ = None

    @staticmethod
    def constant(values: Array) -> "Affine":
        return Affine(np.zeros(len(values) + 1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0), values)

    @staticmethod
    def of_atoms(atoms: Array) -> "Affine":
        return Affine(np.arange(len(atoms) + 1), atoms, np.ones(len(atoms)), np.zeros(len(atoms)))

    @staticmethod
    def of_literals(literals: Array) -> "Affine":
        atoms = lit.atoms_of(literals)
        if atoms.all():
            flipped = (literals & 1).astype(np.float64)
            return Affine(np.arange(len(atoms) + 1), atoms, 1 - 2 * flipped, flipped)
        open_ = atoms > 0
        flipped = lit.is_negated(literals)
        const = (flipped == open_).astype(np.float64)
        return Affine(ragged.pointers(open_), atoms[open_], np.where(flipped[open_], -1.0, 1.0), const)

    @staticmethod
    def chain(parts: Sequence["Affine"]) -> "Affine":
        ptr = ragged.pointers(np.concatenate([part.sizes for part in parts]))
        return Affine(ptr, *(np.concatenate([getattr(part, f) for part in parts]) for f in ("atom", "coef", "const")))

    def __len__(self) -> int:
        return len(self.const)

    @property
    def sizes(self) -> Array:
        return ragged.lengths(self.ptr)

    @property
    def rows(self) -> Array:
        """The row of each entry."""
        return ragged.owners(self.ptr)

    def __getitem__(self, rows: Array) -> "Affine":
        ptr, at = ragged.select(self.ptr, rows)
        return Affine(ptr, self.atom[at], self.coef[at], self.const[rows])

    def keeping(self, entries: Array) -> "Affine":
        if entries.all():
            return self
        return Affine(ragged.filtered(self.ptr, entries), self.atom[entries], self.coef[entries], self.const)

    def with_constant(self, const: Array | float) -> "Affine":
        return Affine(self.ptr, self.atom, self.coef, np.zeros(len(self)) + const)

    def __add__(self, other: "Affine | Array | float") -> "Affine":
        if not isinstance(other, Affine):
            return self.with_constant(self.const + other)
        const = self.const + other.const
        if not len(self.atom) or not len(other.atom):
            return (self if len(self.atom) else other).with_constant(const)
        ptr = self.ptr + other.ptr
        atom, coef = np.empty(ptr[-1], dtype=np.int64), np.empty(ptr[-1])
        for part, shift in ((self, other.ptr[:-1]), (other, self.ptr[1:])):
            at = np.repeat(shift, part.sizes)
            at += np.arange(len(at))
            atom[at], coef[at] = part.atom, part.coef
        return Affine(ptr, atom, coef, const)

    def __neg__(self) -> "Affine":
        return Affine(self.ptr, self.atom, -self.coef, 0.0 - self.const)

    def __sub__(self, other: "Affine | Array | float") -> "Affine":
        return self + -other

    def __mul__(self, factor: Array | float) -> "Affine":
        coef = self.coef * (np.repeat(factor, self.sizes) if isinstance(factor, np.ndarray) else factor)
        return Affine(self.ptr, self.atom, coef, self.const * factor).keeping(coef != 0)

    def summed(self, ptr: Array) -> "Affine":
        """Adds up each run of rows."""
        return Affine(self.ptr[ptr], self.atom, self.coef, ragged.total(self.const, ptr))

    def placed(self, rows: Array, size: int) -> "Affine":
        """These expressions at the ascending rows of a column of zeros."""
        sizes, const = np.zeros(size, dtype=np.int64), np.zeros(size)
        sizes[rows], const[rows] = self.sizes, self.const
        return Affine(ragged.pointers(sizes), self.atom, self.coef, const)

    def merged(self) -> "Affine":
        """With each row's atoms once and ascending."""
        rises = np.ones(len(self.atom) + 1, dtype=bool)
        np.greater(self.atom[1:], self.atom[:-1], out=rises[1:-1])
        rises[self.ptr] = True
        if rises.all():
            return self
        key = self.rows * (int(self.atom.max()) + 1) + self.atom
        order = np.argsort(key, kind="stable")
        key, atom, coef = key[order], self.atom[order], self.coef[order]
        is_first = np.append(True, key[1:] != key[:-1])
        if is_first.all():
            return Affine(self.ptr, atom, coef, self.const)
        first = np.flatnonzero(is_first)
        total, size = np.add.reduceat(coef, first), np.add.reduceat(np.abs(coef), first)
        merged = Affine(ragged.filtered(self.ptr, is_first), atom[first], total, self.const)
        return merged.keeping(np.abs(total) > 1e-14 * size)

    def value(self, atoms: Array) -> Array:
        return ragged.total(self.coef * atoms[self.atom], self.ptr) + self.const
