"""A contest by the branch-and-cut of minmax/."""

import math
from functools import partial

from locant.compiler.program import Program
from locant.engines.incumbent import Found
from locant.families.games.competition.formulation.share import levels
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.separation import RegretOracle, StackelbergSeparator
from locant.families.games.minmax.cuts import branch_and_cut
from locant.families.games.minmax.formulation import minmax_master
from locant.families.games.minmax.oracle import FollowerOracle
from locant.families.games.minmax.separator import AnswerSeparator
from locant.families.games.play import Play
from locant.runtime.limits import Limits


def master(problem: Contest, limits: Limits) -> Program:
    """Like its separators, this may raise `OutOfTime`."""
    return _separator(problem, limits).program()


def solve_by_cuts(problem: Contest, limits: Limits, known: Found[Play] | None = None) -> tuple[Found[Play], Program]:
    least_gain = -math.inf if problem.goal == "regret" else float(problem.ours.weight.min(initial=math.inf)) / 2
    return branch_and_cut(partial(_separator, problem, limits), problem.leader, limits, known, least_gain=least_gain)


def _separator(problem: Contest, limits: Limits) -> AnswerSeparator:
    if problem.goal == "stackelberg":
        return StackelbergSeparator(problem, limits)
    ours = levels(problem.ours)
    loss = ours.form(problem.leader, problem.follower).negated()
    if problem.goal == "regret":
        return AnswerSeparator(minmax_master(loss, 0.0, -loss.least), RegretOracle(loss, ours, limits))
    return AnswerSeparator(minmax_master(loss, loss.least, loss.most), FollowerOracle(loss, limits))
