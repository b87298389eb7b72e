"""The entry points: a game's master program, and its solution."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE
from locant.backends.session import SolverFailure
from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime, Program, Rows
from locant.compiler.templates.bilinear.form import minmax_master
from locant.compiler.templates.bilinear.interdiction import interdiction_form
from locant.compiler.templates.bilinear.share import levels
from locant.compiler.templates.draft import Draft
from locant.compiler.templates.games import Contest, Interdiction
from locant.data.ragged import Array
from locant.solve.minmax.losable import finite_game
from locant.solve.minmax.opponents import Opponent, RegretOpponent
from locant.solve.minmax.referee import Referee
from locant.solve.minmax.stackelberg import StackelbergReferee
from locant.solve.programs import solve_program
from locant.solve.searches.found import Played


def master(problem: Contest | Interdiction, watch: Watch) -> Program:
    """The leader's sites are the first block of columns. Like its separators, this may raise `OutOfTime`."""
    return _referee(problem, watch).program()


def solve_by_cuts(problem: Contest | Interdiction, watch: Watch, known: Played | None = None) -> tuple[Played, Program]:
    """The result, and the master with the rows of its proof.

    That program has no separators, and the game's optimum to within the gap. If the proof was cut short it keeps its
    separators, and so says that it is a relaxation. `known` must be a search's whole result for the same game.
    """
    played, program = _solve(problem, watch, known)
    if isinstance(problem, Interdiction) and program.is_relaxation and played.is_answer_proved and not watch.expired():
        # A huge fallback has drowned the optimum in the solver's tolerance. A known value caps such coefficients.
        return _solve(problem, watch, played)
    return played, program


def _solve(problem: Contest | Interdiction, watch: Watch, known: Played | None) -> tuple[Played, Program]:
    try:
        referee = _referee(problem, watch, known.value if known and known.is_answer_proved else math.inf)
    except OutOfTime:
        return known or Played(), _unwritten(problem)
    program, bound = referee.program(), -math.inf
    if referee.legal_plan is None:
        return Played(bound=math.inf), program
    with contextlib.suppress(OutOfTime):
        referee.learn(known or Played())
        if known is not None and isinstance(problem, Interdiction) and _is_proof(known, watch):
            referee.pool.issue(list(range(len(referee.pool.replies))))
            bound = known.bound
        else:
            bound = _branch_and_cut(referee, program, watch)
    best, pool = referee.best, referee.pool
    if best.is_answer_proved:
        bound = min(bound, best.value)
        if isinstance(problem, Contest) and problem.goal != "regret" and _is_no_share(-bound, problem):
            best, bound = replace(best, value=0.0), 0.0
    rows = program.rows + [block for block in (pool.issued_rows(), *referee.further_rows) if len(block)]
    program = replace(program, rows=rows)
    if best.is_answer_proved and watch.settled(best.value, bound):
        program = replace(program, separators=[], completion=None, wants_one_tree=False)
    if known is not None:
        bound = max(bound, min(known.bound, best.value))
    answers = pool.issued_answers() + ([] if best.answer is None else [best.answer])
    return replace(best, bound=bound, pool=tuple({answer.tobytes(): answer for answer in answers}.values())), program


def _referee(problem: Contest | Interdiction, watch: Watch, attained: float = math.inf) -> Referee:
    if isinstance(problem, Interdiction):
        form = interdiction_form(finite_game(problem, watch), attained)
        return Referee(minmax_master(form, form.least, form.most), Opponent(form, watch))
    if problem.goal == "stackelberg":
        return StackelbergReferee(problem, watch)
    ours = levels(problem.ours)
    loss = ours.form(problem.leader, problem.follower).negated()
    if problem.goal == "regret":
        return Referee(minmax_master(loss, 0.0, -loss.least), RegretOpponent(loss, ours, watch))
    return Referee(minmax_master(loss, loss.least, loss.most), Opponent(loss, watch))


def _is_proof(known: Played, watch: Watch) -> bool:
    """The interdiction search prunes by nothing but its pool, so those rows alone give the master its bound."""
    return (
        known.is_answer_proved and bool(known.pool) and watch.settled(known.value, known.bound) and not watch.expired()
    )


def _is_no_share(share: float, problem: Contest) -> bool:
    """No relative gap closes at zero, but a share below every weight is none."""
    return bool((share < problem.ours.weight / 2).all())


def _branch_and_cut(referee: Referee, program: Program, watch: Watch) -> float:
    """The bound that the master proves."""
    point = referee.best_point
    solved = solve_program(program, watch, None if point is None else (np.arange(len(point)), point))
    if solved.bound == math.inf:
        raise SolverFailure("the solver calls a game's master infeasible, though both players have a legal choice")
    # The solver's plan meets its rows only within a tolerance, and so may cost it a hair less than the exact value.
    value, form = referee.best.value, referee.master.form
    noise = SOLVER_TOLERANCE * abs(value) + 1e-13 * (form.most - form.least)
    if referee.best.is_answer_proved and watch.cutoff(value) - noise <= solved.bound < watch.cutoff(value):
        return watch.cutoff(value)
    return solved.bound


def _unwritten(problem: Contest | Interdiction) -> Program:
    """The weakest relaxation, for when there was no time to write the master."""

    def undecided(x: Array) -> Rows:
        raise OutOfTime

    draft = Draft()
    draft.sites("leader", problem.defence if isinstance(problem, Interdiction) else problem.leader)
    draft.charge(draft.columns("worst_outcome", 1, -math.inf, math.inf), 1.0)
    return replace(draft.program(), separators=[undecided])
