"""Solves a program together with the rows that its separators generate.

A row broken by less than the solver's tolerance counts as met, since adding it would change nothing. So a separator
that returns only some of the broken rows must include the worst.
"""

import contextlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE, broken_beyond, meets_listed, rounded
from locant.backends.resolution import grain, is_faint, overgrown, slop, unseen_costs
from locant.backends.scaling import Scaling
from locant.backends.session import Answer, Contradiction, HiddenLimit, Session, SolverFailure, Start
from locant.backends.sessions import open_session, other_solver, solver_for
from locant.compiler.magnitudes import VAST
from locant.compiler.narrowing import narrowed, within_cost, without_switches
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime

_STALLED_ROUNDS = 5
_TOLERANCE = 1e-7
_CONTRADICTION = 1e-4
_NEGLIGIBLE = 1e-11
_MOST_RESCALINGS, _SHARPER = 6, 16.0
_PRECISION, _BLUR, _NOISE = 1e-9, 1e-5, 1e-13
_WARY_BIG_M = 30.0
_FAR_APART = "the costs lie too far apart for the solver to see the small ones"
_BOXES = (1e3, 1e6, 1e9)


@dataclass
class Solved:
    """`x` meets every row, generated or not. `bound` is proved: infinite if infeasible."""

    x: Array | None = None
    value: float = math.inf
    bound: float = -math.inf
    is_unbounded: bool = False
    generated: list[Rows] = field(default_factory=list)
    """With these rows, the program alone has the bound."""
    slop: float = 0.0
    """How far the solver's tolerances can move the value."""
    doubt: str | None = None
    """Why the bound is lower than the solver's."""


def closed(program: Program, solved: Solved) -> Program:
    rows = [Rows.stack("generated", solved.generated)] if solved.generated else []
    return replace(program, rows=program.rows + rows, separators=[], completion=None, wants_one_tree=False)


def solve_program(program: Program, limits: Limits, start: Start | None = None) -> Solved:
    solved = _sharpened(narrowed(program), limits, start, _MOST_RESCALINGS)
    return replace(solved, x=None if solved.x is None else solved.x[: len(program.cost)])


def _sharpened(program: Program, limits: Limits, start: Start | None, rescalings: int) -> Solved:
    """Solves again at another scale, as long as the point shows that the solver could not see all that matters."""
    try:
        solved, scale = _solve_once(program, limits, start), Scaling(program)
    except HiddenLimit:
        if program.sizes is None:
            raise
        return _sharpened(replace(program, sizes=None), limits, start, rescalings)
    if solved.x is None or solved.is_unbounded:
        return solved
    solved.slop = slop(program, scale, solved.x)
    if program.sizes is not None and rescalings and (is_large := overgrown(scale, solved.x) & ~program.integer).any():
        sizes = np.where(is_large, np.abs(solved.x), program.sizes)
        again = _sharpened(replace(program, sizes=sizes), limits, start, rescalings - 1)
        return replace(solved, bound=-math.inf) if again.x is None else again
    unseen = unseen_costs(program, scale, solved.value)
    if not unseen and not is_faint(program, scale, solved.x):
        return solved
    # The point may owe its value to the tolerance, so the true optimum may lie a little above.
    cutoff = solved.value + _PRECISION * abs(solved.value) + (0.0 if unseen else _BLUR * grain(program, scale))
    sharper = within_cost(replace(program, rows=program.rows + solved.generated), cutoff)
    if not rescalings or not _is_finer(sharper, program, scale):
        unseen = unseen_costs(program, scale, solved.value, _NOISE)
        return replace(solved, bound=solved.bound - unseen, doubt=_FAR_APART if unseen else solved.doubt)
    again = _sharpened(sharper, limits, None, rescalings - 1)
    if again.x is None and again.bound == math.inf:
        return replace(solved, bound=solved.bound - unseen)
    best = solved if again.x is None or (unseen and solved.value < again.value) else again
    bound = min(again.bound, best.value, cutoff)
    return replace(best, bound=bound, generated=solved.generated + again.generated, doubt=again.doubt)


def _is_finer(sharper: Program, program: Program, scale: Scaling) -> bool:
    finer = Scaling(sharper)
    largest = [float(np.abs(each.cost).max(initial=0.0)) * each.objective for each in (finer, scale)]
    return largest[0] * _SHARPER <= largest[1] or grain(sharper, finer) * _SHARPER < grain(program, scale)


def _solve_once(program: Program, limits: Limits, start: Start | None) -> Solved:
    count, switched = len(program.cost), without_switches(program, _WARY_BIG_M if limits.is_wary else VAST)
    if len(switched.cost) > count:
        limits = replace(limits, solver="scip")
    elif limits.is_wary:
        limits = replace(limits, solver=other_solver(program, limits.solver))
    solved = _past_rays(switched, limits, start, _Loop(switched, limits, Solved()).run(start))
    return replace(solved, x=None if solved.x is None else solved.x[:count])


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
        return replace(self.solved, generated=list(self.solved.generated))

    def _run(self, start: Start | None) -> None:
        program, limits = self.program, self.limits
        if start is None and limits.expired():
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
