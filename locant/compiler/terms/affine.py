"""A column of affine expressions over atoms, in compressed sparse rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.terms import literals as lit
from locant.data import ragged
from locant.data.ragged import Array

_SWAMPED, _ROUNDING = 1e-6, 1e-14


@dataclass(frozen=True)
class Affine:
    """Coefficients are finite and not zero. An atom may stand twice in a row until `merged`."""

    ptr: Array
    atom: Array
    coef: Array
    const: Array
    minor: Array | None = None
    """The part of each constant that a far larger one has rounded away, as the M of `d + M * (1 - y)` does."""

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
        atom, coef, const = (np.concatenate([getattr(part, f) for part in parts]) for f in ("atom", "coef", "const"))
        if all(part.minor is None for part in parts):
            return Affine(ptr, atom, coef, const)
        minors = [np.zeros(len(part)) if part.minor is None else part.minor for part in parts]
        return Affine(ptr, atom, coef, const, np.concatenate(minors))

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
        return Affine(ptr, self.atom[at], self.coef[at], self.const[rows], self._minor(lambda minor: minor[rows]))

    def keeping(self, entries: Array) -> "Affine":
        if entries.all():
            return self
        return replace(self, ptr=ragged.filtered(self.ptr, entries), atom=self.atom[entries], coef=self.coef[entries])

    def with_constant(self, const: Array | float) -> "Affine":
        return Affine(self.ptr, self.atom, self.coef, np.zeros(len(self)) + const)

    def __add__(self, other: "Affine | Array | float") -> "Affine":
        if not isinstance(other, Affine):
            other = Affine.constant(np.zeros(len(self)) + other)
        const, minor = self.const + other.const, _minor_of_sum(self, other)
        if not len(self.atom) or not len(other.atom):
            varying = self if len(self.atom) or not len(other.atom) else other
            return Affine(varying.ptr, varying.atom, varying.coef, const, minor)
        ptr = self.ptr + other.ptr
        atom, coef = np.empty(ptr[-1], dtype=np.int64), np.empty(ptr[-1])
        for part, shift in ((self, other.ptr[:-1]), (other, self.ptr[1:])):
            at = np.repeat(shift, part.sizes)
            at += np.arange(len(at))
            atom[at], coef[at] = part.atom, part.coef
        return Affine(ptr, atom, coef, const, minor)

    def __neg__(self) -> "Affine":
        return Affine(self.ptr, self.atom, -self.coef, 0.0 - self.const, self._minor(np.negative))

    def __sub__(self, other: "Affine | Array | float") -> "Affine":
        return self + -other

    def __mul__(self, factor: Array | float) -> "Affine":
        coef = self.coef * (np.repeat(factor, self.sizes) if isinstance(factor, np.ndarray) else factor)
        return Affine(
            self.ptr, self.atom, coef, self.const * factor, self._minor(lambda minor: minor * factor)
        ).keeping(coef != 0)

    def summed(self, ptr: Array) -> "Affine":
        """Adds up each run of rows."""
        return Affine(
            self.ptr[ptr],
            self.atom,
            self.coef,
            ragged.total(self.const, ptr),
            self._minor(lambda minor: ragged.total(minor, ptr)),
        )

    def placed(self, rows: Array, size: int) -> "Affine":
        """These expressions at the ascending rows of a column of zeros."""
        sizes, const = np.zeros(size, dtype=np.int64), np.zeros(size)
        sizes[rows], const[rows] = self.sizes, self.const
        return Affine(
            ragged.pointers(sizes),
            self.atom,
            self.coef,
            const,
            self._minor(lambda minor: np.bincount(rows, minor, size)),
        )

    def merged(self) -> "Affine":
        """With each row's atoms once and ascending."""
        rises = np.ones(len(self.atom) + 1, dtype=bool)
        np.greater(self.atom[1:], self.atom[:-1], out=rises[1:-1])
        rises[self.ptr] = True
        if rises.all():
            return self
        least, width = int(self.atom.min()), int(self.atom.max() - self.atom.min()) + 1
        key = np.repeat(np.arange(len(self)) * width - least, self.sizes) + self.atom
        if (cells := len(self) * width) <= len(key):
            total, size = np.bincount(key, self.coef, cells), np.bincount(key, np.abs(self.coef), cells)
            key = np.flatnonzero(np.abs(total) > 1e-14 * size)
            ptr = np.searchsorted(key, np.arange(len(self) + 1) * width)
            return Affine(ptr, key % width + least, total[key], self.const, self.minor)
        order = np.argsort(key, kind="stable")
        key, atom, coef = key[order], self.atom[order], self.coef[order]
        is_first = np.append(True, key[1:] != key[:-1])
        if is_first.all():
            return Affine(self.ptr, atom, coef, self.const, self.minor)
        first = np.flatnonzero(is_first)
        total, size = np.add.reduceat(coef, first), np.add.reduceat(np.abs(coef), first)
        merged = Affine(ragged.filtered(self.ptr, is_first), atom[first], total, self.const, self.minor)
        return merged.keeping(np.abs(total) > 1e-14 * size)

    def value(self, atoms: Array) -> Array:
        return ragged.total(self.coef * atoms[self.atom], self.ptr) + self.const

    def flipped(self, is_binary: Array) -> tuple[Array, Array]:
        """The entries `M * y` that a constant -M offsets, and the constants with these written as `-M * (1 - y)`."""
        size, row = np.abs(self.const), self.rows
        is_large = is_binary & (self.coef > np.sqrt(_SWAMPED) * size[row]) & (self.const[row] < 0)
        const = self.const + ragged.total(self.coef * is_large, self.ptr)
        is_offset = np.abs(const) < _SWAMPED * size
        minor = 0.0 if self.minor is None else self.minor
        const = np.where(np.abs(const - minor) <= _ROUNDING * size, minor, const)
        return is_large & is_offset[row], np.where(is_offset, const, self.const)

    def _minor(self, change: Callable[[Array], Array]) -> Array | None:
        return None if self.minor is None else change(self.minor)


def _minor_of_sum(a: Affine, b: Affine) -> Array | None:
    minor = a.minor if b.minor is None else b.minor if a.minor is None else a.minor + b.minor
    if not ((len(a.atom) or len(b.atom)) and a.const.any() and b.const.any()):
        return minor
    for small, large in ((a, b), (b, a)):
        if len(large.atom) and (is_lost := np.abs(small.const) < _SWAMPED * np.abs(large.const)).any():
            lost = np.where(is_lost, small.const - (0.0 if small.minor is None else small.minor), 0.0)
            minor = lost if minor is None else minor + lost
    return minor
