"""Sums over ranks, and quantiles."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.data.ragged import Array


@dataclass(eq=False)
class Ranked(Term):
    """Over one list, whose present items have masses that always add up to `total`."""

    items: Affine
    present: Array
    mass: Array
    total: float

    def inputs(self) -> Array:
        return np.append(self.items.atom, lit.atoms_of(self.present))


@dataclass(eq=False)
class Window(Ranked):
    """Mass times value, without the lowest `below[k]` of mass and the highest `above[k]`."""

    below: Array
    above: Array

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.items)
        return self._least(low, self.below, self.above), -self._least(-high, self.above, self.below)

    def _least(self, low: Array, below: Array, above: Array) -> Array:
        if not np.isfinite(low).all():
            return np.full(self.size, -np.inf)
        order = np.argsort(low)
        mass, sums = (np.append(0.0, np.cumsum(v[order])) for v in (self.mass, self.mass * low))
        least: Array = np.interp(self.total - above, mass, sums) - np.interp(below, mass, sums)
        return least


@dataclass(eq=False)
class Quantile(Ranked):
    """The least item with at least `level` of the mass at or below it."""

    level: float

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.items)
        return low.min(keepdims=True), high.max(keepdims=True)
