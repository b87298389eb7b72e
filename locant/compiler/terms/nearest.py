"""A curve as a number that can enter sums and conditions."""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.compiler.terms.logic import Steps, any_of
from locant.compiler.terms.quantity import Quantity, as_literals
from locant.compiler.terms.tables import level_lists
from locant.compiler.terms.threshold import at_most_zero
from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.nodes import EXACT


@dataclass(eq=False)
class Nearest(Term):
    """The rows of a finite curve."""

    curve: Curve

    def bounds(self, graph: TermGraph) -> Bounds:
        return self.curve.extremes()

    def inputs(self) -> Array:
        return lit.atoms_of(self.curve.literal)


def settled(graph: TermGraph, curve: Curve) -> Quantity:
    if np.isfinite(curve.level).all() and np.isfinite(curve.fallback).all():
        return Quantity.of(_finite(graph, curve))
    up, down = (_truth(graph, curve.mapped(test)) for test in (lambda v: ~(v < np.inf), lambda v: ~(v > -np.inf)))
    # Any finite stand-in will do; the extremes keep the curve monotone.
    low = curve.mapped(lambda v: np.where(np.isfinite(v), v, np.inf)).extremes()[0]
    high = curve.mapped(lambda v: np.where(np.isfinite(v), v, -np.inf)).extremes()[1]
    low, high = (np.where(np.isfinite(end), end, 0.0) for end in (low, high))
    level = np.fmax(np.fmin(curve.level, curve.spread(high)), curve.spread(low))
    fallback = np.fmax(np.fmin(curve.fallback, high), low)
    return Quantity(_finite(graph, replace(curve, level=level, fallback=fallback)), up, down)


def _truth(graph: TermGraph, curve: Curve) -> Array:
    literals = as_literals(graph, _finite(graph, curve.mapped(lambda holds: holds.astype(np.float64))))
    assert literals is not None
    return literals


def _finite(graph: TermGraph, curve: Curve) -> Affine:
    curve = curve.trimmed()
    is_graded = ragged.least(curve.level, curve.ptr) < ragged.greatest(curve.level, curve.ptr)
    flat, graded = np.flatnonzero(~is_graded), np.flatnonzero(is_graded)
    simple, rest = curve[flat], curve[graded]
    reached = Affine.of_literals(_any_option(graph, simple))
    two_levels = reached * (simple.first_levels() - simple.fallback) + simple.fallback
    is_whole = rest.fallback == np.round(rest.fallback)
    if is_whole.any():
        is_whole &= ragged.first_marked(rest.level != np.round(rest.level), rest.ptr) == rest.ptr[1:]
    atoms = graph.add(Nearest(rest), "nearest", len(rest), is_whole).atoms
    return two_levels.placed(flat, len(curve)) + Affine.of_atoms(atoms).placed(graded, len(curve))


def _any_option(graph: TermGraph, curve: Curve) -> Array:
    """Among the first entries of a table, that is a limit on its whole number."""
    holds, filled = lit.never(len(curve)), np.flatnonzero(curve.sizes)
    is_listed = np.ones(len(curve), dtype=bool)
    for term, at, lists in level_lists(graph, curve, filled):
        holds[filled[at]] = at_most_zero(graph, term.steps[lists] - (curve.sizes[filled[at]] - 1.0), EXACT)
        is_listed[filled[at]] = False
    rest = curve[np.flatnonzero(is_listed)]
    holds[is_listed] = any_of(graph, rest.ptr, rest.literal)
    return holds


def in_steps(graph: TermGraph, curve: Curve) -> Affine:
    """A finite curve as its first level plus a step for each change of level that no earlier option stops."""
    rise = curve.next_levels()
    rise -= curve.level
    changes = rise != 0
    if changes.all():
        ptr, end = curve.ptr, np.arange(1, len(rise) + 1)
    else:
        ptr, end, rise = ragged.filtered(curve.ptr, changes), np.flatnonzero(changes) + 1, rise[changes]
    start = np.repeat(curve.ptr[:-1], ragged.lengths(ptr))
    return Affine(
        ptr, graph.add(Steps(curve.literal, start, end), "beyond", len(end)).atoms, rise, curve.first_levels()
    )
