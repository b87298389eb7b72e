"""The subprocess that times jobs: JSON jobs on standard input, JSON lines on standard output.

It warms up on a tiny instance first. Locant loads some code only for larger instances, so a run that still imported
or compiled something is made again. A run of under two seconds is made three times, and the median is kept.
Each run starts from the files.
"""

import gc
import json
import os
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib import import_module
from typing import Any

from records import Job, Run, allowance, failure

Contender = Callable[[Job], tuple[Run, Any]]
WARM_UP_LIMIT = 60.0
SHORT = 2.0
# Past this, loading code is a small share of the time, and not worth a second run.
LONG = 30.0


def megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _is_busy() -> bool:
    """A solver left behind at its limit would take time from whatever runs next."""
    return "locant" in sys.modules and sys.modules["locant"].solver_still_running()


def _code_loaded() -> int:
    """A count of modules and of compiled loops."""
    kernels = getattr(sys.modules.get("locant.runtime.jit.runner"), "KERNELS", {})
    return len(sys.modules) + sum(len(kernel.compiled) for kernel in kernels.values())


def _once(contender: Contender, job: Job) -> tuple[Run, bool]:
    """Also says whether the run loaded code."""
    gc.collect()
    before = _code_loaded()
    # The default action of SIGALRM ends the process even inside a solver's own code.
    signal.setitimer(signal.ITIMER_REAL, allowance(job.limit))
    start = time.perf_counter()
    # Holding on to the model keeps the cost of freeing it off the clock.
    run, _model = contender(job)
    run.seconds, run.limit = time.perf_counter() - start, job.limit
    signal.setitimer(signal.ITIMER_REAL, 0)
    return run, _code_loaded() > before


def _timed(contender: Contender, job: Job) -> Run:
    run, loaded = _once(contender, job)
    if loaded and run.finished and run.seconds < LONG:
        run, _ = _once(contender, job)
    if job.repeat and run.finished and run.seconds < SHORT:
        runs = [run, *(_once(contender, job)[0] for _ in range(2))]
        run = sorted(runs, key=lambda each: each.seconds)[1]
    return run


def main() -> None:
    # Solvers print to standard output, so the answers get a descriptor of their own.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    request = json.load(sys.stdin)
    jobs = [Job(**job) for job in request["jobs"]]
    signal.setitimer(signal.ITIMER_REAL, WARM_UP_LIMIT)
    module, name = jobs[0].contender.split(".")
    contender = getattr(import_module(module), name)
    startup = time.time() - request["launched"]
    for number, job in enumerate(jobs):
        try:
            if number == 0:
                _once(contender, replace(job, given=job.tiny, limit=WARM_UP_LIMIT))
            # What the parent reports if this process is killed before it answers.
            print(json.dumps({"if_killed": {"startup": startup}}), file=answers)
            run = _timed(contender, job)
        except Exception as error:
            signal.setitimer(signal.ITIMER_REAL, 0)
            traceback.print_exc()
            run = failure(f"{type(error).__name__}: {error}")
        run.startup, run.megabytes = startup, megabytes(resource.getrusage(resource.RUSAGE_SELF))
        print(json.dumps(asdict(run)), file=answers)
        if _is_busy():
            break
    # Freeing a large model takes seconds that nobody needs to wait for.
    os._exit(0)


if __name__ == "__main__":
    main()
