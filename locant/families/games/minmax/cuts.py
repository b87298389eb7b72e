"""Solves a game's master with its separator, and writes the rows of the proof into one program."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE
from locant.backends.session import SolverFailure
from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.engines.cuts import solve_program
from locant.engines.incumbent import Found
from locant.families.games.minmax.separator import AnswerSeparator
from locant.families.games.play import Play, with_pool
from locant.runtime.limits import Limits, OutOfTime


def branch_and_cut(
    new_separator: Callable[[], AnswerSeparator],
    leader: SiteRules,
    limits: Limits,
    known: Found[Play] | None,
    *,
    is_proved_by_pool: bool = False,
    least_gain: float = -math.inf,
) -> tuple[Found[Play], Program]:
    """The result, and the master with the rows of its proof. The leader's sites are its first block of columns.

    That program has no separators, and the game's optimum to within the gap. If the proof was cut short it keeps its
    separators, and so says that it is a relaxation. `known` must be a search's whole result for the same game, and
    `is_proved_by_pool` says that the rows of its pool alone give the master its bound. No relative gap closes at a
    cost of zero, so a game whose costs are zero or at most minus `least_gain` should say so.
    """
    known = known or Found()
    try:
        separator = new_separator()
    except OutOfTime:
        return known, _unwritten(leader)
    program, best, pool = separator.program(), separator.best, separator.pool
    if separator.legal_plan is None:
        return Found(bound=math.inf), program
    with contextlib.suppress(OutOfTime):
        separator.learn(known)
        if is_proved_by_pool and not limits.expired():
            pool.issue(list(range(len(pool.replies))))
            best.prove(known.bound)
        else:
            best.prove(_master_bound(separator, program, limits))
    found = with_pool(best, pool.issued_answers())
    if best.is_proved and -found.bound < least_gain:
        found = replace(found, value=0.0, bound=0.0)
    rows = program.rows + [block for block in (pool.issued_rows(), *separator.further_rows) if len(block)]
    program = replace(program, rows=rows)
    if best.is_proved and limits.settled(found.value, found.bound):
        program = replace(program, separators=[], completion=None, wants_one_tree=False)
    return replace(found, bound=max(found.bound, min(known.bound, found.value))), program


def _master_bound(separator: AnswerSeparator, program: Program, limits: Limits) -> float:
    point = separator.best_point
    solved = solve_program(program, limits, None if point is None else (np.arange(len(point)), point))
    if solved.bound == math.inf:
        raise SolverFailure("the solver calls a game's master infeasible, though both players have a legal choice")
    # The solver's plan meets its rows only within a tolerance, and so may cost it a hair less than the exact value.
    value, form = separator.best.value, separator.master.form
    noise = SOLVER_TOLERANCE * abs(value) + 1e-13 * (form.most - form.least)
    if separator.best.is_proved and limits.cutoff(value) - noise <= solved.bound < limits.cutoff(value):
        return limits.cutoff(value)
    return solved.bound


def _unwritten(leader: SiteRules) -> Program:
    """The weakest relaxation, for when there was no time to write the master."""

    def undecided(x: Array) -> Rows:
        raise OutOfTime

    builder = ProgramBuilder()
    builder.sites("leader", leader)
    builder.charge(builder.columns("worst_outcome", 1, -math.inf, math.inf), 1.0)
    return replace(builder.program(), separators=[undecided])
