"""CBC's command. Its text solution has eight digits, so that gives only the status, and the binary one the point."""

import math
import re
from pathlib import Path

import numpy as np

from locant.backends.external.process import MODEL, folder_with, printed_bound, run_command
from locant.backends.external.rays import has_improving_ray
from locant.backends.external.session import ExternalSession, solver_gap
from locant.backends.session import Answer
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.limits import Limits

_GRACE_SECONDS = 2.0
"""After its search CBC solves one more linear program, and only then writes its plan."""
_BOUND = re.compile(r"^Cbc0005I Partial search .*\(best possible (-?[\d.]+(?:e[-+]\d+)?)\)", re.MULTILINE)


class CbcSession(ExternalSession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "cbc")

    def _optimize(self, program: Program, limits: Limits) -> Answer:
        # CBC calls some unbounded programs infeasible, and others optimal at about 1e10.
        if has_improving_ray(program, self._run_cbc, limits):
            return Answer("unbounded")
        return self._run_cbc(program, limits)

    def _run_cbc(self, program: Program, limits: Limits) -> Answer:
        with folder_with(program, limits, self._name) as folder:
            options = ["-ratioGap", repr(solver_gap(limits)), "-increment", "1e-9"]
            if math.isfinite(seconds := limits.remaining()):
                options += ["-timeMode", "elapsed", "-seconds", repr(seconds)]
            outputs = ["-solution", "status", "-saveSolution", "point"]
            run = run_command(["cbc", MODEL, *options, "-solve", *outputs], folder, limits, _GRACE_SECONDS)
            ending = _contents(folder / "status").partition(b"\n")[0].decode()
            x = _point(_contents(folder / "point"), len(program.cost))
        has_integers = program.integer.any()
        if ending.startswith("Stopped on") and has_integers:
            # The last such line is the whole search's. Any others come from heuristics.
            bounds = _BOUND.findall(run.log)
            bound = printed_bound(bounds[-1], 8) if bounds else -math.inf
            return Answer("stopped", None if "no integer solution" in ending else x, bound=bound)
        if run.was_stopped or ending.startswith("Stopped on"):
            # CBC takes a step that was cut short for one that found nothing, so it has proved nothing.
            return Answer("stopped", x if ending.startswith("Optimal") else None)
        if ending.startswith("Optimal") and x is not None:
            # It prints no bound then. Its gap is a share of the value or of the bound, whichever is larger.
            value, gap = program.value(x), solver_gap(limits) if has_integers else 0.0
            return Answer("optimal", x, bound=value - gap / (1 - gap) * abs(value))
        # It writes no file if the bounds alone show that there is no point.
        if ending.startswith(("Infeasible", "Integer infeasible")) or "\nProblem is infeasible" in run.log:
            return Answer("infeasible")
        if ending.startswith("Unbounded"):
            return Answer("unbounded")
        raise run.failure(self._name)


def _contents(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _point(data: bytes, width: int) -> Array | None:
    """After two counts come doubles: the objective, the rows' values and duals, then the columns' of both."""
    if len(data) < 8:
        return None
    rows, columns = np.frombuffer(data, np.int32, 2).tolist()
    if columns != width or len(data) != 16 * (1 + rows + columns):
        return None
    return np.frombuffer(data, np.float64, columns, 16 * (1 + rows))
