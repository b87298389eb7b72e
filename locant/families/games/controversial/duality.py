"""Solves the single-level program, and checks its plans against the followers' own answers.

Strong duality leaves each plan only the followers' optimal faces, a set with no interior. Where weights or distances
span a few powers of ten, presolvers round such sets away and call a worse plan optimal. So the solver gets the program
with some slack, and its verdict is tried against a plan found without it.
"""

from dataclasses import replace
from itertools import islice

from locant.backends.sessions import open_session
from locant.compiler.program import Program
from locant.engines.incumbent import Found
from locant.engines.no_good import proposals
from locant.families.games.controversial.cuts import controversy_heuristic, solve_by_cuts
from locant.families.games.controversial.formulation.duality import duality_program
from locant.families.games.controversial.oracle import MOST_EXCLUSIONS, AnsweredPlan, WeberOracle
from locant.families.games.controversial.problem import Controversy
from locant.families.games.controversial.relaxation import tolerance_of
from locant.runtime.limits import ROUNDING, Limits

_SLACK = 1e-6
"""Ten times the solvers' feasibility tolerance."""


def solve_by_duality(problem: Controversy, limits: Limits) -> tuple[Found[AnsweredPlan], Program]:
    program, oracle = duality_program(problem), WeberOracle(problem, limits)
    session, best = open_session(duality_program(problem, _SLACK), limits.solver), oracle.best
    solves = proposals(session, len(problem.opening), replace(limits, gap=0.9 * limits.gap))
    for answer, opened in islice(solves, 0 if limits.expired() else MOST_EXCLUSIONS + 1):
        best.prove(answer.bound - tolerance_of(program))
        if opened is not None:
            oracle.exclude(opened)
        if best.is_done:
            break
    program, claimed = replace(program, rows=program.rows + oracle.forbidden), best.bound
    if (witness := controversy_heuristic(problem, limits.inner()).plan) is not None:
        best.offer(witness)
        if witness.most + ROUNDING * witness.magnitude < claimed:
            return solve_by_cuts(problem, limits)[0], program
    return oracle.result(), program
