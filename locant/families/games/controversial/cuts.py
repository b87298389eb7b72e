"""Benders' decomposition, with the integer programs kept to a core of sites.

The relaxation's prices give a bound L, a favoured state for each site and a penalty for leaving it. With all but the
k sites of least penalty held as favoured, the master is small, and every plan outside it costs at least L plus the
next penalty. The core grows until that closes the gap, as in knapsack algorithms (Balas and Zemel, 1980).
"""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.builder import anything_but
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.controversial.exclusion import MOST_EXCLUSIONS, Exclusions
from locant.families.games.controversial.master import Master
from locant.families.games.controversial.problem import Controversy
from locant.families.games.controversial.referee import Opposed, Referee
from locant.families.games.controversial.relaxation import Relaxed, master_session, relax, tolerance_of
from locant.families.games.controversial.swaps import improve
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_FIRST_CORE = 40
_ROUNDS_ON_A_TRIAL_CORE = 2
_EARLIER_PLANS = 8


def solve_by_cuts(problem: Controversy, limits: Limits) -> tuple[Opposed, Program]:
    """The result, and the master with every row that the proof used."""
    search = _Search(problem, limits)
    search.run(wants_proof=True)
    program = search.master.closed()
    return search.referee.result(), replace(program, rows=program.rows + search.forbidden)


def controversy_heuristic(problem: Controversy, limits: Limits) -> Opposed:
    """The relaxation rounded and improved by swaps, with its bound. Integer programs only if that finds no plan."""
    search = _Search(problem, limits)
    search.run(wants_proof=False)
    return search.referee.result()


class _Search:
    def __init__(self, problem: Controversy, limits: Limits) -> None:
        self.referee = Referee(problem, limits)
        self.master = Master(self.referee)
        self.forbidden: list[Rows] = []
        self._wants_proof = True

    def _is_done(self) -> bool:
        return self.referee.is_done() or (not self._wants_proof and self.referee.best is not None)

    def run(self, wants_proof: bool) -> None:
        master, referee, self._wants_proof = self.master, self.referee, wants_proof
        if (relaxed := relax(master)) is None:
            return
        improve(master, relaxed.plan > 0.5, relaxed.penalty)
        movable = np.flatnonzero((master.base.lower < master.base.upper)[: master.count])
        movable = movable[np.argsort(relaxed.penalty[movable], kind="stable")]
        beyond = np.append(relaxed.bound + relaxed.penalty[movable], math.inf)
        size = threshold(_FIRST_CORE, 1)
        while not self._is_done():
            needed = int(np.searchsorted(beyond, referee.cutoff()))
            size = needed if needed <= 2 * size else size
            inside = self._solve_core(relaxed, np.sort(movable[:size]), beyond[size], is_last=size == needed)
            referee.prove(min(inside, beyond[size]))
            if size == needed:
                return
            size *= 4

    def _solve_core(self, relaxed: Relaxed, core: Array, outside: float, is_last: bool) -> float:
        """A bound on the plans that differ from the favoured one only in the core."""
        master, referee, limits = self.master, self.referee, self.referee.limits
        held = np.append(relaxed.favoured, np.zeros(len(master.base.cost) - master.count))
        held = np.clip(held, master.base.lower, master.base.upper)
        kept = np.append(core, np.arange(master.count, len(held)))
        held[kept] = 0.0
        program = _restricted(master.closed(), kept, held)
        session, known = master_session(program, limits.solver), len(master.part)
        exclusions, bound, rounds, seen = Exclusions(referee), -math.inf, 0, set()

        def plan_of(x: Array) -> Array:
            opened = held[: master.count] > 0.5
            opened[core] = x[: len(core)] > 0.5
            return opened

        while not self._is_done() and bound < referee.cutoff() and exclusions.count <= MOST_EXCLUSIONS:
            if not is_last and rounds >= _ROUNDS_ON_A_TRIAL_CORE and outside < referee.cutoff():
                break
            start, rounds = None, rounds + 1
            if referee.best is not None and (plan_of(referee.best.plan[core]) == referee.best.plan).all():
                start = np.arange(len(kept)), master.point(referee.best.plan)[kept]
            answer = session.solve(limits.inner(gap=limits.gap / 2), start=None if exclusions.count else start)
            bound = max(bound, min(answer.bound - tolerance_of(program), exclusions.least))
            referee.prove(min(bound, outside))
            if answer.x is None:
                break
            opened = plan_of(answer.x)
            master.score(opened)
            if bound < referee.cutoff() and not limits.expired():
                for x in answer.earlier[-_EARLIER_PLANS:]:
                    master.score(plan_of(x))
                improve(master, opened, relaxed.penalty)
            if opened.tobytes() in seen or not referee.allows(opened):
                exclusions.add(opened)
                session.add_rows(anything_but(np.arange(len(core)), opened[core]))
            seen.add(opened.tobytes())
            session.add_rows(_restricted_rows(master.rows(slice(known, None)), kept, held))
            known = len(master.part)
        self.forbidden += exclusions.forbidden
        return bound


def _restricted(program: Program, kept: Array, held: Array) -> Program:
    """On the kept columns alone. The others have the values in `held`, which is 0 on the kept ones."""
    rows = [_restricted_rows(block, kept, held) for block in program.rows]
    cost, lower, upper, integer = (side[kept] for side in (program.cost, program.lower, program.upper, program.integer))
    return Program(cost, lower, upper, integer, rows, program.value(held))


def _restricted_rows(rows: Rows, kept: Array, held: Array) -> Rows:
    place = np.full(len(held), -1)
    place[kept] = np.arange(len(kept))
    stays, fixed = place[rows.cols] >= 0, rows.activity(held)
    ptr = ragged.filtered(rows.ptr, stays)
    # Rounding in the held part must not break a row that is met exactly.
    slack = 1e-13 * ragged.total(np.abs(rows.coefs * held[rows.cols]), rows.ptr)
    lower, upper = rows.lower - fixed - slack, rows.upper - fixed + slack
    return Rows(rows.name, ptr, place[rows.cols[stays]], rows.coefs[stays], lower, upper)
