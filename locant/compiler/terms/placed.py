"""Distances and coverage where a facility may stand anywhere."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Free, Term, TermGraph
from locant.data.metrics import Metric
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.evaluator.slots import Slot


@dataclass(eq=False)
class Positions(Free):
    """A slot's coordinates, facility by facility."""

    slot: Slot | None = None
    are_exchangeable: bool = False
    used: Array | None = None
    """With no fixed number of facilities, a literal for each."""


@dataclass(eq=False)
class Spanning(Term):
    """Pairs of members, of which `placed` is open. `offset` has their difference, a row for each pair and dimension."""

    norm: Norm
    placed: Array
    other: Array
    offset: Affine

    def inputs(self) -> Array:
        return self.offset.atom

    def offsets(self, pairs: Array) -> Affine:
        dimension = self.norm.dimension
        return self.offset[(pairs[:, None] * dimension + np.arange(dimension)).ravel()]


@dataclass(eq=False)
class Distance(Spanning):
    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = (end.reshape(self.size, self.norm.dimension).T for end in graph.bounds(self.offset))
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            return np.zeros(self.size), np.full(self.size, np.inf)
        if isinstance(self.norm, LpNorm):
            return np.zeros(self.size), self.norm.length(np.maximum(-low, high))
        facets = self.norm.polar_corners
        return np.zeros(self.size), (np.maximum(facets, 0) @ high + np.minimum(facets, 0) @ low).max(axis=0)


@dataclass(eq=False)
class Within(Spanning):
    radius: Array
    is_integer = True


@dataclass(eq=False)
class Pooled(Term):
    """From given members to all of a slot's facilities at once. It has no encoding: it is there to be recognised."""

    slot: Slot
    norm: Metric
    member: Array
    anchor: Array

    def inputs(self) -> Array:
        return self.anchor


@dataclass(eq=False)
class Covers(Pooled):
    """How many facilities, up to `most`, are within the limit and, with `own_radii`, within their own radius."""

    limit: Array
    own_radii: bool
    most: int

    def bounds(self, graph: TermGraph) -> Bounds:
        return np.zeros(self.size), np.full(self.size, float(self.most))


@dataclass(eq=False)
class Closest(Pooled):
    """The distance to the nearest facility, or the cap if that is less."""

    cap: Array

    def bounds(self, graph: TermGraph) -> Bounds:
        return np.zeros(self.size), self.cap
