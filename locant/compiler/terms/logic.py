"""And, or and not, all as one term: "none of these literals holds"."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.graph import Term, TermGraph
from locant.compiler.terms.literals import FALSE, TRUE
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(eq=False)
class Steps(Term):
    """Atom k says that none of `literal[start[k]:end[k]]` holds. Atoms with one start have ascending ends."""

    literal: Array
    start: Array
    end: Array

    def inputs(self) -> Array:
        return lit.atoms_of(self.literal)

    def lists(self, which: Array) -> tuple[Array, Array]:
        ptr, at = ragged.spans(self.start[which], self.end[which] - self.start[which])
        return ptr, self.literal[at]


def fingerprints(ptr: Array, values: Array) -> Array:
    """64 bits for each list of whole numbers, whatever their order."""
    sums = running_fingerprints(values)
    return sums[ptr[1:]] - sums[ptr[:-1]]


def running_fingerprints(values: Array) -> Array:
    """From 0, the running sums of SplitMix64 (Steele, Lea and Flood 2014)."""
    mixed = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(mixed)])


def any_of(graph: TermGraph, ptr: Array, literals: Array) -> Array:
    result = lit.never(len(ptr) - 1)
    if (literals <= FALSE).any():
        holds = ragged.total(literals == TRUE, ptr) > 0
        result[holds] = TRUE
        keep = (literals > FALSE) & ~np.repeat(holds, ragged.lengths(ptr))
        ptr, literals = ragged.filtered(ptr, keep), literals[keep]
    sizes = ragged.lengths(ptr)
    result[sizes == 1] = literals[ptr[:-1][sizes == 1]]
    if len(long := np.flatnonzero(sizes > 1)):
        _, first, number = np.unique(fingerprints(ptr, literals)[long], return_index=True, return_inverse=True)
        order = np.argsort(first)
        own, at = ragged.select(ptr, long[first[order]])
        term = graph.add(Steps(literals[at], own[:-1], own[1:]), "none_of", len(first))
        result[long] = lit.negated(lit.of_atoms(term.first + np.argsort(order)[number]))
    return result


def all_of(graph: TermGraph, ptr: Array, literals: Array) -> Array:
    return lit.negated(any_of(graph, ptr, lit.negated(literals)))


def either(graph: TermGraph, a: Array, b: Array) -> Array:
    result = np.where((a == FALSE) | (b == TRUE), b, a)
    result[a == lit.negated(b)] = TRUE
    if len(rows := np.flatnonzero((a > FALSE) & (b > FALSE) & (lit.atoms_of(a) != lit.atoms_of(b)))):
        result[rows] = any_of(graph, 2 * np.arange(len(rows) + 1), np.column_stack([a[rows], b[rows]]).ravel())
    return result


def both(graph: TermGraph, a: Array, b: Array) -> Array:
    return lit.negated(either(graph, lit.negated(a), lit.negated(b)))


def alternatives(graph: TermGraph, literals: Array) -> Array:
    """Literals of which one holds just when one of these does, with every "or" opened up."""
    found = []
    while len(literals := np.unique(literals[literals != FALSE])):
        is_leaf, inner = np.ones(len(literals), dtype=bool), [literals[:0]]
        for term, at, local in graph.split(lit.atoms_of(literals)):
            if isinstance(term, Steps):
                is_or = lit.is_negated(literals[at])
                is_leaf[at[is_or]] = False
                inner.append(term.lists(local[is_or])[1])
        found.append(literals[is_leaf])
        literals = np.concatenate(inner)
    return np.unique(np.concatenate([literals, *found]))
