"""Benders' decomposition, with the integer programs kept to a core of sites.

The relaxation's prices give a bound L, a favoured state for each site and a penalty for leaving it. With all but the
k sites of least penalty held as favoured, the master is small, and every plan outside it costs at least L plus the
next penalty. The core grows until that closes the gap, as in knapsack algorithms (Balas and Zemel, 1980).
"""

import math
from dataclasses import replace

import numpy as np

from locant.backends.session import Start
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.engines.no_good import proposals
from locant.families.games.controversial.master import ExposureMaster
from locant.families.games.controversial.oracle import MOST_EXCLUSIONS, AnsweredPlan, WeberOracle
from locant.families.games.controversial.problem import Controversy
from locant.families.games.controversial.relaxation import PricedRelaxation, master_session, relax, tolerance_of
from locant.families.games.controversial.restriction import restricted, restricted_rows
from locant.families.games.controversial.swaps import improve
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_FIRST_CORE = 40
_ROUNDS_ON_A_TRIAL_CORE = 2
_EARLIER_PLANS = 8


def solve_by_cuts(problem: Controversy, limits: Limits) -> tuple[Found[AnsweredPlan], Program]:
    """The result, and the master with every row that the proof used."""
    search = _CoreSearch(problem, limits)
    search.run(wants_proof=True)
    program = search.master.closed()
    return search.oracle.result(), replace(program, rows=program.rows + search.oracle.forbidden)


def controversy_heuristic(problem: Controversy, limits: Limits) -> Found[AnsweredPlan]:
    """The relaxation rounded and improved by swaps, with its bound. Integer programs only if that finds no plan."""
    search = _CoreSearch(problem, limits)
    search.run(wants_proof=False)
    return search.oracle.result()


class _CoreSearch:
    def __init__(self, problem: Controversy, limits: Limits) -> None:
        self.oracle = WeberOracle(problem, limits)
        self.master = ExposureMaster(self.oracle)
        self._wants_proof = True

    def _is_done(self) -> bool:
        return self.oracle.best.is_done or (not self._wants_proof and self.oracle.best.plan is not None)

    def run(self, wants_proof: bool) -> None:
        master, best, self._wants_proof = self.master, self.oracle.best, wants_proof
        if (relaxed := relax(master)) is None:
            return
        improve(master, relaxed.plan > 0.5, relaxed.penalty)
        movable = np.flatnonzero((master.base.lower < master.base.upper)[: master.count])
        movable = movable[np.argsort(relaxed.penalty[movable], kind="stable")]
        beyond = np.append(relaxed.bound + relaxed.penalty[movable], math.inf)
        size = threshold(_FIRST_CORE, 1)
        while not self._is_done():
            needed = int(np.searchsorted(beyond, best.cutoff))
            size = needed if needed <= 2 * size else size
            self._solve_core(relaxed, np.sort(movable[:size]), beyond[size], is_last=size == needed)
            if size == needed:
                return
            size *= 4

    def _solve_core(self, relaxed: PricedRelaxation, core: Array, outside: float, is_last: bool) -> None:
        """Searches the plans that differ from the favoured one only in the core. The others cost at least `outside`."""
        master, oracle, best, limits = self.master, self.oracle, self.oracle.best, self.oracle.limits
        held = np.append(relaxed.favoured, np.zeros(len(master.base.cost) - master.count))
        held = np.clip(held, master.base.lower, master.base.upper)
        kept = np.append(core, np.arange(master.count, len(held)))
        held[kept] = 0.0
        program = restricted(master.closed(), kept, held)
        session, known = master_session(program, limits.solver), len(master.part)
        seen, excluded = set[bytes](), set[bytes]()

        def plan_of(x: Array) -> Array:
            opened = held[: master.count] > 0.5
            opened[core] = x[: len(core)] > 0.5
            return opened

        def start() -> Start | None:
            if excluded or best.plan is None or (plan_of(best.plan.opened[core]) != best.plan.opened).any():
                return None
            return np.arange(len(kept)), master.point(best.plan.opened)[kept]

        def stays(choice: Array) -> bool:
            return plan_of(choice).tobytes() not in excluded

        solves = proposals(session, len(core), limits.inner(gap=limits.gap / 2), start=start, stays=stays)
        bound = -math.inf
        for rounds, (answer, choice) in enumerate(solves, 1):
            bound = max(bound, answer.bound - tolerance_of(program))
            best.prove(min(bound, outside))
            if choice is None:
                return
            opened = plan_of(choice)
            master.score(opened)
            if bound < best.cutoff and not limits.expired():
                for x in answer.earlier[-_EARLIER_PLANS:]:
                    master.score(plan_of(x))
                improve(master, opened, relaxed.penalty)
            if opened.tobytes() in seen or not oracle.allows(opened):
                oracle.exclude(opened)
                excluded.add(opened.tobytes())
            seen.add(opened.tobytes())
            is_outgrown = not is_last and rounds >= _ROUNDS_ON_A_TRIAL_CORE and outside < best.cutoff
            if self._is_done() or bound >= best.cutoff or is_outgrown or len(excluded) > MOST_EXCLUSIONS:
                return
            session.add_rows(restricted_rows(master.rows(slice(known, None)), kept, held))
            known = len(master.part)
