"""A big-M that the model itself writes, cut down to what its row needs.

Let H > 0 be the most that the row `e <= 0` can be within the bounds. A truth whose coefficient has size H or more makes
the row hold whenever it takes its easier value. So any size of at least H gives the same plans, provided that the
constant keeps the row as it was at the harder value. A huge size would let the solver's tolerance switch the row off.

Savelsbergh, "Preprocessing and probing techniques for mixed integer programming problems", ORSA J. Comput. 6 (1994).
"""

from dataclasses import replace

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Condition, TermGraph
from locant.data import ragged

_OVERSIZED = 1e3


def without_oversized(graph: TermGraph, condition: Condition) -> Condition:
    sizes = np.abs(condition.excess.coef)
    if condition.is_equality or sizes.max(initial=0.0) <= _OVERSIZED * sizes.min(initial=np.inf):
        return condition
    excess = condition.excess.merged()
    atom, coef, row, sizes = excess.atom, excess.coef, excess.rows, np.abs(excess.coef)
    high = graph.bounds(excess)[1][row]
    is_truth = graph.is_binary(atom) & (graph.lower[atom] == 0) & (graph.upper[atom] == 1)
    is_switch = is_truth & (high > 0) & (sizes > _OVERSIZED * high)
    # Going no lower than the other coefficients keeps the row's scale, and so what its tolerance means.
    others = ragged.greatest(sizes * ~is_switch, excess.ptr)[row]
    enough = np.maximum(2 * high, others)
    is_cut = is_switch & (others > 0) & (sizes > _OVERSIZED * enough)
    # The M of `M * (1 - y)` has rounded the row's constant, which is known again only with every such M taken out.
    is_flipped, exact = excess.flipped(is_truth)
    is_offset = ragged.total(is_flipped, excess.ptr) > 0
    is_whole = ragged.total(is_flipped != (is_cut & (coef > 0)), excess.ptr) == 0
    is_rounded = is_offset | (excess.minor is not None and excess.minor != 0)
    is_cut &= (~is_rounded | (is_offset & is_whole))[row]
    cut, raised = np.where(is_cut, np.copysign(enough, coef), coef), is_cut & (coef > 0)
    is_changed = ragged.total(raised, excess.ptr) > 0
    const = np.where(is_offset & is_changed, exact, excess.const + ragged.total(coef * raised, excess.ptr))
    rest = replace(Affine.constant(const), minor=None if excess.minor is None else excess.minor * ~is_changed)
    return replace(condition, excess=Affine(excess.ptr, atom, cut, -ragged.total(cut * raised, excess.ptr)) + rest)
