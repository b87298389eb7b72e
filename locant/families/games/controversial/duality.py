"""Solves the single-level program, and checks its plans against the followers' own answers.

Strong duality leaves each plan only the followers' optimal faces, a set with no interior. Where weights or distances
span a few powers of ten, presolvers round such sets away and call a worse plan optimal. So the solver gets the program
with some slack, and its verdict is tried against a plan found without it.
"""

from dataclasses import replace

import numpy as np

from locant.backends.sessions import open_session
from locant.compiler.builder import anything_but
from locant.compiler.program import Program
from locant.families.games.controversial.cuts import controversy_heuristic, solve_by_cuts
from locant.families.games.controversial.exclusion import MOST_EXCLUSIONS, Exclusions
from locant.families.games.controversial.formulation.duality import duality_program
from locant.families.games.controversial.problem import Controversy
from locant.families.games.controversial.referee import Opposed, Referee
from locant.families.games.controversial.relaxation import tolerance_of
from locant.runtime.limits import ROUNDING, Limits

_SLACK = 1e-6
"""Ten times the solvers' feasibility tolerance."""


def solve_by_duality(problem: Controversy, limits: Limits) -> tuple[Opposed, Program]:
    program, referee = duality_program(problem), Referee(problem, limits)
    session, exclusions = open_session(duality_program(problem, _SLACK), limits.solver), Exclusions(referee)
    while not referee.is_done() and exclusions.count <= MOST_EXCLUSIONS:
        # The solver's own progress speaks for the whole only until a plan is cut off.
        inner = limits.inner() if exclusions.count else limits
        answer = session.solve(replace(inner, gap=0.9 * limits.gap))
        referee.prove(min(answer.bound - tolerance_of(program), exclusions.least))
        if answer.x is None:
            break
        opened = answer.x[: len(problem.opening)] > 0.5
        referee.score(opened)
        exclusions.add(opened)
        session.add_rows(anything_but(np.arange(len(opened)), opened))
    program = replace(program, rows=program.rows + exclusions.forbidden)
    if (witness := controversy_heuristic(problem, limits.inner()).opened) is not None:
        scored = referee.score(witness)
        if scored.most + ROUNDING * scored.magnitude < referee.bound:
            return solve_by_cuts(problem, limits)[0], program
    return referee.result(), program
