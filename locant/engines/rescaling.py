"""Solves a program again at another scale, where its point shows that the first hid something from the solver.

A cost such as 1e15, which stands for `never`, hides the other costs, and a weight of 1e9 hides the other rows. Once a
point of value v is known, the row `cost <= v` holds such columns in place, and what is left has a scale of its own.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.backends.resolution import grain, is_faint, overgrown, slop, unseen_costs
from locant.backends.scaling import Scaling
from locant.backends.session import HiddenLimit, Start
from locant.compiler.narrowing import within_cost
from locant.compiler.program import Program
from locant.engines.solved import Solved

Attempt = Callable[[Program, Start | None], Solved]

_MOST_RESCALINGS, _SHARPER = 6, 16.0
_PRECISION, _BLUR, _NOISE = 1e-9, 1e-5, 1e-13
_FAR_APART = "the costs lie too far apart for a solver to see the small ones"
_TOO_LARGE = "some values are too large beside the rest of the model for a solver's tolerances"


def at_its_own_scale(
    solve: Attempt, program: Program, start: Start | None, rescalings: int = _MOST_RESCALINGS
) -> Solved:
    """Solves again at another scale, as long as the point shows that the solver could not see all that matters."""
    try:
        solved, scale = solve(program, start), Scaling(program)
    except HiddenLimit:
        if program.sizes is None:
            raise
        return at_its_own_scale(solve, replace(program, sizes=None), start, rescalings)
    if solved.x is None or solved.is_unbounded:
        return solved
    solved.slop = slop(program, scale, solved.x)
    if program.sizes is not None and (is_large := overgrown(scale, solved.x) & ~program.integer).any():
        if not rescalings:
            return replace(solved, bound=-math.inf, doubt=_TOO_LARGE)
        sizes = np.where(is_large, np.abs(solved.x), program.sizes)
        again = at_its_own_scale(solve, replace(program, sizes=sizes), start, rescalings - 1)
        return replace(solved, bound=-math.inf, doubt=_TOO_LARGE) if again.x is None else again
    unseen = unseen_costs(program, scale, solved.value)
    if not unseen and not is_faint(program, scale, solved.x):
        return solved
    # The point may owe its value to the tolerance, so the true optimum may lie a little above.
    cutoff = solved.value + _PRECISION * abs(solved.value) + (0.0 if unseen else _BLUR * grain(program, scale))
    sharper = within_cost(replace(program, rows=program.rows + solved.generated), cutoff)
    if not rescalings or not _is_finer(sharper, program, scale):
        unseen = unseen_costs(program, scale, solved.value, _NOISE)
        return replace(solved, bound=solved.bound - unseen, doubt=_FAR_APART if unseen else solved.doubt)
    again = at_its_own_scale(solve, sharper, None, rescalings - 1)
    if again.x is None and again.bound == math.inf:
        return replace(solved, bound=solved.bound - unseen)
    best = solved if again.x is None or (unseen and solved.value < again.value) else again
    bound = min(again.bound, best.value, cutoff)
    return replace(best, bound=bound, generated=solved.generated + again.generated, doubt=again.doubt)


def _is_finer(sharper: Program, program: Program, scale: Scaling) -> bool:
    finer = Scaling(sharper)
    largest = [float(np.abs(each.cost).max(initial=0.0)) * each.objective for each in (finer, scale)]
    return largest[0] * _SHARPER <= largest[1] or grain(sharper, finer) * _SHARPER < grain(program, scale)
