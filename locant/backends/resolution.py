"""What a solver could not see at the scale that it was given, judged by the point that it returned."""

import numpy as np

from locant.backends.feasibility import rounded
from locant.backends.scaling import UNREACHED, Scaling
from locant.compiler.program import Program
from locant.data import ragged
from locant.data.ragged import Array

_FAINT_COST, _FAINT_VALUE, _NOISE = 5e-7, 1e-2, 1e-10
"""As the solver sees them, beside its absolute tolerance of 1e-7."""
_PRECISION = 1e-7


def unseen_costs(program: Program, scale: Scaling, value: float, noise: float = 0.0) -> float:
    """What the costs that the solver can hardly tell from zero could add up to, if that matters beside this value.

    Those below the share `noise` of the largest are taken for what rounding left of a zero.
    """
    sizes = np.abs(scale.cost)
    faint = (sizes < _FAINT_COST) & (sizes > noise * sizes.max(initial=0.0))
    span = (program.upper - program.lower)[faint]
    if program.sizes is not None:
        span = np.minimum(span, 2 * program.sizes[faint])
    unseen = float(np.abs(program.cost[faint]) @ np.where(np.isfinite(span), span, scale.column[faint]))
    return unseen if unseen > _PRECISION * abs(value) else 0.0


def grain(program: Program, scale: Scaling) -> float:
    """What the objective moves by when one of the solver's continuous values moves by one."""
    return float(np.abs(scale.cost[~program.integer]).max(initial=0.0)) * scale.objective


def is_faint(program: Program, scale: Scaling, x: Array) -> bool:
    """Whether the solver's tolerance on its continuous values is a fair share of this point's value."""
    value = program.value(x)
    if abs(value) >= _FAINT_VALUE * grain(program, scale):
        return False
    if abs(value) > _NOISE * grain(program, scale):
        return True
    # Zero may be the true value. It is not if some row has been overlooked altogether.
    x = np.where(np.abs(x) < _NOISE * scale.column, 0.0, rounded(program, x))
    for rows in program.rows:
        activity, slack = rows.activity(x), 1e-6 * ragged.total(np.abs(rows.coefs * x[rows.cols]), rows.ptr)
        if ((activity < rows.lower - slack) | (activity > rows.upper + slack)).any():
            return True
    return False


def overgrown(scale: Scaling, x: Array) -> Array:
    """The columns whose values are too large for the solver's tolerances to mean anything."""
    return np.asarray(np.abs(x - scale.origin) > UNREACHED * scale.column)


def slop(program: Program, scale: Scaling, x: Array) -> float:
    """How far the solver's tolerances can move the objective."""
    largest = float(np.abs(scale.cost).max(initial=0.0)) * scale.objective
    return 2 * _PRECISION * (float(np.abs(program.cost) @ np.abs(x)) + abs(program.offset) + largest)
