"""Asks a solver for an improving ray by a bounded program, where its own `unbounded` cannot be relied on.

A ray is a direction d that no row or bound stops, with cost @ d < 0. It is sought within a unit box.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.backends.session import Answer
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.limits import Limits


def has_improving_ray(program: Program, solve: Callable[[Program, Limits], Answer], limits: Limits) -> bool:
    lower, upper = np.sign(_at_zero(program.lower)), np.sign(_at_zero(program.upper))
    if not ((program.cost * lower < 0) | (program.cost * upper < 0)).any():
        return False
    cost = np.where(lower < upper, program.cost, 0.0)
    cost /= np.abs(cost).max()
    rows = [replace(block, lower=_at_zero(block.lower), upper=_at_zero(block.upper)) for block in program.rows]
    steepest = solve(Program(cost, lower, upper, np.zeros_like(program.integer), rows), limits).x
    if steepest is None:
        return False
    # Checked to rounding, since a slope within the solver's tolerance still meets its row far out.
    ray = np.clip(np.where(np.abs(steepest) < 1e-12, 0.0, steepest), lower, upper)
    return bool(cost @ ray < -1e-9 * (np.abs(cost) @ np.abs(ray))) and not any(r.broken(ray).any() for r in rows)


def _at_zero(sides: Array) -> Array:
    return np.where(np.isfinite(sides), 0.0, sides)
