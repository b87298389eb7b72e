"""A tiny model, and data that acts when a worker receives it."""

import os
import signal
import time
from pathlib import Path

import psutil

# The best two depots are 01 and 05, at a cost of 11. Three cost 7.
COLUMNS = {
    "id": ["01", "02", "03", "04", "05", "06"],
    "name": ["Łódź", "Bree", "Cley", "Deal", "=Eye()", "Frome"],
    "x": [0, 1, 3, 10, 12, 13],
    "y": [0] * 6,
    "demand": [10, 2, 1, 2, 8, 2],
}
INPUTS = Path(__file__).parents[1] / "released" / "inputs"
FILES = {name: (INPUTS / name).read_text("utf-8") for name in ("towns.csv", "costs.loc", "median.loc")}
TOWNS = FILES["towns.csv"]


class Towns:
    """Arrives as `COLUMNS`, after noting the process in `log`, and misbehaving on its first `times` arrivals."""

    def __init__(self, log, act="", times=0):
        self.arguments = str(Path(log).absolute()), act, times

    def __reduce__(self):
        return _arrive, self.arguments


def _arrive(log, act, times):
    pools = [os.environ[f"{pool}_NUM_THREADS"] for pool in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")]
    with open(log, "a") as file:
        print(os.getpid(), os.getppid(), *pools, file=file)
    if len(arrivals(log)) <= times:
        if act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if act == "wait":
            time.sleep(600)
        if act == "spin":
            sum(range(10**13))  # never lets go of the interpreter's lock, like some solvers
    return COLUMNS


def arrivals(log):
    """The process, its parent, and its thread limits."""
    return [list(map(int, line.split())) for line in Path(log).read_text().splitlines()] if os.path.exists(log) else []


def eventually(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("this never happened")


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
