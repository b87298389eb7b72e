"""Turns a solver's nearly whole point into a whole one.

GLPK takes 1e-5 for a whole 0, which a big-M makes much of. Its bound still holds, but its point, once rounded, breaks
a row. So the rest is solved again with the whole numbers held, and the search branches on the one that leaked: below
its rounded value, at it and above it. Bounds, unlike rows, are met exactly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE, broken_beyond, rounded
from locant.backends.scaling import Scaling
from locant.backends.session import Answer
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits

_MOST_BRANCHINGS = 50


def truly_whole(program: Program, first: Answer, solve: Callable[[Program, Limits], Answer], limits: Limits) -> Answer:
    scale, best, bound = Scaling(program), Answer("stopped"), math.inf
    parts, branchings, is_finished = [(program, first)], 0, True
    while parts:
        part, found = parts.pop()
        leak = None
        if found.x is not None and not limits.settled(best.value, found.bound):
            whole = rounded(part, found.x)
            point = Answer("stopped", whole, part.value(whole))
            if (leak := _leak(part, whole, scale)) is not None:
                point = solve(_held(part, whole), limits.overtime())
            best = min(best, point, key=lambda answer: answer.value)
        if leak is None or branchings == _MOST_BRANCHINGS or limits.expired():
            bound = min(bound, found.bound)
            is_finished &= leak is None and found.status != "stopped"
            continue
        branchings += 1
        for side in _sides(part, leak, whole[leak]):
            answer = solve(side, limits)
            parts.append((side, replace(answer, bound=max(answer.bound, found.bound))))
    if best.x is None and bound == math.inf:
        return Answer("infeasible", bound=bound)
    return replace(best, status="optimal" if is_finished else "stopped", bound=bound)


def _leak(program: Program, x: Array, scale: Scaling) -> int | None:
    """The open whole column with the largest coefficient in a row that x breaks."""
    broken = [rows.take(np.flatnonzero(broken_beyond(rows, x, scale, SOLVER_TOLERANCE))) for rows in program.rows]
    rows = Rows.stack("", broken)
    sizes = np.abs(rows.coefs) * (program.integer & (program.lower < program.upper))[rows.cols]
    return int(rows.cols[sizes.argmax()]) if sizes.any() else None


def _held(program: Program, x: Array) -> Program:
    lower, upper = (np.where(program.integer, x, side) for side in (program.lower, program.upper))
    return replace(program, lower=lower, upper=upper, integer=np.zeros_like(program.integer))


def _sides(program: Program, col: int, value: float) -> Iterator[Program]:
    for least, most in [(program.lower[col], value - 1), (value, value), (value + 1, program.upper[col])]:
        if least <= most:
            side = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
            side.lower[col], side.upper[col] = least, most
            yield side
