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
_SWAMPING = 1e9
"""Past this ratio, the M of `M * (1 - y)` has rounded away the rest of the row's constant."""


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
    is_cut = is_switch & (others > 0) & (sizes > _OVERSIZED * enough) & (coef < _SWAMPING * enough)
    cut = np.where(is_cut, np.copysign(enough, coef), coef)
    raised = is_cut & (coef > 0)
    const = excess.const + ragged.total(coef * raised, excess.ptr) - ragged.total(cut * raised, excess.ptr)
    minor = None if excess.minor is None else excess.minor * (ragged.total(raised, excess.ptr) == 0)
    return replace(condition, excess=Affine(excess.ptr, atom, cut, const, minor))
