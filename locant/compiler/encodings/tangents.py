"""A convex function lies above its tangents, so its floor is a family of cuts (Kelley 1960; Duran and Grossmann 1986).

A concave one is capped likewise. The other side is not convex, and needs a table of all possible values.
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, Lazy, encodes
from locant.compiler.encodings.limits import likely_range
from locant.compiler.encodings.powers import encode_power
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Bent, Shape
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.levels import MOST_LEVELS, as_curve
from locant.compiler.terms.nearest import in_steps
from locant.compiler.terms.product import product
from locant.data.ragged import Array

_FIRST_TANGENTS = 6


@encodes(Bent)
def _bent(encoder: Encoder, term: Bent) -> None:
    graph, shape = encoder.graph, term.shape
    sign = 1.0 if shape.is_convex else -1.0
    easy, hard = encoder.sides(term)[:: int(sign)]
    hard = encoder.by_cuts(term, hard, -sign)
    if len(hard) and shape == Shape("^", -1.0):
        encoder.rows(f"{term.name}_cap", product(graph, term.inner[hard], Affine.of_atoms(term.first + hard)) - 1.0)
    elif len(hard):
        if (table := as_curve(graph, term.inner[hard])) is None:
            help = f"that takes a sum with at most {MOST_LEVELS:,} possible values"
            raise graph.refusal(f"{'rewarding a convex' if shape.is_convex else 'penalising a concave'} function", help)
        if shape.has_a_pole:
            table = table.combined(Curve.constant(term.least[hard]), np.maximum) or table
        exact = in_steps(graph, table.mapped(shape.value))
        encoder.rows(f"{term.name}_table", (Affine.of_atoms(term.first + hard) - exact) * sign)
    if len(easy):
        cuts = _Tangents(encoder, term, easy, sign)
        encoder.rows(f"{term.name}_tangent", cuts.first_rows())
        rest = encoder.by_cuts(term, easy, sign)
        if len(rest) and not (encoder.is_conic and encode_power(encoder, term, easy)):
            cuts = cuts if len(rest) == len(easy) else _Tangents(encoder, term, rest, sign)
            encoder.lazy.append(Lazy(cuts.separate, cuts.complete))


class _Tangents:
    def __init__(self, encoder: Encoder, term: Bent, rows: Array, sign: float) -> None:
        self.shape, self.inner, self.atoms, self.sign = term.shape, term.inner[rows], term.first + rows, sign
        self.low, self.high = (end[rows] for end in term.domain(encoder.graph))
        # A root is vertical at zero, so tangents keep away from it.
        self.least = term.least[rows]
        self.likely = likely_range(encoder.graph, self.inner, self.low, self.high)
        far = np.where(np.isfinite(self.likely[1]), self.likely[1], 1.0)
        nearest = np.where(self.least > 0, self.least, 1e-12 * far + 1e-300)
        self.floor = self.low if self.shape.is_convex else np.maximum(self.low, nearest)

    def _at(self, rows: Array, x: Array) -> Affine:
        return self._line(rows, x, self.shape.slope(x))

    def _line(self, rows: Array, x: Array, slope: Array) -> Affine:
        return ((self.inner[rows] - x) * slope + self.shape.value(x) - Affine.of_atoms(self.atoms[rows])) * self.sign

    def first_rows(self) -> Affine:
        rows = np.arange(len(self.atoms))
        low, high = np.maximum(self.floor, self.likely[0]), self.likely[1]
        low = np.where(np.isfinite(low), low, np.minimum(high, 0.0) - 1)
        high = np.where(np.isfinite(high), high, np.maximum(low, 0.0) + 1)
        low = np.where(low > 0, np.maximum(low, np.minimum(1e-4 * high, 1.0)), low)
        parts = []
        for share in np.linspace(0, 1, _FIRST_TANGENTS):
            spaced = np.abs(low) ** (1 - share) * np.abs(high) ** share
            x = np.where(low > 0, spaced, low + share * (high - low))
            parts.append(self._at(rows, np.minimum(x, 20.0) if self.shape.function == "exp" else x))
        # Nothing lies between 0 and the least value, so the chord over that gap is valid too.
        gaps = np.flatnonzero((self.low == 0) & (self.least > 0))
        least = self.least[gaps]
        chords = (self.shape.value(least) - self.shape.value(np.zeros(len(gaps)))) / least
        return Affine.chain([*parts, self._line(gaps, least, chords)])

    def separate(self, values: Array) -> Affine:
        x = np.clip(self.inner.value(values), self.floor, np.maximum(self.high, self.floor))
        cuts = self._at(np.arange(len(x)), x)
        return cuts[np.flatnonzero(cuts.value(values) > 1e-10 * np.abs(self.shape.value(x)))]

    def complete(self, values: Array) -> None:
        true = self.shape.value(np.clip(self.inner.value(values), self.low, self.high))
        values[self.atoms] = self.sign * np.maximum(self.sign * values[self.atoms], self.sign * true)
