"""The master's continuous relaxation by Kelley's cutting planes, and what its prices say of each site."""

import math
from dataclasses import dataclass

import numpy as np

from locant.backends.session import Answer, Session
from locant.backends.sessions import open_session, solver_for
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.families.games.controversial.bundles import Bundled, lagrangian
from locant.families.games.controversial.master import ROUGH, ExposureMaster
from locant.families.weber import PRECISION
from locant.runtime.thresholds import threshold

_MOST_ROUNDS = 60
_MANY_SITES, _FEW_ROWS = 20_000, 200
_HIGHS_OPTIONS = {
    "presolve": "off",
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
"""On a few dense rows, and with a good plan to start from, these take long and find nothing."""


@dataclass(frozen=True)
class PricedRelaxation:
    """A plan costs at least `bound`, plus the `penalty` of each site where it differs from `favoured`."""

    plan: Array
    bound: float
    favoured: Array
    penalty: Array


class _MasterRelaxation:
    """The master's relaxation as it stands. Simplex time is quadratic in the sites, so many are bundled."""

    def __init__(self, master: ExposureMaster) -> None:
        self._master, self._known = master, 0
        self._session: Session | None = None
        is_wide = master.count > threshold(_MANY_SITES, 0) and sum(map(len, master.base.rows)) <= _FEW_ROWS
        is_highs = solver_for(master.base, master.oracle.limits.solver) == "highs"
        self._bundled = Bundled(master.count) if is_wide and is_highs else None

    def solve(self) -> Answer:
        master, limits = self._master, self._master.oracle.limits.inner()
        if self._bundled is not None:
            if (answer := self._bundled.solve(master.closed(), limits)).status != "infeasible":
                return answer
            self._bundled = None
        if self._session is None:
            self._session = master_session(master.closed(), limits.solver)
        else:
            self._session.add_rows(master.rows(slice(self._known, None)))
        self._known = len(master.part)
        return self._session.solve(limits, relax=True)


def relax(master: ExposureMaster) -> PricedRelaxation | None:
    """None if time ran out first, or no plan exists."""
    oracle, count = master.oracle, master.count
    limits, program = oracle.limits, master.closed()
    linear, relaxed, precision = _MasterRelaxation(master), None, ROUGH
    for _ in range(_MOST_ROUNDS):
        answer = linear.solve()
        if answer.status == "infeasible":
            oracle.best.prove(math.inf)
        if answer.status != "optimal" or answer.x is None:
            break
        plan = np.clip(answer.x[:count], 0.0, 1.0)
        bound, reduced = answer.bound - tolerance_of(program), np.zeros(count)
        if answer.duals is not None:
            bound, reduced = lagrangian(master.closed(), answer.duals)
        relaxed = PricedRelaxation(
            plan, bound, np.where(reduced[:count] == 0, plan > 0.5, reduced[:count] < 0), abs(reduced[:count])
        )
        oracle.best.prove(bound)

        known, scored = len(master.part), oracle.answer(plan, precision)
        # Past a hundredth of what one site is worth, the sites' being whole matters more than further rows.
        enough = max(0.1 * limits.gap * abs(answer.value), 0.01 * scored.magnitude / max(plan.sum(), 1.0) ** 2)
        if scored.most - answer.value <= enough or limits.expired():
            break
        master.learn(scored)
        if len(master.part) == known and precision == PRECISION:
            break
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
