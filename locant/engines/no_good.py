"""Solves a program again and again, cutting off one choice of its first, binary columns each time.

A solver meets rows only within its tolerances, so it may propose a choice that breaks a rule by a hair, or rate one a
hair too well. The caller checks each proposal exactly, and a no-good row (Balas and Jeroslow 1972) removes it alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from locant.backends.session import Answer, Session, SolverFailure, Start
from locant.compiler.builder import anything_but
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime

# A player's own program is small, and mostly starts from its optimum: the time goes to the proof.
_PROOF_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
_LARGEST_COST_EXPONENT = 16


def proposals(
    session: Session,
    sites: int,
    limits: Limits,
    *,
    start: Callable[[], Start | None] = lambda: None,
    stays: Callable[[Array], bool] = lambda _: False,
) -> Iterator[tuple[Answer, Array | None]]:
    """Each solve's answer with its choice, which is None in the last. A bound speaks only for the choices not cut off.

    A choice is cut off when the next is asked for, unless it `stays`, as one may for which the caller has added rows.
    """
    while True:
        answer = session.solve(limits, start=start())
        choice = None if answer.x is None else answer.x[:sites] > 0.5
        yield answer, choice
        if choice is None:
            return
        if not stays(choice):
            session.add_rows(anything_but(np.arange(sites), choice))
            limits = limits.inner()  # the solver's progress is that of the whole only until a choice is cut off


def solve_exactly(
    program: Program, sites: int, is_sound: Callable[[Array], bool], limits: Limits, start: Array | None = None
) -> Array | None:
    """`best_sound_choice` for a small program."""
    from locant.backends.highs import HighsSession

    # The solver's tolerances are absolute, so large costs let it tell near ties apart.
    exponent = _LARGEST_COST_EXPONENT - int(np.frexp(np.abs(program.cost).max(initial=0.0))[1])
    session = HighsSession(replace(program, cost=np.ldexp(program.cost, exponent), offset=0.0), **_PROOF_OPTIONS)
    return best_sound_choice(session, sites, is_sound, limits, start)


def best_sound_choice(
    session: Session, sites: int, is_sound: Callable[[Array], bool], limits: Limits, start: Array | None = None
) -> Array | None:
    """The best choice that passes the exact test `is_sound`, or None if there is none. Raises `OutOfTime`."""
    given = None if start is None else (np.arange(sites), start.astype(np.float64))
    for answer, choice in proposals(session, sites, limits.inner(gap=0.0), start=lambda: given):
        if answer.status == "infeasible":
            return None
        if answer.status != "optimal" or choice is None:
            break
        if is_sound(choice):
            return choice
    raise OutOfTime


def improve_exactly(program: Program, start: Array, is_sound: Callable[[Array], bool], limits: Limits) -> Array:
    """`solve_exactly`, where a sound choice is known."""
    choice = solve_exactly(program, len(start), is_sound, limits, start)
    if choice is None:
        raise SolverFailure("HiGHS called a follower's program infeasible, though an answer is known")
    return choice
