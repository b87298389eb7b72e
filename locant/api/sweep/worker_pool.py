"""A machine's worker processes, which all hold the same payload.

They are plain subprocesses: `multiprocessing` would import the user's script again, or fork a solver's threads. They
serve on Dask too, where a crash then spares the Dask worker, and no thread limit touches its other tasks.
"""

import os
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from queue import Empty
from typing import Any

from locant.api.sweep.worker import listen, send

PAUSE_SECONDS = 0.1
_START = "import sys; sys.path[:] = sys.argv[1:]; from locant.api.sweep.worker import serve; serve()"
_POOLS = "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM", "POLARS_MAX"


class _Process:
    def __init__(self, threads: int) -> None:
        # In a session of its own it misses the terminal's Ctrl-C, which is the sweep's to handle.
        process: Any = subprocess.Popen(
            [sys.executable, "-c", _START, *(os.path.abspath(folder) for folder in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {f"{pool}_THREADS": str(threads) for pool in _POOLS},
            start_new_session=True,
        )
        self._process, self._replies = process, listen(process.stdout)
        self.end = weakref.finalize(self, _end, process)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def tell(self, message: Any) -> None:
        # If it has died, the reply says so.
        with suppress(OSError):
            send(self._process.stdin, message)

    def reply(self, is_abandoned: Callable[[], bool]) -> dict[str, Any]:
        while not is_abandoned():
            with suppress(Empty):
                result, is_spent = self._replies.get(timeout=PAUSE_SECONDS) or (None, True)
                if is_spent:
                    self.end()
                return result or {"lost": _cause(self._process.returncode)}
        self.end()
        return {"lost": "it was stopped"}


def _end(process: Any) -> None:
    # Its group includes any solver that runs as a program of its own.
    with suppress(OSError):
        if sys.platform != "win32" and process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
    with suppress(OSError):
        process.stdin.close()


def _cause(status: int) -> str:
    return f"its process ended with {f'status {status}' if status >= 0 else f'signal {-status}'}"


class WorkerPool:
    """Starts processes as runs need them. They end with it."""

    def __init__(self, payload: bytes) -> None:
        self._payload = payload
        self._idle: list[_Process] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._payload,)

    def run(self, own: Mapping[str, bytes], threads: int, is_abandoned: Callable[[], bool]) -> dict[str, Any]:
        """The run's result, or else why it was `"lost"`."""
        process = self._process(threads)
        process.tell((own, threads))
        result = process.reply(is_abandoned)
        if process.is_alive:
            self._idle.append(process)
        return result

    def _process(self, threads: int) -> _Process:
        with suppress(IndexError):
            while not (process := self._idle.pop()).is_alive:
                process.end()
            return process
        process = _Process(threads)
        process.tell(self._payload)
        return process

    def close(self) -> None:
        while self._idle:
            self._idle.pop().end()
