"""A column of numbers that depend on decisions, and that the decisions may make infinite."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.literals import FALSE
from locant.compiler.terms.logic import any_of, both, either
from locant.data.ragged import Array


@dataclass(frozen=True)
class Quantity:
    """Infinite where the literal `up` holds, minus infinite where `down` does, undefined where both do."""

    finite: Affine
    up: Array
    down: Array

    @staticmethod
    def of(affine: Affine) -> "Quantity":
        return Quantity(affine, lit.never(len(affine)), lit.never(len(affine)))

    @staticmethod
    def constant(values: Array) -> "Quantity":
        finite = Affine.constant(np.where(np.isfinite(values), values, 0.0))
        return Quantity(finite, lit.known(~(values < np.inf)), lit.known(~(values > -np.inf)))

    @staticmethod
    def of_literals(literals: Array) -> "Quantity":
        return Quantity.of(Affine.of_literals(literals))

    @staticmethod
    def chain(parts: Sequence["Quantity"]) -> "Quantity":
        up, down = np.concatenate([part.up for part in parts]), np.concatenate([part.down for part in parts])
        return Quantity(Affine.chain([part.finite for part in parts]), up, down)

    def __len__(self) -> int:
        return len(self.up)

    def __getitem__(self, rows: Array) -> "Quantity":
        return Quantity(self.finite[rows], self.up[rows], self.down[rows])

    def __neg__(self) -> "Quantity":
        return Quantity(-self.finite, self.down, self.up)

    @property
    def is_finite(self) -> bool:
        return bool((self.up == FALSE).all() and (self.down == FALSE).all())

    def known(self) -> Array | None:
        """Its values, if no decision bears on them."""
        if len(self.finite.atom) or (self.up > FALSE).any() or (self.down > FALSE).any():
            return None
        up, down = self.up != FALSE, self.down != FALSE
        return np.select([up & down, up, down], [np.nan, np.inf, -np.inf], self.finite.const)

    def undefined(self, graph: TermGraph) -> Array:
        return both(graph, self.up, self.down)

    def plus(self, graph: TermGraph, other: "Quantity") -> "Quantity":
        up, down = either(graph, self.up, other.up), either(graph, self.down, other.down)
        return Quantity(self.finite + other.finite, up, down)

    def summed(self, graph: TermGraph, ptr: Array) -> "Quantity":
        if self.is_finite:
            return Quantity.of(self.finite.summed(ptr))
        return Quantity(self.finite.summed(ptr), any_of(graph, ptr, self.up), any_of(graph, ptr, self.down))


def as_literals(graph: TermGraph, affine: Affine) -> Array | None:
    """The literals that these expressions are, if all are."""
    sizes = affine.sizes
    if (sizes > 1).any() or not graph.is_binary(affine.atom).all():
        return None
    const, open_ = affine.const, sizes == 1
    if not ((const == 0) | (const == 1)).all() or (affine.coef != 1 - 2 * const[open_]).any():
        return None
    result = lit.known(const == 1)
    result[open_] = lit.of_atoms(affine.atom) + (affine.coef < 0)
    return result
