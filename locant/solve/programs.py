"""Solves a program together with the rows that its separators generate."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from locant.backends.session import Answer, Session, Start
from locant.backends.sessions import open_session, solver_for
from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime, Program, Rows
from locant.data.ragged import Array

_STALLED_ROUNDS = 5


@dataclass
class Solved:
    """`x` meets every row, generated or not. `bound` is proved: infinite if infeasible."""

    x: Array | None = None
    value: float = math.inf
    bound: float = -math.inf
    is_unbounded: bool = False
    generated: list[Rows] = field(default_factory=list)
    """With these rows, the program alone has the bound."""


def closed(program: Program, solved: Solved) -> Program:
    rows = [Rows.stack("generated", solved.generated)] if solved.generated else []
    return replace(program, rows=program.rows + rows, separators=[], completion=None, wants_one_tree=False)


def solve_program(program: Program, watch: Watch, start: Start | None = None) -> Solved:
    loop = _Loop(program, watch)
    try:
        loop.run(start)
    except OutOfTime:
        pass
    return loop.solved


class _Loop:
    def __init__(self, program: Program, watch: Watch) -> None:
        self.watch, self.solved = watch, Solved()
        self.program = replace(program, separators=[self._separate] if program.separators else [])
        self._separators = program.separators

    def _separate(self, x: Array) -> Rows:
        rows = Rows.stack("generated", [separate(x) for separate in self._separators])
        if len(rows):
            self.solved.generated.append(rows)
        return rows

    def run(self, start: Start | None) -> None:
        program, watch = self.program, self.watch
        session = open_session(program, watch.solver)
        if not self._separators or solver_for(program, watch.solver) == "scip":
            answer = session.solve(watch, start=start)
            self._offer(answer.x)
            self._note(answer)
            return
        if start is not None:
            guess = np.clip(np.zeros(len(program.cost)), program.lower, program.upper)
            guess[start[0]] = start[1]
            self._examine(session, guess, is_feasible=False)
        self._tighten_relaxation(session)
        self._solve_again_and_again(session, start)

    def _is_done(self) -> bool:
        return self.watch.expired() or self.watch.settled(self.solved.value, self.solved.bound)

    def _note(self, answer: Answer) -> None:
        self.solved.is_unbounded = answer.status == "unbounded"
        self.solved.bound = min(max(self.solved.bound, answer.bound), self.solved.value)
        self.watch.report(self.solved.value, self.solved.bound)

    def _offer(self, x: Array | None) -> None:
        if x is not None and self.program.value(x) < self.solved.value:
            self.solved.x, self.solved.value = x, self.program.value(x)

    def _examine(self, session: Session, x: Array, is_feasible: bool) -> bool:
        """Adds the rows that x breaks, and says whether there were any."""
        rows = self._separate(x)
        session.add_rows(rows)
        if is_feasible and not len(rows):
            self._offer(x)
        elif self.program.completion is not None:
            whole = self.program.completion(x)
            if whole is not None and not any(block.broken(whole).any() for block in self.program.rows):
                self._offer(whole)
        return len(rows) > 0

    def _tighten_relaxation(self, session: Session) -> None:
        """Rows come far cheaper from the relaxation than from one integer solve each."""
        stalled = 0
        while stalled < _STALLED_ROUNDS and not self._is_done():
            before = self.solved.bound
            answer = session.solve(self.watch.inner(), relax=True)
            self._note(answer)
            if answer.x is None or not self._examine(session, answer.x, is_feasible=False):
                return
            stalled = stalled + 1 if answer.bound - before < 0.1 * self.watch.gap * abs(answer.bound) + 1e-12 else 0

    def _solve_again_and_again(self, session: Session, start: Start | None) -> None:
        integer, solved = self.program.integer, self.solved
        seen: set[bytes] = set()
        while not self._is_done():
            if solved.x is not None:
                start = np.arange(len(solved.x)), solved.x
            answer = session.solve(self.watch.inner(gap=self.watch.gap / 2), start=start)
            self._note(answer)
            if answer.x is None:
                return
            points = [np.where(integer, np.round(x), x) for x in [answer.x, *answer.earlier[-5:]]]
            found_rows = [self._examine(session, x, is_feasible=True) for x in points]
            self._note(answer)
            # A point that comes back breaks its row by less than the solver's tolerance.
            if not found_rows[0] or points[0].tobytes() in seen:
                return
            seen.add(points[0].tobytes())
