"""The entry points: a game's master program, and its solution."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE
from locant.backends.session import SolverFailure
from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.cuts import solve_program
from locant.engines.found import Played
from locant.families.games.competition.formulation.share import levels
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.stackelberg_cuts import StackelbergReferee
from locant.families.games.interdiction.formulation import interdiction_form
from locant.families.games.interdiction.losable import finite_game
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.minmax.formulation import minmax_master
from locant.families.games.minmax.opponents import Opponent, RegretOpponent
from locant.families.games.minmax.referee import Referee
from locant.runtime.limits import Limits, OutOfTime


def master(problem: Contest | Interdiction, limits: Limits) -> Program:
    """The leader's sites are the first block of columns. Like its separators, this may raise `OutOfTime`."""
    return _referee(problem, limits).program()


def solve_by_cuts(
    problem: Contest | Interdiction, limits: Limits, known: Played | None = None
) -> tuple[Played, Program]:
    """The result, and the master with the rows of its proof.

    That program has no separators, and the game's optimum to within the gap. If the proof was cut short it keeps its
    separators, and so says that it is a relaxation. `known` must be a search's whole result for the same game.
    """
    played, program = _solve(problem, limits, known)
    if isinstance(problem, Interdiction) and program.is_relaxation and played.is_answer_proved and not limits.expired():
        # A huge fallback has drowned the optimum in the solver's tolerance. A known value caps such coefficients.
        return _solve(problem, limits, played)
    return played, program


def _solve(problem: Contest | Interdiction, limits: Limits, known: Played | None) -> tuple[Played, Program]:
    try:
        referee = _referee(problem, limits, known.value if known and known.is_answer_proved else math.inf)
    except OutOfTime:
        return known or Played(), _unwritten(problem)
    program, bound = referee.program(), -math.inf
    if referee.legal_plan is None:
        return Played(bound=math.inf), program
    with contextlib.suppress(OutOfTime):
        referee.learn(known or Played())
        if known is not None and isinstance(problem, Interdiction) and _is_proof(known, limits):
            referee.pool.issue(list(range(len(referee.pool.replies))))
            bound = known.bound
        else:
            bound = _branch_and_cut(referee, program, limits)
    best, pool = referee.best, referee.pool
    if best.is_answer_proved:
        bound = min(bound, best.value)
        if isinstance(problem, Contest) and problem.goal != "regret" and _is_no_share(-bound, problem):
            best, bound = replace(best, value=0.0), 0.0
    rows = program.rows + [block for block in (pool.issued_rows(), *referee.further_rows) if len(block)]
    program = replace(program, rows=rows)
    if best.is_answer_proved and limits.settled(best.value, bound):
        program = replace(program, separators=[], completion=None, wants_one_tree=False)
    if known is not None:
        bound = max(bound, min(known.bound, best.value))
    answers = pool.issued_answers() + ([] if best.answer is None else [best.answer])
    return replace(best, bound=bound, pool=tuple({answer.tobytes(): answer for answer in answers}.values())), program


def _referee(problem: Contest | Interdiction, limits: Limits, attained: float = math.inf) -> Referee:
    if isinstance(problem, Interdiction):
        form = interdiction_form(finite_game(problem, limits), attained)
        return Referee(minmax_master(form, form.least, form.most), Opponent(form, limits))
    if problem.goal == "stackelberg":
        return StackelbergReferee(problem, limits)
    ours = levels(problem.ours)
    loss = ours.form(problem.leader, problem.follower).negated()
    if problem.goal == "regret":
        return Referee(minmax_master(loss, 0.0, -loss.least), RegretOpponent(loss, ours, limits))
    return Referee(minmax_master(loss, loss.least, loss.most), Opponent(loss, limits))


def _is_proof(known: Played, limits: Limits) -> bool:
    """The interdiction search prunes by nothing but its pool, so those rows alone give the master its bound."""
    return (
        known.is_answer_proved
        and bool(known.pool)
        and limits.settled(known.value, known.bound)
        and not limits.expired()
    )


def _is_no_share(share: float, problem: Contest) -> bool:
    """No relative gap closes at zero, but a share below every weight is none."""
    return bool((share < problem.ours.weight / 2).all())


def _branch_and_cut(referee: Referee, program: Program, limits: Limits) -> float:
    """The bound that the master proves."""
    point = referee.best_point
    solved = solve_program(program, limits, None if point is None else (np.arange(len(point)), point))
    if solved.bound == math.inf:
        raise SolverFailure("the solver calls a game's master infeasible, though both players have a legal choice")
    # The solver's plan meets its rows only within a tolerance, and so may cost it a hair less than the exact value.
    value, form = referee.best.value, referee.master.form
    noise = SOLVER_TOLERANCE * abs(value) + 1e-13 * (form.most - form.least)
    if referee.best.is_answer_proved and limits.cutoff(value) - noise <= solved.bound < limits.cutoff(value):
        return limits.cutoff(value)
    return solved.bound


def _unwritten(problem: Contest | Interdiction) -> Program:
    """The weakest relaxation, for when there was no time to write the master."""

    def undecided(x: Array) -> Rows:
        raise OutOfTime

    builder = ProgramBuilder()
    builder.sites("leader", problem.defence if isinstance(problem, Interdiction) else problem.leader)
    builder.charge(builder.columns("worst_outcome", 1, -math.inf, math.inf), 1.0)
    return replace(builder.program(), separators=[undecided])
