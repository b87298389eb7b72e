"""Starts the timed subprocesses, one at a time and single-threaded."""

import json
import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from records import Job, Run, allowance, failure
from worker import megabytes

LOCANT = str(Path(sysconfig.get_path("scripts")) / "locant")
_POOLS = "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMEXPR_NUM", "RAYON_NUM", "POLARS_MAX", "VECLIB_MAXIMUM"


def timed(job: Job) -> Run:
    (run,) = timed_together([job])
    return run


def timed_together(jobs: Sequence[Job]) -> Iterator[Run]:
    """Jobs of one contender share a worker. If it dies, a new one takes the rest."""
    done = 0
    while done < len(jobs):
        for run in _one_worker(jobs[done:]):
            done += 1
            yield run


def command(arguments: Sequence[str], limit: float) -> tuple[Run, str]:
    """A whole process from start to exit, with its standard output."""
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        with _started(arguments, log) as process:
            killer = threading.Timer(allowance(limit), os.kill, (process.pid, signal.SIGKILL))
            killer.daemon = True
            killer.start()
            try:
                output = process.stdout.read()
            finally:
                killer.cancel()
            peak = _reap(process)
            seconds = time.perf_counter() - start
        if seconds >= allowance(limit):
            return Run("killed", seconds, limit, megabytes=peak), ""
        if process.returncode:
            return _crash(process, log), output
        return Run("done", seconds, limit, megabytes=peak), output


def _one_worker(jobs: Sequence[Job]) -> Iterator[Run]:
    request = {"launched": time.time(), "jobs": [asdict(job) for job in jobs]}
    arguments = [sys.executable, str(Path(__file__).resolve().with_name("worker.py"))]
    with tempfile.TemporaryFile("w+") as log, _started(arguments, log) as process:
        process.stdin.write(json.dumps(request))
        process.stdin.close()
        done, if_killed = 0, None
        for line in process.stdout:
            answer = json.loads(line)
            if not (if_killed := answer.get("if_killed")):
                done += 1
                yield Run(**answer)
        peak = _reap(process)
        if done == len(jobs) or (done and process.returncode == 0):
            return
        if process.returncode != -signal.SIGALRM:
            yield _crash(process, log)
        elif if_killed:
            limit = jobs[done].limit
            yield Run("killed", allowance(limit), limit, megabytes=peak, **if_killed)
        else:
            yield failure("the warm-up overran")


@contextmanager
def _started(arguments: Sequence[str], log: IO[str]) -> Iterator[Any]:
    environment = os.environ | {f"{pool}_THREADS": "1" for pool in _POOLS}
    # Compiling the sources anew in each process is no part of either side's time.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    pipe = subprocess.PIPE
    with subprocess.Popen(arguments, stdin=pipe, stdout=pipe, stderr=log, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def _reap(process: subprocess.Popen[str]) -> float:
    """Waits for the exit, and returns the peak memory."""
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return megabytes(usage)


def _crash(process: subprocess.Popen[str], log: IO[str]) -> Run:
    log.seek(0)
    return failure(f"exit status {process.returncode}: {log.read()[-600:].strip()}")
