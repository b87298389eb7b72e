"""Solves the single-level program, and checks its plans against the followers' own answers.

Strong duality leaves each plan only the followers' optimal faces, a set with no interior. Where weights or distances
span a few powers of ten, presolvers round such sets away and call a worse plan optimal. So the solver gets the program
with some slack, and its verdict is tried against a plan found without it.
"""

from dataclasses import replace

import numpy as np

from locant.backends.sessions import open_session
from locant.backends.watch import ROUNDING, Watch
from locant.compiler.program import Program
from locant.compiler.templates.controversy import duality_program
from locant.compiler.templates.draft import anything_but
from locant.compiler.templates.games import Controversy
from locant.solve.controversy.cuts import controversy_heuristic, solve_by_cuts
from locant.solve.controversy.exclusion import MOST_EXCLUSIONS, Exclusions
from locant.solve.controversy.referee import Opposed, Referee
from locant.solve.controversy.relaxation import tolerance_of

_SLACK = 1e-6
"""Ten times the solvers' feasibility tolerance."""


def solve_by_duality(problem: Controversy, watch: Watch) -> tuple[Opposed, Program]:
    program, referee = duality_program(problem), Referee(problem, watch)
    session, exclusions = open_session(duality_program(problem, _SLACK), watch.solver), Exclusions(referee)
    while not referee.is_done() and exclusions.count <= MOST_EXCLUSIONS:
        # The solver's own progress speaks for the whole only until a plan is cut off.
        limits = watch.inner() if exclusions.count else watch
        answer = session.solve(replace(limits, gap=0.9 * watch.gap))
        referee.prove(min(answer.bound - tolerance_of(program), exclusions.least))
        if answer.x is None:
            break
        opened = answer.x[: len(problem.opening)] > 0.5
        referee.score(opened)
        exclusions.add(opened)
        session.add_rows(anything_but(np.arange(len(opened)), opened))
    program = replace(program, rows=program.rows + exclusions.forbidden)
    if (witness := controversy_heuristic(problem, watch.inner()).opened) is not None:
        scored = referee.score(witness)
        if scored.most + ROUNDING * scored.magnitude < referee.bound:
            return solve_by_cuts(problem, watch)[0], program
    return referee.result(), program
