"""Runs a solver on a thread of its own, so that a deadline or Ctrl-C holds even where the solver does not look."""

import threading
import time
from collections.abc import Callable

from locant.backends.watch import Watch

GRACE_SECONDS = 1.0
_THREAD_NAME = "locant-solver"


def run_guarded(job: Callable[[], object], watch: Watch, ask_to_stop: Callable[[], object] = lambda: None) -> bool:
    """False if the job overran and was left behind. It then still owns its solver, which must not be touched."""
    failures: list[BaseException] = []

    def work() -> None:
        try:
            job()
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=work, name=_THREAD_NAME, daemon=True)
    thread.start()
    give_up = float("inf")
    while thread.is_alive():
        thread.join(0.05)
        if watch.expired() and thread.is_alive():
            ask_to_stop()
            give_up = min(give_up, time.monotonic() + GRACE_SECONDS)
            if time.monotonic() > give_up:
                return False
    if failures:
        raise failures[0]
    return True


def solver_still_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
