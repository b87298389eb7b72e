"""CBC's command. Its text solution has eight digits, so that gives only the status, and the binary one the point."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from locant.backends.external.process import MODEL, folder_with, printed_bound, run_command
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
        # CBC calls some unbounded programs infeasible, and others optimal at about 1e10. So ask for a ray first.
        if (program.cost[program.upper == np.inf] < 0).any() or (program.cost[program.lower == -np.inf] > 0).any():
            directions = _recession_cone(program)
            steepest = self._run_cbc(directions, limits)
            if steepest.x is None:
                return Answer("stopped")
            if _is_improving_ray(directions, steepest.x):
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
            value = program.value(x)
            return Answer("optimal", x, bound=limits.cutoff(value) if has_integers else value)
        # It writes no file if the bounds alone show that there is no point.
        if ending.startswith(("Infeasible", "Integer infeasible")) or "\nProblem is infeasible" in run.log:
            return Answer("infeasible")
        if ending.startswith("Unbounded"):
            return Answer("unbounded")
        raise run.failure(self._name)


def _recession_cone(program: Program) -> Program:
    """The directions that no row or bound stops, cut to a unit box."""

    def at_zero(sides: Array) -> Array:
        return np.where(np.isfinite(sides), 0.0, sides)

    rows = [replace(block, lower=at_zero(block.lower), upper=at_zero(block.upper)) for block in program.rows]
    lower, upper = (np.sign(at_zero(sides)) for sides in (program.lower, program.upper))
    return Program(program.cost, lower, upper, np.zeros_like(program.integer), rows)


def _is_improving_ray(cone: Program, direction: Array) -> bool:
    """Checked to rounding, since a slope within the solver's tolerance still meets its row far out."""
    ray = np.clip(np.where(np.abs(direction) < 1e-12, 0.0, direction), cone.lower, cone.upper)
    improves = cone.cost @ ray < -1e-9 * (np.abs(cone.cost) @ np.abs(ray))
    return bool(improves) and not any(rows.broken(ray).any() for rows in cone.rows)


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
