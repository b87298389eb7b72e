"""A convex or concave function of an affine expression: a power, the logarithm or the exponential."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.compiler.terms.logic import fingerprints
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.threshold import at_most_zero
from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import EXACT


@dataclass(frozen=True)
class Shape:
    function: str
    """`log`, `exp`, or `^` for the power."""
    power: float = 1.0

    @property
    def is_convex(self) -> bool:
        return self.function == "exp" or (self.function == "^" and not 0 < self.power < 1)

    @property
    def has_a_pole(self) -> bool:
        return self.function == "log" or self.power < 0

    @property
    def takes_negatives(self) -> bool:
        return self.function == "exp" or (self.power > 0 and self.power % 2 == 0)

    def value(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(x**self.power if self.function == "^" else getattr(np, self.function)(x))

    def slope(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.function == "^":
                return np.asarray(self.power * x ** (self.power - 1))
            return np.asarray(1 / x if self.function == "log" else np.exp(x))


@dataclass(eq=False)
class Bent(Term):
    """`inner` is 0, or at least `least`. At a pole it is never 0."""

    shape: Shape
    inner: Affine
    least: Array
    rounding = 1e-14

    def domain(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.inner)
        return np.maximum(low, self.least) if self.shape.has_a_pole else low, high

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = self.domain(graph)
        ends = self.shape.value(np.array([low, high, np.clip(0.0, low, high)]))
        return ends.min(axis=0), ends.max(axis=0)

    def inputs(self) -> Array:
        return self.inner.atom


def bent(graph: TermGraph, shape: Shape, inner: Affine) -> Quantity | None:
    """None if the expression may leave the part of the domain on which the function bends one way."""
    inner = inner.merged()
    low = graph.bounds(inner)[0]
    if (low < 0).any() and not shape.takes_negatives:
        return None
    is_stepless = ~graph.is_whole[inner.atom] | (inner.coef < 0) | (graph.lower[inner.atom] < 0)
    has_steps = (ragged.total(is_stepless, inner.ptr) == 0) & (inner.const == 0)
    least = np.where(
        low > 0, low, np.where(has_steps, np.where(inner.sizes > 0, ragged.least(inner.coef, inner.ptr), 1.0), 0.0)
    )
    at_pole = never = lit.never(len(inner))
    if shape.has_a_pole:
        if not least.all():
            return None
        at_pole = at_most_zero(graph, inner, EXACT)
        inner = inner + Affine.of_literals(at_pole) * least
    rows, number = _distinct(inner)
    atoms = graph.add(Bent(shape, inner[rows], least[rows]), "curved", len(rows), is_whole=False).atoms
    value = Affine.of_atoms(atoms[number])
    return Quantity(value, *((at_pole, never) if shape.is_convex else (never, at_pole)))


def _distinct(inner: Affine) -> tuple[Array, Array]:
    """The first of each set of equal rows, in order, and the number of each row's set."""
    each = np.arange(len(inner) + 1)
    entries = fingerprints(np.arange(len(inner.atom) + 1), inner.atom) + inner.coef.astype(float).view(np.uint64)
    keys = fingerprints(inner.ptr, entries) + fingerprints(each, inner.const.astype(float).view(np.uint64))
    _, first, number = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.sort(first)
    return rows, np.searchsorted(rows, first)[number]
