"""Runs a solver's command on an MPS file, and leaves neither a process nor a file behind."""

import contextlib
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from locant.backends.files import write_lines
from locant.backends.mps import mps_lines
from locant.backends.session import SolverFailure
from locant.compiler.program import Program
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits
from locant.runtime.threads import stop_if_left_behind

MODEL = "model.mps"


@dataclass(frozen=True)
class Transcript:
    log: str
    exit_status: int
    was_stopped: bool

    def failure(self, solver: str) -> SolverFailure:
        last_words = " ".join(" ".join(self.log.strip().splitlines()[-3:]).split())
        return SolverFailure(f"{solver} gave up, with exit status {self.exit_status}: {last_words or 'no message'}")


@contextlib.contextmanager
def folder_with(program: Program, limits: Limits, solver: str) -> Iterator[Path]:
    """A temporary folder that holds the program as `MODEL`."""

    def lines() -> Iterator[str]:
        for count, line in enumerate(mps_lines(program, "")):
            if count % 10_000 == 0:
                stop_if_left_behind()
            yield line

    try:
        with tempfile.TemporaryDirectory(prefix="locant-", ignore_cleanup_errors=True) as folder:
            in_time(lambda: write_lines(Path(folder) / MODEL, lines()), limits)
            yield Path(folder)
    except OSError as error:
        raise SolverFailure(f"{solver} could not be run: {error}") from error


def run_command(command: list[str], folder: Path, limits: Limits, grace: float) -> Transcript:
    """At the deadline the command gets Ctrl-C, and is killed `grace` seconds later.

    It runs inside the folder, so that no path, with whatever characters, has to pass through its parser. It writes to
    a pipe, so that it ends at its next output even if Locant is killed.
    """
    lines: list[bytes] = []
    with subprocess.Popen(
        command, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        reader = threading.Thread(target=lines.extend, args=(process.stdout,), daemon=True)
        try:
            reader.start()
            if not (has_ended := _ends(reader, limits)) and os.name == "posix":
                process.send_signal(signal.SIGINT)
            if has_ended or _ends(reader, Limits(deadline=time.monotonic() + grace)):
                process.wait()
        finally:
            process.kill()
            reader.join(1.0)
    # A terminal sends its Ctrl-C to the command as well.
    was_stopped = limits.expired() or process.returncode == -signal.SIGINT
    return Transcript(b"".join(lines).decode(errors="replace"), process.returncode, was_stopped)


def _ends(reader: threading.Thread, limits: Limits) -> bool:
    while reader.is_alive() and not limits.expired():
        stop_if_left_behind()
        reader.join(min(0.05, limits.remaining()))
    return not reader.is_alive()


def printed_bound(text: str, digits: int) -> float:
    """The least that a number can be, which was printed to so many significant digits."""
    printed = Decimal(text)
    return float(printed - Decimal(5).scaleb(printed.adjusted() - digits)) if printed else 0.0
