"""The master's continuous relaxation by Kelley's cutting planes, and what its prices say of each site."""

import math
from dataclasses import dataclass

import numpy as np

from locant.backends.session import Session
from locant.backends.sessions import open_session, solver_for
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.solve.controversy.master import ROUGH, Master
from locant.solve.weber import PRECISION

_MOST_ROUNDS = 60
_HIGHS_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""On a few dense rows, and with a good plan to start from, these take long and find nothing."""


@dataclass(frozen=True)
class Relaxed:
    """A plan costs at least `bound`, plus the `penalty` of each site where it differs from `favoured`."""

    plan: Array
    bound: float
    favoured: Array
    penalty: Array


def relax(master: Master) -> Relaxed | None:
    """None if time ran out first, or no plan exists."""
    referee, count = master.referee, master.count
    watch, program = referee.watch, master.closed()
    session, relaxed, precision = master_session(program, watch.solver), None, ROUGH
    for _ in range(_MOST_ROUNDS):
        answer = session.solve(watch.inner(), relax=True)
        if answer.status == "infeasible":
            referee.prove(math.inf)
        if answer.status != "optimal" or answer.x is None:
            break
        plan = np.clip(answer.x[:count], 0.0, 1.0)
        bound, reduced = answer.bound - tolerance_of(program), np.zeros(count)
        if answer.duals is not None:
            bound, reduced = _lagrangian(master.closed(), answer.duals)
        relaxed = Relaxed(
            plan, bound, np.where(reduced[:count] == 0, plan > 0.5, reduced[:count] < 0), abs(reduced[:count])
        )
        referee.prove(bound)

        known, scored = len(master.part), referee.answer(plan, precision)
        # Past a hundredth of what one site is worth, the sites' being whole matters more than further rows.
        enough = max(0.1 * watch.gap * abs(answer.value), 0.01 * scored.magnitude / max(plan.sum(), 1.0) ** 2)
        if scored.most - answer.value <= enough or watch.expired():
            break
        master.learn(scored)
        if len(master.part) == known and precision == PRECISION:
            break
        session.add_rows(master.rows(slice(known, None)))
        unsettled = (scored.least - answer.value) / scored.magnitude if scored.magnitude else 1.0
        precision = max(PRECISION, min(precision / 3, 0.01 * unsettled))
    return relaxed


def tolerance_of(program: Program) -> float:
    """What a solver's tolerances may hide in its bound, which are relative to the widest term of the objective."""
    return 1e-10 * float((np.abs(program.cost) * np.where(program.cost == 0, 0.0, program.upper)).max(initial=0.0))


def master_session(program: Program, wanted: str) -> Session:
    if solver_for(program, wanted) != "highs":
        return open_session(program, wanted)
    from locant.backends.highs import HighsSession

    return HighsSession(program, **_HIGHS_OPTIONS)


def _lagrangian(program: Program, duals: Array) -> tuple[float, Array]:
    """A bound and reduced costs that hold for any prices, so that they owe nothing to the solver's tolerances."""
    rows = Rows.stack("", program.rows)
    limit = np.where(duals > 0, rows.lower, rows.upper)
    duals, limit = (np.where(np.isfinite(limit), side, 0.0) for side in (duals, limit))
    reduced = program.cost - np.bincount(rows.cols, rows.coefs * duals[ragged.owners(rows.ptr)], len(program.cost))
    least = np.minimum(reduced * program.lower, reduced * program.upper)
    return float(program.offset + duals @ limit + least.sum()), reduced
