"""Interdiction by the branch-and-cut of minmax/."""

import math
from functools import partial

from locant.compiler.program import Program
from locant.engines.incumbent import Found
from locant.families.games.interdiction.formulation import interdiction_form
from locant.families.games.interdiction.losable import finite_game
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.minmax.cuts import branch_and_cut
from locant.families.games.minmax.formulation import minmax_master
from locant.families.games.minmax.oracle import FollowerOracle
from locant.families.games.minmax.separator import AnswerSeparator
from locant.families.games.play import Play
from locant.runtime.limits import Limits


def master(problem: Interdiction, limits: Limits) -> Program:
    """Like its separators, this may raise `OutOfTime`."""
    return _separator(problem, limits, math.inf).program()


def solve_by_cuts(
    problem: Interdiction, limits: Limits, known: Found[Play] | None = None
) -> tuple[Found[Play], Program]:
    # The search prunes by nothing but its pool, so those rows alone give the master its bound.
    is_proof = known is not None and _attained(known) < math.inf and limits.settled(known.value, known.bound)
    separator = partial(_separator, problem, limits, _attained(known))
    found, program = branch_and_cut(separator, problem.defence, limits, known, is_proved_by_pool=is_proof)
    if program.is_relaxation and _attained(found) < math.inf and not limits.expired():
        # A huge fallback has drowned the optimum in the solver's tolerance. A known value caps such coefficients.
        return branch_and_cut(partial(_separator, problem, limits, found.value), problem.defence, limits, found)
    return found, program


def _attained(found: Found[Play] | None) -> float:
    return found.value if found is not None and found.is_answer_proved else math.inf


def _separator(problem: Interdiction, limits: Limits, attained: float) -> AnswerSeparator:
    form = interdiction_form(finite_game(problem, limits), attained)
    return AnswerSeparator(minmax_master(form, form.least, form.most), FollowerOracle(form, limits))
