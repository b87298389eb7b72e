"""Solves a player's own program to the end, for a choice of sites that passes an exact test."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.backends.highs import HighsSession
from locant.backends.session import SolverFailure
from locant.compiler.builder import anything_but
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime

# These programs are small, and mostly start from their optimum: the time goes to the proof.
_OPTIONS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
_LARGEST_COST_EXPONENT = 16


def solve_exactly(
    program: Program, sites: int, is_sound: Callable[[Array], bool], limits: Limits, start: Array | None = None
) -> Array | None:
    """The best values of the first `sites` columns, or None if there are none. Raises `OutOfTime`.

    `is_sound` rejects a choice that meets the rows only within the solver's tolerance.
    """
    # The solver's tolerances are absolute, so large costs let it tell near ties apart.
    exponent = _LARGEST_COST_EXPONENT - int(np.frexp(np.abs(program.cost).max(initial=0.0))[1])
    session = HighsSession(replace(program, cost=np.ldexp(program.cost, exponent), offset=0.0), **_OPTIONS)
    cols = np.arange(sites)
    while True:
        answer = session.solve(limits.inner(gap=0.0), start=None if start is None else (cols, start.astype(np.float64)))
        if answer.status == "infeasible":
            return None
        if answer.status != "optimal" or answer.x is None:
            raise OutOfTime
        choice = answer.x[:sites] > 0.5
        if is_sound(choice):
            return choice
        session.add_rows(anything_but(cols, choice))


def improve_exactly(program: Program, start: Array, is_sound: Callable[[Array], bool], limits: Limits) -> Array:
    """The same, where a sound choice is known."""
    choice = solve_exactly(program, len(start), is_sound, limits, start)
    if choice is None:
        raise SolverFailure("HiGHS called a follower's program infeasible, though an answer is known")
    return choice
