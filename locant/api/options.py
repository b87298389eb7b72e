"""Checks a solve's options, and turns Ctrl-C into a request to stop."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real

from locant.backends.session import SolverFailure
from locant.backends.sessions import THROUGH_LINOPY, is_installed
from locant.engines.route import METHODS
from locant.lang.diagnostics import LocantError, UsageError, suggest
from locant.runtime.cores import cores, using
from locant.runtime.limits import Limits

_MOST_CORES_UNASKED = 4


def check_method(method: str) -> None:
    if method not in METHODS:
        raise UsageError(f"unknown method `{method}`", help=suggest(str(method), METHODS, "methods"))


def _check_solver(solver: str) -> None:
    if solver not in ("auto", "highs", "scip") and not is_installed(solver.removeprefix(THROUGH_LINOPY)):
        import linopy

        usable = [THROUGH_LINOPY + name if name in ("highs", "scip") else name for name in linopy.available_solvers]
        raise UsageError(
            f"the solver `{solver}` is unknown or not installed",
            help=suggest(solver, ["highs", "scip", *usable], "solvers"),
        )


def limits_for(
    solver: str = "auto", gap: float = 1e-4, time_limit: float | None = None, threads: int | None = 1, seed: int = 0
) -> Limits:
    _check_solver(solver := str(solver).lower())
    if not isinstance(gap, Real) or not 0 <= gap < 1:
        raise UsageError(f"the gap is a share from 0 to below 1, not {gap}", help="for 1%, give 0.01")
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise UsageError(f"the time limit is a positive number of seconds, not {time_limit}")
    if threads is not None and (not isinstance(threads, Integral) or threads < 1):
        raise UsageError(f"the number of threads is a whole number from 1 up, not {threads}")
    if not isinstance(seed, Integral) or seed < 0:
        raise UsageError(f"the seed is a whole number from 0 up, not {seed}")
    deadline = math.inf if time_limit is None else time.monotonic() + float(time_limit)
    usable = min(int(threads or _MOST_CORES_UNASKED), cores())
    return Limits(float(gap), int(seed), usable if threads else 1, solver, deadline, usable)


@contextmanager
def running(limits: Limits) -> Iterator[None]:
    """The first Ctrl-C asks for the best plan so far, and the second gives up."""

    def stop(number: int, frame: object) -> None:
        if limits.interrupt.is_set():
            raise KeyboardInterrupt
        limits.interrupt.set()

    is_ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if is_ours:
        signal.signal(signal.SIGINT, stop)
    try:
        with using(limits.cores):
            yield
    except SolverFailure as failure:
        raise LocantError(str(failure)) from None
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def all_or_nothing(limits: Limits) -> Iterator[None]:
    """For work that is worthless if cut short: Ctrl-C stops the solver in good order, and is then raised."""
    with running(limits):
        try:
            yield
        finally:
            if limits.interrupt.is_set():
                raise KeyboardInterrupt from None
