"""Runs a solver on a thread of its own, so that a deadline or Ctrl-C holds even where the solver does not look."""

import atexit
import threading
import time
from collections.abc import Callable
from contextvars import copy_context
from typing import TypeVar

from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.threads import GuardedThread

GRACE_SECONDS = 1.0
_SECONDS_AT_EXIT = 3.0

T = TypeVar("T")


def run_guarded(job: Callable[[], object], limits: Limits, ask_to_stop: Callable[[], object] = lambda: None) -> bool:
    """False if the job overran and was left behind. It then still owns its solver, which must not be touched."""
    failures: list[BaseException] = []
    ended = threading.Event()

    def work() -> None:
        try:
            job()
        except BaseException as failure:
            failures.append(failure)
        finally:
            ended.set()

    thread = GuardedThread(target=copy_context().run, args=(work,), name="locant-solver", daemon=True)
    thread.start()
    give_up = float("inf")
    try:
        while not ended.wait(0.05):
            if limits.expired():
                ask_to_stop()
                give_up = min(give_up, time.monotonic() + GRACE_SECONDS)
                if time.monotonic() > give_up:
                    return False
    finally:
        if not ended.is_set():
            thread.is_left_behind = True
    thread.join()
    if failures:
        raise failures[0]
    return True


def in_time(job: Callable[[], T], limits: Limits) -> T:
    """For a step that has no partial result. Raises `OutOfTime` if it overran and was left behind."""
    results: list[T] = []
    if not run_guarded(lambda: results.append(job()), limits):
        raise OutOfTime
    return results[0]


@atexit.register
def _wait_for_solvers() -> None:
    """Python aborts if a solver's thread calls back into it while it shuts down."""
    give_up = time.monotonic() + _SECONDS_AT_EXIT
    for thread in threading.enumerate():
        if isinstance(thread, GuardedThread):
            thread.join(max(give_up - time.monotonic(), 0.0))


def solver_still_running() -> bool:
    return any(isinstance(thread, GuardedThread) for thread in threading.enumerate())
