"""Runs a solver that is a Python package, on a thread that a deadline can leave behind."""

import contextlib
import ctypes
import signal
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterator

from locant.backends.external.session import ExternalSession
from locant.backends.session import Answer, SolverFailure
from locant.compiler.program import Program
from locant.runtime.guard import run_guarded
from locant.runtime.limits import Limits


class Brake:
    """Lets another thread stop a solver while it runs, and never once it is freed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stop: Callable[[], object] | None = None

    @contextlib.contextmanager
    def on(self, stop: Callable[[], object]) -> Iterator[None]:
        self._stop = stop
        try:
            yield
        finally:
            with self._lock:
                self._stop = None

    def pull(self) -> None:
        with self._lock:
            if self._stop is not None:
                self._stop()


@contextlib.contextmanager
def ctrl_c_kept() -> Iterator[None]:
    """CPLEX and Xpress replace the handler of Ctrl-C while they solve. This puts it back as soon as they have."""
    # The module `signal` neither sees such a change, nor works off the main thread.
    handler = ctypes.c_void_p
    get_handler = ctypes.PYFUNCTYPE(handler, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    set_handler = ctypes.PYFUNCTYPE(handler, ctypes.c_int, handler)(("PyOS_setsig", ctypes.pythonapi))
    ours, ended = get_handler(signal.SIGINT), threading.Event()

    def put_back() -> None:
        pause = 1e-4
        while not ended.wait(pause):
            if get_handler(signal.SIGINT) != ours:
                set_handler(signal.SIGINT, ours)
                return
            pause = min(2 * pause, 0.05)

    (keeper := threading.Thread(target=put_back, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        keeper.join()


class LibrarySession(ExternalSession):
    def _optimize(self, program: Program, limits: Limits) -> Answer:
        answers: list[Answer] = []
        brake = Brake()
        try:
            has_ended = run_guarded(lambda: answers.append(self._call(program, limits, brake)), limits, brake.pull)
        except (SolverFailure, MemoryError):
            raise
        except Exception as error:  # each solver's package has errors of its own
            raise SolverFailure(self._explained(error, program)) from error
        return answers[0] if has_ended else Answer("stopped")

    def _explained(self, error: Exception, program: Program) -> str:
        if not self._is_size_limit(error):
            return f"{self._name} gave up: {' '.join(str(error).split()) or type(error).__name__}"
        size = program.size()
        return (
            f"the program is past the size limit of this licence of {self._name} (variables: {size['variables']:,}, "
            f"rows: {size['rows']:,}). Use a full licence, or the solver highs."
        )

    def _gave_up(self, ending: object) -> SolverFailure:
        return SolverFailure(f"{self._name} gave up, with the status {ending}")

    def _is_size_limit(self, error: Exception) -> bool:
        return False

    @abstractmethod
    def _call(self, program: Program, limits: Limits, brake: Brake) -> Answer:
        """As `_optimize`, on the solver's thread."""
