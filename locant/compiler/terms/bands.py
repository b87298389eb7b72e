"""Sums over ranks of known values, of which the decisions pick a fixed number: the k nearest, or the kth."""

from dataclasses import dataclass

from locant.compiler.terms import literals as lit
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Bounds, Term, TermGraph
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(eq=False)
class Bands(Term):
    """Of the options that hold in list `owner[k]`, atom k skips the first `skip[k]` and adds the next `take[k]`.

    Levels ascend, the fallback is the last of them, and in list i just `count[i]` options hold.
    """

    curve: Curve
    count: Array
    owner: Array
    skip: Array
    take: Array

    def bounds(self, graph: TermGraph) -> Bounds:
        curve, ends = self.curve, []
        for first in (curve.ptr[:-1], curve.ptr[1:] - self.count):
            ptr, at = ragged.spans(first[self.owner] + self.skip, self.take)
            ends.append(ragged.total(curve.level[at], ptr))
        return ends[0], ends[1]

    def inputs(self) -> Array:
        return lit.atoms_of(self.curve.literal)

    def only(self, rows: Array) -> "Bands":
        return Bands(self.curve, self.count, self.owner[rows], self.skip[rows], self.take[rows])

    def negated(self) -> "Bands":
        curve = self.curve
        back = curve.spread(curve.ptr[1:] - 1) - ragged.ranks(curve.ptr)
        mirrored = Curve(curve.ptr, curve.literal[back], -curve.level[back], -curve.first_levels())
        return Bands(mirrored, self.count, self.owner, self.count[self.owner] - self.skip - self.take, self.take)
