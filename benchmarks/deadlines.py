"""How soon `locant solve` ends after its time limit or Ctrl-C, on models that are far too large for the time."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from bench import Bench
from cases import Case
from processes import LOCANT
from report import figure

LIMIT = 2.0
ALLOWED = 1.1 * LIMIT + 3
_GRID = {"cells": "grid20"}, {"budget": 35, "reach": "sqrt(5)"}
_COVER = {"p": 10, "reach": 0.1}
_MASTS = {"masts_wanted": 70, "mast_reach": 0.05, "drones_wanted": 0, "drone_reach": 0.01}
_ONE_PROGRAM = "auto", "compact", "cuts", "heuristic"
CASES = [
    (Case("median", "p_median", {"towns": "towns3000"}, {"p": 100}), _ONE_PROGRAM),
    (Case("small_median", "p_median", {"towns": "towns700"}, {"p": 100}), ("compact", "cuts")),
    (Case("center", "p_center_network", {"roads": "roads900"}, {"p": 5}), _ONE_PROGRAM),
    (Case("multitype", "multitype_cover", {"buildings": "towns10000"}, _MASTS), ("auto", "compact", "heuristic")),
    (Case("fair", "fair_cover", {"towns": "towns400"}, _COVER), _ONE_PROGRAM),
    (Case("regret", "market_regret", *_GRID), ("auto", "cuts", "heuristic")),
    (Case("stackelberg", "market_stackelberg", *_GRID), ("auto", "cuts", "heuristic")),
    (Case("centroid", "centroid", {"towns": "square300"}, {"p": 10, "r": 10}), ("auto", "cuts", "heuristic")),
    (
        Case("fortification", "fortification", {"cities": "cities150", "depots": "depots60"}, {"q": 12, "r": 12}),
        ("auto", "cuts", "heuristic"),
    ),
    (
        Case(
            "controversial",
            "controversial",
            {"candidates": "candidates10000", "existing": "existing10000"},
            {"budget": 2500, "norm": "euclidean"},
        ),
        ("auto", "duality", "cuts", "heuristic"),
    ),
    (Case("planar", "planar_cover", {"towns": "towns2000"}, _COVER), (*_ONE_PROGRAM, "candidates")),
    (Case("linked", "linked_cover", {"towns": "towns800"}, _COVER | {"range": 0.2, "shape": "cycle"}), _ONE_PROGRAM),
    (Case("ordered", "ordered_median", {"towns": "towns650"}, {"p": 50}), ("auto", "compact", "columns", "heuristic")),
]


class Ending(NamedTuple):
    status: str
    seconds: float
    processor_seconds: float
    leftovers: list[str]


def deadlines(cases: Sequence[tuple[Case, Sequence[str]]], bench: Bench) -> None:
    report = bench.report
    report.paragraph(f"Whole commands, stopped after {LIMIT:g} s. Each must end within {ALLOWED:g} s.")
    report.table("Case", "Method", "Stopped by", "Status", "s", "CPU s")
    for case, methods in cases:
        command = [LOCANT, "solve", case.path, "--json"]
        command += [f"--data={name}={bench.instances.generated(file)}" for name, file in case.files.items()]
        command += [f"--set={name}={value}" for name, value in case.settings.items()]
        for method, is_ctrl_c in [*((method, False) for method in methods), ("auto", True)]:
            ending = stopped([*command, f"--method={method}"], is_ctrl_c)
            cause, seconds = "Ctrl-C" if is_ctrl_c else "the limit", (ending.seconds, ending.processor_seconds)
            report.row(case.name, method, cause, ending.status, *map(figure, seconds))
            faults = [f"left {thing}" for thing in ending.leftovers] + ["overran"] * (ending.seconds > ALLOWED)
            if ending.status not in ("optimal", "feasible", "unknown"):
                faults.append(ending.status)
            if faults:
                report.fault(f"{case.name}, {method}, {cause}", "; ".join(faults))


def stopped(command: list[str], is_ctrl_c: bool) -> Ending:
    """The command has a process group and a temporary folder of its own, so that what it leaves behind shows."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as output:
        start, before = time.perf_counter(), sum(os.times()[2:4])
        process = subprocess.Popen(
            command if is_ctrl_c else [*command, f"--time-limit={LIMIT}"],
            stdout=output,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"TMPDIR": scratch},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        try:
            with suppress(subprocess.TimeoutExpired):
                process.wait(LIMIT)
            if is_ctrl_c:
                process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(2 * ALLOWED)
        finally:
            seconds, leftovers = time.perf_counter() - start, os.listdir(scratch)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
                leftovers.append("a process")
            process.wait()
        output.seek(0)
        result = json.loads(output.read() or '{"status": "no result"}')
    status = result["diagnostics"][0]["message"] if result["status"] == "error" else result["status"]
    return Ending(status, seconds, sum(os.times()[2:4]) - before, leftovers)
