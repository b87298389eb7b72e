"""The terms that a 0/1 variable switches, by big-M rows whose M is the range of the expression switched.

The product's rows are those of McCormick (1976) and Glover (1975).
"""

import numpy as np

from locant.compiler.encodings.encoder import Encoder, encodes, finite_high
from locant.compiler.encodings.failures import mean_failure
from locant.compiler.encodings.limits import required_high
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.logic import any_of
from locant.compiler.terms.product import Gated
from locant.compiler.terms.threshold import Threshold
from locant.data import ragged


@encodes(Threshold)
def _threshold(encoder: Encoder, term: Threshold) -> None:
    floored, capped = encoder.sides(term)
    fails = lit.negated(lit.of_atoms(term.first + floored))
    encoder.rows_when(f"{term.name}_floor", fails, -term.excess[floored] + term.margin[floored])
    excess, holds = term.excess[capped], lit.of_atoms(term.first + capped)
    # Where one cover is required anyway, a second needs only sum(y) >= 1 + u, which is far tighter than >= 2 u.
    most = required_high(encoder.graph, excess)
    known, rest = np.flatnonzero(most < np.inf), np.flatnonzero(most == np.inf)
    released = Affine.of_literals(lit.negated(holds[known])) * most[known].clip(0)
    encoder.rows(f"{term.name}_cap", excess[known] - released)
    encoder.rows_when(f"{term.name}_cap", holds[rest], excess[rest])


@encodes(Gated)
def _gated(encoder: Encoder, term: Gated) -> None:
    for side, sign, rows in zip(("floor", "cap"), (1.0, -1.0), encoder.sides(term)):
        own, value, gate = Affine.of_atoms(term.first + rows) * sign, term.value[rows] * sign, term.literal[rows]
        encoder.rows_when(f"{term.name}_{side}", gate, value - own)
        least = -finite_high(encoder.graph, -value)
        encoder.rows(f"{term.name}_off_{side}", (Affine.of_literals(gate) * least - own)[np.flatnonzero(least)])


@encodes(Greatest)
def _greatest(encoder: Encoder, term: Greatest) -> None:
    floored, capped = encoder.sides(term)
    ptr, at = ragged.select(term.ptr, floored)
    own = Affine.of_atoms(term.first + floored[ragged.owners(ptr)])
    encoder.rows_when(f"{term.name}_floor", term.present[at], term.items[at] - own)
    for k in floored[ragged.lengths(ptr) > 2].tolist() if len(term.items.atom) > len(term.items) else ():
        items = np.arange(term.ptr[k], term.ptr[k + 1])
        if (mean := mean_failure(encoder.graph, term.items[items], term.present[items])) is not None:
            encoder.rows("mean_failure", mean - Affine.of_atoms(np.array([term.first + k])))

    ptr, at = ragged.select(term.ptr, capped)
    own, present = Affine.of_atoms(term.first + capped[ragged.owners(ptr)]), term.present[at]
    picked = encoder.graph.binaries(f"{term.name}_pick", len(at))
    encoder.rows_when(f"{term.name}_cap", lit.of_atoms(picked), own - term.items[at])
    encoder.rows(
        f"{term.name}_present", (Affine.of_atoms(picked) - Affine.of_literals(present))[np.flatnonzero(present)]
    )
    some = Affine.of_literals(any_of(encoder.graph, ptr, present))
    encoder.rows(f"{term.name}_one", some - Affine.of_atoms(picked).summed(ptr))
