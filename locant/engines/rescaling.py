"""Solves a program again at another scale, where its point shows that the first hid something from the solver.

A cost such as 1e15, which stands for `never`, hides the other costs, and a weight of 1e9 hides the other rows. Once a
point of value v is known, the row `cost <= v` holds such columns in place, and what is left has a scale of its own.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locant.backends.resolution import grain, is_faint, overgrown, slop, unseen_costs
from locant.backends.scaling import UNREACHED, Scaling
from locant.backends.session import HiddenLimit, Start
from locant.compiler.magnitudes import reach_of
from locant.compiler.narrowing import within_cost
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.engines.solved import Solved

Attempt = Callable[[Program, Start | None], Solved]

_MOST_RESCALINGS, _SHARPER = 10, 16.0
_NOISE, _PRECISION, _TOLERANCE, _BLUR = 1e-13, 1e-9, 1e-7, 1e-5
_FAR_APART = "the costs lie too far apart for a solver to see the small ones"
_TOO_SMALL = "the objective is too small beside its own terms for a solver's tolerances"
_TOO_LARGE = "some values are too large beside the rest of the model for a solver's tolerances"


def at_its_own_scale(
    solve: Attempt, program: Program, start: Start | None, rescalings: int = _MOST_RESCALINGS
) -> Solved:
    """Solves again at another scale, as long as the point shows that the solver could not see all that matters."""
    try:
        solved = solve(program, start)
    except HiddenLimit:
        if program.sizes is None:
            raise
        sizes = _along_the_ray(solve, program) if rescalings else None
        return at_its_own_scale(solve, replace(program, sizes=sizes), start, max(rescalings - 1, 0))
    if solved.x is None or solved.is_unbounded:
        return solved
    scale = solved.scale or Scaling(program)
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
        unseen, step = (
            unseen_costs(program, scale, solved.value, 0.0 if solved.value else _NOISE),
            grain(program, scale),
        )
        if _PRECISION * step < abs(solved.value) < _BLUR * step:
            return replace(solved, bound=solved.bound - unseen - _TOLERANCE * step, doubt=_TOO_SMALL)
        return replace(solved, bound=solved.bound - unseen, doubt=_FAR_APART if unseen else solved.doubt)
    again = at_its_own_scale(solve, sharper, None, rescalings - 1)
    if again.x is None and again.bound == math.inf:
        return replace(solved, bound=solved.bound - unseen)
    best = solved if again.x is None or (unseen and solved.value < again.value) else again
    bound = min(again.bound, best.value, cutoff)
    return replace(best, bound=bound, generated=solved.generated + again.generated, doubt=again.doubt)


def _along_the_ray(solve: Attempt, program: Program) -> Array | None:
    """Larger sizes for the columns that run to the edge of a box. None if no bound of theirs could stop them."""
    assert program.sizes is not None
    scale, reach = Scaling(program), reach_of(program.lower, program.upper)
    edge = np.where(program.integer, np.inf, UNREACHED / 2 * scale.column)
    lower, upper = np.maximum(program.lower, scale.origin - edge), np.minimum(program.upper, scale.origin + edge)
    with suppress(HiddenLimit):
        if (x := solve(replace(program, lower=lower, upper=upper), None).x) is not None:
            is_running = np.abs(x - scale.origin) > edge / UNREACHED**0.5
            if np.isfinite(np.where(x > 0, program.upper, program.lower)[is_running]).any():
                return np.where(is_running, np.minimum(np.abs(x) * UNREACHED**0.5, reach), program.sizes)
    return None


def _is_finer(sharper: Program, program: Program, scale: Scaling) -> bool:
    finer = Scaling(sharper)
    largest = [float(np.abs(each.cost).max(initial=0.0)) * each.objective for each in (finer, scale)]
    return largest[0] * _SHARPER <= largest[1] or grain(sharper, finer) * _SHARPER < grain(program, scale)
