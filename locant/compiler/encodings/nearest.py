"""A curve's value t, with levels d_1, d_2, … and literals y_j.

Compact: t = d_1 + sum (d_(k+1) - d_k) z_k, where z_k says that none of the first k holds. Any levels will do.

Lazy, for ascending levels held from below: t >= d_k - sum over j < k of (d_k - d_j) y_j, for every k. The deepest cut
has the first k at which the y_j add up to 1 (Cornuéjols, Nemhauser and Wolsey 1980; Duran-Mateluna, Ales and Elloumi
2023).
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, Lazy, encodes
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.nearest import Nearest, in_steps
from locant.data import ragged
from locant.data.ragged import Array


@encodes(Nearest)
def _nearest(encoder: Encoder, term: Nearest) -> None:
    floored, capped = encoder.sides(term)
    if encoder.is_lazy:
        floored, capped = _benders(encoder, term, floored, 1.0), _benders(encoder, term, capped, -1.0)
    used = np.union1d(floored, capped)
    gap = Affine.of_atoms(term.first + used) - in_steps(encoder.graph, term.curve[used])
    for side, sign, rows in (("floor", -1.0, floored), ("cap", 1.0, capped)):
        if len(rows):
            encoder.rows(
                f"{term.name}_{side}", (gap if len(rows) == len(used) else gap[np.searchsorted(used, rows)]) * sign
            )


def _benders(encoder: Encoder, term: Nearest, rows: Array, sign: float) -> Array:
    """Takes over the rows that it can, and returns the others."""
    curve = term.curve[rows].mapped(lambda level: sign * level)
    fits = curve.ascends()
    if fits.any():
        cuts = _Cuts(curve[np.flatnonzero(fits)], term.first + rows[fits], sign)
        encoder.wants_less(-cuts.options)
        encoder.lazy.append(Lazy(cuts.separate, cuts.complete))
    return rows[~fits]


class _Cuts:
    def __init__(self, curve: Curve, atoms: Array, sign: float) -> None:
        self.curve, self.atoms, self.sign = curve, atoms, sign
        self.options = Affine.of_literals(curve.literal)
        low, high = curve.extremes()
        self._slack = 1e-9 * (high - low)

    def _critical(self, values: Array) -> tuple[Array, Array, Array]:
        """Where each list's literals reach 1, the level there, and the bound that this cut gives."""
        curve = self.curve
        held = self.options.coef * values[self.options.atom] + self.options.const
        ends = ragged.first_marked(ragged.running_total(held, curve.ptr) >= 1 - 1e-6, curve.ptr)
        level = np.where(ends < curve.ptr[1:], curve.level[np.minimum(ends, len(held) - 1)], curve.fallback)
        ptr, at = ragged.spans(curve.ptr[:-1], ends - curve.ptr[:-1])
        return ends, level, level - ragged.total((level[ragged.owners(ptr)] - curve.level[at]) * held[at], ptr)

    def separate(self, values: Array) -> Affine:
        curve = self.curve
        ends, level, bound = self._critical(values)
        rows = np.flatnonzero(self.sign * values[self.atoms] < bound - self._slack)
        ptr, at = ragged.spans(curve.ptr[rows], ends[rows] - curve.ptr[rows])
        savings = self.options[at] * (level[rows][ragged.owners(ptr)] - curve.level[at])
        return -savings.summed(ptr) + level[rows] - Affine.of_atoms(self.atoms[rows]) * self.sign

    def complete(self, values: Array) -> None:
        values[self.atoms] = self.sign * np.maximum(self.sign * values[self.atoms], self._critical(values)[2])
