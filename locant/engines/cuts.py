"""Solves a program together with the rows that its separators generate.

A row broken by less than the solver's tolerance counts as met, since adding it would change nothing. So a separator
that returns only some of the broken rows must include the worst.
"""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE, broken_beyond, meets_listed, rounded
from locant.backends.scaling import Scaling
from locant.backends.session import Answer, Contradiction, Session, SolverFailure, Start
from locant.backends.sessions import open_session, other_solver, solver_for
from locant.compiler.magnitudes import VAST
from locant.compiler.narrowing import VAST_INTEGER, has_switches, narrowed, vast_integers, without_switches
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.rescaling import at_its_own_scale
from locant.engines.solved import Solved
from locant.runtime.limits import Limits, OutOfTime

_STALLED_ROUNDS = 5
_MOST_INTEGERS = 2_000
_TOLERANCE = 1e-7
_CONTRADICTION = 1e-4
_NEGLIGIBLE = 1e-11
_WARY_BIG_M, _WIDE_BIG_M = 30.0, 1e4
_SECOND_OPINION_SECONDS = 1.0
_BOXES = (1e3, 1e6, 1e9)


def closed(program: Program, solved: Solved) -> Program:
    rows = [Rows.stack("generated", solved.generated)] if solved.generated else []
    return replace(program, rows=program.rows + rows, separators=[], completion=None, wants_one_tree=False)


def solve_program(program: Program, limits: Limits, start: Start | None = None) -> Solved:
    """Whatever the size of its numbers."""
    count, program = len(program.cost), narrowed(program)
    if (is_vast := vast_integers(program)).any():
        solved = _with_second_opinion(replace(program, integer=program.integer & ~is_vast), limits, start)
        # At such a size, rounding is within the tolerance of every row.
        x = None if solved.x is None else solved.x[is_vast]
        if x is not None and ((np.abs(x) < VAST_INTEGER) & (np.abs(x - np.round(x)) > _TOLERANCE)).any():
            solved = _with_second_opinion(program, limits, start)
    else:
        solved = _with_second_opinion(program, limits, start)
    return replace(solved, x=None if solved.x is None else solved.x[:count])


def _with_second_opinion(program: Program, limits: Limits, start: Start | None) -> Solved:
    def solve(limits: Limits) -> Solved:
        return at_its_own_scale(lambda program, start: _solve_once(program, limits, start), program, start)

    began = time.perf_counter()
    first = solve(limits)
    is_claimed = limits.settled(first.value, first.bound) and not (first.is_unbounded or limits.expired())
    if limits.is_wary or not is_claimed or not has_switches(program, _WIDE_BIG_M) or has_switches(program, VAST):
        return first
    seconds = max(_SECOND_OPINION_SECONDS, time.perf_counter() - began)
    with contextlib.suppress(SolverFailure):
        if (second := solve(replace(limits.inner(seconds=seconds), is_wary=True))).value < first.bound - first.slop:
            limits.retract()
            return second
    return first


def _solve_once(program: Program, limits: Limits, start: Start | None) -> Solved:
    count, switched = len(program.cost), without_switches(program, _WARY_BIG_M if limits.is_wary else VAST)
    if len(switched.cost) > count:
        limits = replace(limits, solver="scip")
    elif limits.is_wary:
        limits = replace(limits, solver=other_solver(program, limits.solver))
    switched = replace(switched, is_wary=limits.is_wary)
    solved = _past_rays(switched, limits, start, _Loop(switched, limits, Solved()).run(start))
    return replace(
        solved,
        x=None if solved.x is None else solved.x[:count],
        scale=solved.scale if len(switched.cost) == count else None,
    )


def _past_rays(program: Program, limits: Limits, start: Start | None, solved: Solved) -> Solved:
    if not program.separators:
        return solved
    # The listed rows allow a ray, which a row not yet generated may cut off. Within a box there are points to separate.
    for reach in _BOXES:
        if not solved.is_unbounded:
            return solved
        rows, unit = program.rows + solved.generated, Scaling(program).column
        lower = np.where(np.isfinite(program.lower), program.lower, np.minimum(program.upper, 0.0) - reach * unit)
        upper = np.where(np.isfinite(program.upper), program.upper, np.maximum(program.lower, 0.0) + reach * unit)
        boxed = _Loop(replace(program, lower=lower, upper=upper, rows=rows), limits.inner(), Solved()).run(start)
        known = Solved(solved.x, solved.value, generated=solved.generated + boxed.generated)
        solved = _Loop(replace(program, rows=rows + boxed.generated), limits, known).run(start)
    if solved.is_unbounded:
        raise SolverFailure(
            f"the model seems unbounded: no constraint that was found with its variables up to {_BOXES[-1]:g} "
            "limits the objective. Give the variables bounds."
        )
    return solved


class _Loop:
    """Here `is_unbounded` speaks only of the rows so far."""

    def __init__(self, program: Program, limits: Limits, solved: Solved) -> None:
        self.limits, self.solved, self.scale = limits, solved, Scaling(program)
        self.program = replace(program, separators=[self._separate] if program.separators else [])
        self._separators = program.separators

    def _separate(self, x: Array) -> Rows:
        rows = Rows.stack("generated", [separate(x) for separate in self._separators])
        if len(rows):
            self.solved.generated.append(rows)
        return rows

    def run(self, start: Start | None) -> Solved:
        with contextlib.suppress(OutOfTime):
            self._run(start)
        self.solved.bound = min(self.solved.bound, self.solved.value)
        # A solver that was left behind may yet call the separators.
        return replace(self.solved, generated=list(self.solved.generated), scale=self.scale)

    def _run(self, start: Start | None) -> None:
        program, limits = self.program, self.limits
        if start is None and limits.expired():
            return
        if suits_own_tree(program, limits):
            program = self._in_own_tree(start)
            if self._is_done():
                return
        session = open_session(program, limits.solver)
        if start is not None:
            self._examine_start(session, start)
        if not self._separators or solver_for(program, limits.solver) == "scip":
            answer = session.solve(limits, start=self._best_start(start))
            self._offer(answer.x)
            self._note(answer)
            return
        self._tighten_relaxation(session)
        self._solve_again_and_again(session, start)

    def _in_own_tree(self, start: Start | None) -> Program:
        """Returns the program with the root's rows, for a solver to finish if need be."""
        from locant.engines.branch_and_cut import BranchAndCut

        found = BranchAndCut(replace(self.program, separators=self._separators), self.scale, self.limits).run(start)
        self.solved.generated += found.generated
        self._offer(found.x)
        self._note(Answer("stopped", bound=found.bound))
        self.solved.lacks_rows = self._is_done()
        return replace(self.program, rows=self.program.rows + found.generated)

    def _is_done(self) -> bool:
        solved = self.solved
        return solved.is_unbounded or self.limits.expired() or self.limits.settled(solved.value, solved.bound)

    def _best_start(self, given: Start | None) -> Start | None:
        return given if self.solved.x is None else (np.arange(len(self.solved.x)), self.solved.x)

    def _note(self, answer: Answer) -> None:
        solved, unit = self.solved, self.scale.objective
        solved.is_unbounded = answer.status == "unbounded"
        bound = max(solved.bound, answer.bound)
        if bound > solved.value + _CONTRADICTION * max(abs(solved.value), self._worth()):
            raise Contradiction(f"a bound of {bound:g} was proved, though a feasible point has {solved.value:g}")
        # No relative gap can close at a value of zero, where rounding alone keeps the two apart.
        solved.bound = solved.value if bound >= solved.value - _NEGLIGIBLE * unit else bound
        self.limits.report(solved.value, solved.bound)

    def _worth(self) -> float:
        """What the objective can move by when each of the solver's variables moves by one."""
        return max(float(np.abs(self.scale.cost).sum()), 1.0) * self.scale.objective

    def _offer(self, x: Array | None) -> None:
        if x is not None and self.program.value(x) < self.solved.value:
            self.solved.x, self.solved.value = x, self.program.value(x)

    def _examine_start(self, session: Session, start: Start) -> None:
        program = self.program
        guess = np.clip(np.zeros(len(program.cost)), program.lower, program.upper)
        guess[start[0]] = start[1]
        if not meets_listed(program, guess, self.scale, _TOLERANCE) and program.completion is not None:
            completed = program.completion(guess)
            guess = guess if completed is None else completed
        # Without a completion, the solver fills in the columns left out better than zeros do.
        is_filled = len(start[0]) == len(guess) or program.completion is not None
        if is_filled and meets_listed(program, guess, self.scale, _TOLERANCE):
            self._examine(session, rounded(program, guess), _TOLERANCE)

    def _examine(self, session: Session, x: Array, tolerance: float | None) -> bool:
        """Adds the rows that x breaks, and says whether there were any. With a tolerance, x meets all the rest."""
        rows = self._separate(x)
        session.add_rows(rows)
        is_cut_off = bool(broken_beyond(rows, x, self.scale, tolerance or _TOLERANCE).any())
        if tolerance is not None and not is_cut_off:
            self._offer(x)
        if (len(rows) or tolerance is None) and self.program.completion is not None:
            whole = self.program.completion(x)
            if whole is not None and meets_listed(self.program, whole, self.scale, _TOLERANCE):
                self._offer(whole)
        return is_cut_off

    def _tighten_relaxation(self, session: Session) -> None:
        """Rows come far cheaper from the relaxation than from one integer solve each."""
        stalled, before, noise = 0, -math.inf, 1e-12 * self.scale.objective
        while stalled < _STALLED_ROUNDS and not self._is_done():
            answer = session.solve(self.limits.inner(), relax=True)
            if answer.status == "unbounded":
                return  # exclusive pairs may yet bound it
            self._note(answer)
            if answer.x is None or not self._examine(session, answer.x, None):
                return
            stalled = stalled + 1 if answer.value - before < 0.1 * self.limits.gap * abs(answer.value) + noise else 0
            before = answer.value

    def _solve_again_and_again(self, session: Session, start: Start | None) -> None:
        seen: set[bytes] = set()
        while not self._is_done():
            if (latest := self.program.latest_start and self.program.latest_start()) is not None:
                self._examine_start(session, start := latest)
            answer = session.solve(self.limits.inner(gap=self.limits.gap / 2), start=self._best_start(start))
            self._note(answer)
            if answer.x is None:
                return
            x = rounded(self.program, answer.x)
            # A point that comes back meets its rows as the solver measures them.
            is_back = x.tobytes() in seen
            seen.add(x.tobytes())
            is_cut_off = self._examine(session, x, SOLVER_TOLERANCE if is_back else _TOLERANCE)
            for earlier in answer.earlier[-5:] if is_cut_off else []:
                self._examine(session, rounded(self.program, earlier), _TOLERANCE)
            self._note(answer)
            if is_back or not is_cut_off:
                return


def suits_own_tree(program: Program, limits: Limits) -> bool:
    """A big-M needs a MILP solver's presolve and cuts, and so do very many integers."""
    is_linear = not (program.cones or program.exclusive)
    is_free = program.latest_start is not None and limits.solver == "auto" and not limits.is_wary
    is_suited = program.is_tight or (program.wants_one_tree and not program.big_ms)
    return is_free and is_linear and is_suited and 0 < program.integer.sum() <= _MOST_INTEGERS
