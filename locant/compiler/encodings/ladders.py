"""Several thresholds on one whole sum s, as in "covered once" and "covered twice".

If h_1 says s <= l_1, h_2 says s <= l_2 < l_1 and so on, and l_0 is the most that s can be, then

    s + sum (l_(k-1) - l_k) h_k <= l_0,     h_k <= h_(k-1),

which is far tighter than a row for each (Hogan and ReVelle 1986).
"""

import numpy as np

from locant.compiler.encodings.encoder import Block, Encoder
from locant.compiler.encodings.limits import required_high
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.logic import Steps, fingerprints
from locant.compiler.terms.product import is_whole
from locant.compiler.terms.threshold import Threshold
from locant.data import ragged
from locant.data.ragged import Array


def add_ladders(encoder: Encoder) -> None:
    """After all terms. True values meet these rows, so no atom needs a further side for them."""
    graph, (literal, excess) = encoder.graph, _claims(encoder)
    if len(excess) < 2:
        return
    excess = excess.merged()
    kind = fingerprints(excess.ptr, excess.atom * (1 << 26) + excess.coef.astype(np.int64))
    order = np.lexsort((excess.const, kind))
    literal, sums, limit = literal[order], excess[order].with_constant(0.0), -excess.const[order]
    follows = np.append(False, (sums[np.arange(1, len(sums))] - sums[np.arange(len(sums) - 1)]).merged().sizes == 0)
    ptr = np.append(np.flatnonzero(~follows), len(sums))
    tops = sums[ptr[:-1]]
    top = np.minimum(graph.bounds(tops)[1], required_high(graph, tops))
    ladders = np.flatnonzero((ragged.lengths(ptr) > 1) & np.isfinite(top))
    if not len(ladders):
        return
    own, at = ragged.select(ptr, ladders)
    highest = np.repeat(top[ladders], ragged.lengths(own))
    gaps = np.where(follows[at], np.minimum(limit[at - 1], highest), highest) - np.minimum(limit[at], highest)
    rungs = (Affine.of_literals(literal[at]) * gaps).summed(own) + tops[ladders] - top[ladders]
    later = at[follows[at]]
    in_order = Affine.of_literals(literal[later]) - Affine.of_literals(literal[later - 1])
    encoder.blocks += [Block("ladder", rungs.merged(), False), Block("ladder_order", in_order.merged(), False)]


def _claims(encoder: Encoder) -> tuple[Array, Affine]:
    """Literals that are held to mean `excess <= 0`, for a whole excess, and that hold whenever it is."""
    graph, literals, claims = encoder.graph, [lit.never(0)], [Affine.constant(np.zeros(0))]
    for threshold in (term for term in graph.terms if isinstance(term, Threshold)):
        for is_floor, rows in zip((True, False), encoder.sides(threshold)):
            excess = threshold.excess[rows]
            is_exact = np.flatnonzero(is_whole(graph, excess) & (threshold.margin[rows] == 1))
            literals.append(lit.of_atoms(threshold.first + rows[is_exact]) + is_floor)
            claims.append((-excess + 1.0 if is_floor else excess)[is_exact])
    # At its two ends a threshold is an "or" or an "and".
    longest = Affine.chain(claims).sizes.max(initial=0)
    for term in graph.terms if longest else ():
        if isinstance(term, Steps) and term.name == "none_of":
            for is_floor, rows in zip((True, False), encoder.sides(term)):
                ptr, options = term.lists(rows := rows[(term.end - term.start)[rows] <= longest])
                holding = Affine.of_literals(options).summed(ptr)
                literals.append(lit.of_atoms(term.first + rows) + is_floor)
                claims.append(-holding + 1.0 if is_floor else holding)
    return np.concatenate(literals), Affine.chain(claims)
