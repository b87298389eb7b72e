"""A cost such as 1e15, which stands for `never`, sets the objective's scale and hides the other costs from a solver.

Let L be the objective with every column at its cheaper bound. In a point of value at most v, a column of cost c is
within (v - L) / |c| of that bound. So once some point is known, the prohibitive columns can be held there, and what
is left is solved at its own scale.
"""

from dataclasses import replace

import numpy as np

from locant.backends.scaling import Scaling
from locant.compiler.program import Program

_FAINT_COST, _FAINT_VALUE = 1e-4, 1.0
"""As the solver sees them, beside its absolute tolerance of 1e-7."""
_ROUNDING = 1e-12
_SHARPER = 16.0


def unseen_costs(program: Program, scale: Scaling, value: float) -> float:
    """What the costs that the solver can hardly tell from zero could add up to, if that matters beside this value."""
    if abs(value) >= _FAINT_VALUE * scale.objective:
        return 0.0
    # A cost that is tiny in the model's own units too is what rounding left of a zero.
    faint = (np.abs(scale.cost) < _FAINT_COST) & (np.abs(program.cost) > _ROUNDING)
    return float(np.abs(program.cost[faint]) @ (program.upper[faint] - program.lower[faint]))


def without_prohibitive_costs(program: Program, scale: Scaling, value: float) -> Program | None:
    """With every point of at most this value. None if its scale would be no finer."""
    at = np.flatnonzero(program.cost)
    cost, lower, upper = program.cost[at], program.lower.astype(np.float64), program.upper.astype(np.float64)
    cheaper = np.where(cost > 0, lower[at], upper[at])
    room = 2 * max(value - program.offset - float(cost @ cheaper), 0.0) / np.abs(cost)
    if not np.isfinite(room).all():
        return None
    room = np.where(program.integer[at], np.floor(room + 1e-6), room)
    lower[at], upper[at] = np.maximum(lower[at], cheaper - room), np.minimum(upper[at], cheaper + room)
    is_held = lower == upper
    offset = program.offset + float(program.cost[is_held] @ lower[is_held])
    sharper = replace(program, cost=np.where(is_held, 0.0, program.cost), offset=offset, lower=lower, upper=upper)
    return sharper if not sharper.cost.any() or Scaling(sharper).objective * _SHARPER <= scale.objective else None
