"""The heuristics before an exact route, beside it on a spare core, or on their own. All feed one incumbent."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import replace

import numpy as np

from locant.backends.session import SolverFailure
from locant.engines.formulation import Formulation
from locant.engines.heuristic.descent import Descent
from locant.engines.heuristic.parts import PartSearch
from locant.engines.incumbent import Incumbent
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import LocantError
from locant.runtime.cores import has_a_spare_core
from locant.runtime.guard import GRACE_SECONDS
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.threads import GuardedThread, Stop
from locant.runtime.thresholds import threshold

_HEAD_START_SECONDS = 0.3
"""Most programs are proved sooner, and then their plan does not depend on the clock."""
_STANDBY_SECONDS = 1.0
_KICKS, _PARTS = 12, 6
_WORK_ALONE = 2e9
_MOST_ROUNDS = 6


class PlanSearch:
    def __init__(self, task: Task, limits: Limits, formulation: Callable[[], Formulation | None]) -> None:
        """There may be no formulation, and it is asked for only when it is needed."""
        self._task, self._limits, self._formulation = task, limits, formulation
        self.best: Incumbent[Plan] = Incumbent(task.cost, limits)
        self._rng = np.random.default_rng(limits.seed % 2**64)
        self._starts: list[Plan] = [task.start] if task.start else []
        self._descent: Descent | None = None
        self._parts: PartSearch | None = None

    def learn(self, known: Outcome, starts: Iterable[Plan] = ()) -> None:
        """The starts may be partial, or infeasible."""
        self._starts += starts
        if known.plan is not None:
            self.best.offer(known.plan)
        self.best.prove(known.bound)

    def outcome(self) -> Outcome:
        return Outcome(self.best.plan, self.best.value, self.best.bound)

    def descend(self, limits: Limits, work: float, kicks: int = 0) -> None:
        if Descent.applies_to(self._task):
            with _harmless():
                self._descent = self._descent or Descent(self._task, self.best, self._rng)
                starts, self._starts = self._starts, []
                self._descent.run(limits, starts, work, kicks)

    def solve_parts(self, limits: Limits, patience: int) -> None:
        with _harmless():
            if self._parts is None and (formulation := self._formulation()) and PartSearch.applies_to(formulation):
                self._parts = PartSearch(formulation, self.best, self._rng)
            while self._parts and self._starts:
                self._parts.complete(self._starts.pop(), limits.inner(seconds=limits.remaining() / 2))
            if self._parts:
                self._parts.run(limits, patience)

    def improve(self, limits: Limits, rounds: int = 1) -> None:
        """Each round is twice as patient as the one before, and follows it after as long a rest as that took."""
        for patience in (2**done for done in range(rounds)):
            start = time.monotonic()
            self.descend(limits.inner(seconds=0.8 * limits.remaining()), _WORK_ALONE, patience * _KICKS)
            if not (limits.expired() or self.best.is_settled):
                self.solve_parts(limits, patience * _PARTS)
            rest = min(patience * (time.monotonic() - start), limits.remaining())
            if patience * 2 == 2**rounds or self.best.is_settled or limits.interrupt.wait(rest) or limits.expired():
                return

    @contextmanager
    def beside(self) -> Iterator[tuple[Limits, Incumbent[Plan]]]:
        """Gives the exact route its limits, which end once its bound proves the incumbent, and the incumbent to heed.

        With no deadline it heeds an empty one, so that a seed gives the same plan however the threads run.
        """
        limits, best = self._limits, self.best
        is_over, is_proved, first, latest = Stop(limits.interrupt), Stop(limits.interrupt), best.value, -math.inf

        def listen(value: float, bound: float) -> None:
            nonlocal latest
            limits.report(value, bound)
            latest = -math.inf if math.isnan(bound) else max(latest, bound)
            if best.value < first and limits.settled(best.value, latest):
                is_proved.set()

        is_timed, quiet = limits.deadline < math.inf, replace(limits.inner(), interrupt=is_over, threads=1)
        rounds = _MOST_ROUNDS if is_timed or has_a_spare_core() else 0
        with _on_a_thread(lambda: self.improve(quiet, rounds), _HEAD_START_SECONDS, is_over):
            if is_timed:
                yield replace(limits, interrupt=is_proved, listener=listen), best
            else:
                yield limits, Incumbent(self._task.cost, limits)


@contextmanager
def standing_by(task: Task, limits: Limits, fallback: Outcome, is_wanted: bool) -> Iterator[Limits]:
    """In case time runs out: searches while the solve inside has no plan to report, and gives `fallback` its own."""
    if not is_wanted or limits.deadline == math.inf or task.uses_best or not Descent.applies_to(task):
        yield limits
        return
    is_over = Stop(limits.interrupt)
    search = PlanSearch(task, limits, lambda: None)

    def listen(value: float, bound: float) -> None:
        limits.report(value, bound)
        if value < search.best.value:
            is_over.set()

    def work() -> None:
        search.descend(replace(limits.inner(), interrupt=is_over), math.inf, _KICKS)

    with _on_a_thread(work, min(_STANDBY_SECONDS, limits.remaining() / 5), is_over):
        yield replace(limits, listener=listen)
    if search.best.value < fallback.cost:
        fallback.offer(search.outcome())
        fallback.are_ties_settled, fallback.method = len(task.objectives) == 1, "heuristic"


@contextmanager
def _on_a_thread(work: Callable[[], None], delay: float, is_over: Stop) -> Iterator[None]:
    def after_the_delay() -> None:
        if not is_over.wait(threshold(delay, 0.0)):
            with suppress(SystemExit):
                work()

    thread = GuardedThread(target=copy_context().run, args=(after_the_delay,), name="locant-heuristic", daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.is_left_behind = True
        thread.join(GRACE_SECONDS)


@contextmanager
def _harmless() -> Iterator[None]:
    """A heuristic that fails has only found nothing. What is wrong with the model shows on the exact route."""
    with suppress(OutOfTime, LocantError, SolverFailure, MemoryError):
        yield
