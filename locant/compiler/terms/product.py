"""Products and quotients of expressions that both depend on decisions."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.compiler.terms.levels import as_curve
from locant.compiler.terms.literals import FALSE, TRUE
from locant.compiler.terms.logic import both
from locant.compiler.terms.nearest import in_steps
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(eq=False)
class Gated(Term):
    """`value` where the literal holds, else 0."""

    literal: Array
    value: Affine

    def bounds(self, graph: TermGraph) -> Bounds:
        low, high = graph.bounds(self.value)
        return np.minimum(low, 0.0), np.maximum(high, 0.0)

    def inputs(self) -> Array:
        return np.append(lit.atoms_of(self.literal), self.value.atom)


@dataclass(eq=False)
class Quotient(Term):
    """`above / below`, where `below` is at least `least`, which is positive."""

    above: Affine
    below: Affine
    least: Array

    def bounds(self, graph: TermGraph) -> Bounds:
        (low, high), most = graph.bounds(self.above), graph.bounds(self.below)[1]
        return low / np.where(low < 0, self.least, most), high / np.where(high > 0, self.least, most)

    def inputs(self) -> Array:
        return np.append(self.above.atom, self.below.atom)


def is_whole(graph: TermGraph, affine: Affine) -> Array:
    is_off = ~graph.is_whole[affine.atom] | (affine.coef != np.round(affine.coef))
    return (ragged.total(is_off, affine.ptr) == 0) & (affine.const == np.round(affine.const))


def gated(graph: TermGraph, literals: Array, affine: Affine) -> Affine:
    gate, own = np.repeat(literals, affine.sizes), lit.of_atoms(affine.atom)
    switch = graph.switch[affine.atom]
    stays = (gate == TRUE) | (gate == switch) | (gate == own)
    vanishes = (gate == FALSE) | (gate == lit.negated(switch)) | (gate == lit.negated(own))
    varying = affine.with_constant(0.0)
    result = Affine.of_literals(literals) * affine.const + varying.keeping(stays)
    rest = varying.keeping(~stays & ~vanishes).merged()
    single, long = np.flatnonzero(rest.sizes == 1), np.flatnonzero(rest.sizes > 1)
    atom, coef = rest.atom[rest.ptr[single]], rest.coef[rest.ptr[single]]
    is_bit = graph.is_binary(atom)
    bits = Affine.of_literals(both(graph, literals[single[is_bit]], lit.of_atoms(atom[is_bit])))
    result += (bits * coef[is_bit]).placed(single[is_bit], len(affine))
    for rows, value, factor in (
        (single[~is_bit], Affine.of_atoms(atom[~is_bit]), coef[~is_bit]),
        (long, rest[long], np.ones(len(long))),
    ):
        term = graph.add(Gated(literals[rows], value), "product", len(rows), is_whole(graph, value))
        graph.switch[term.atoms] = term.literal
        result += (Affine.of_atoms(term.atoms) * factor).placed(rows, len(affine))
    return result


def product(graph: TermGraph, a: Affine, b: Affine) -> Affine:
    a, b = a.merged(), b.merged()
    a_varies = a.sizes > 0
    result = b * np.where(a_varies, 0.0, a.const) + a * np.where(a_varies & (b.sizes == 0), b.const, 0.0)
    rows = np.flatnonzero(a_varies & (b.sizes > 0))
    if not len(rows):
        return result
    sides = sorted((a[rows], b[rows]), key=lambda side: (not graph.is_binary(side.atom).all(), len(side.atom)))
    for factor, other in (sides, sides[::-1]):
        if (bits := over_bits(graph, factor)) is not None:
            # As literals with positive weights, "not x" stays one gate.
            flipped = (bits.coef < 0) & np.repeat(bits.const > 0, bits.sizes)
            const = bits.const + ragged.total(np.where(flipped, bits.coef, 0.0), bits.ptr)
            parts = gated(graph, lit.of_atoms(bits.atom) + flipped, other[bits.rows])
            whole = (parts * np.where(flipped, -bits.coef, bits.coef)).summed(bits.ptr) + other * const
            return result + whole.placed(rows, len(a))
    help = "one factor must be a condition, a nearest distance, or a whole number with a small range"
    raise graph.refusal("a product of two continuous quantities", help)


def over_bits(graph: TermGraph, affine: Affine) -> Affine | None:
    is_bit = graph.is_binary(affine.atom)
    if is_bit.all():
        return affine
    rest = affine.keeping(~is_bit)
    first, number = ragged.distinct(rest.atom)
    curve = as_curve(graph, Affine.of_atoms(rest.atom[first]))
    if curve is None:
        return None
    return affine.keeping(is_bit) + (in_steps(graph, curve)[number] * rest.coef).summed(rest.ptr)
