"""GLPK's command, glpsol.

It takes only whole seconds, counts them anew for each phase, and dies of Ctrl-C. So it saves each better plan as it
finds it, and is simply ended when the time is up. Its presolvers are off: they drop a row that binds by less than 1e-3.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from locant.backends.external.process import MODEL, folder_with, printed_bound, run_command
from locant.backends.external.rays import has_improving_ray
from locant.backends.external.session import ExternalSession, solver_gap
from locant.backends.session import Answer
from locant.compiler.program import Program
from locant.data.ragged import Array
from locant.runtime.limits import Limits

_PRUNING = 1e-7
"""GLPK drops a branch that can better its plan by no more than this share. glpsol has no option for it."""
_NUMBER = r"-?\d\.\d+e[-+]\d+"
_RELAXATION = re.compile(rf"obj = +({_NUMBER}) .*\nOPTIMAL LP SOLUTION FOUND")
_SEARCH = re.compile(rf"^\+ *\d+: .* >= +({_NUMBER}) ", re.MULTILINE)
_INFEASIBLE = re.compile("HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION")
_UNBOUNDED = re.compile("HAS (UNBOUNDED (PRIMAL )?|NO DUAL FEASIBLE )SOLUTION")


class GlpkSession(ExternalSession):
    def __init__(self, program: Program) -> None:
        super().__init__(program, "glpk")

    def _optimize(self, program: Program, limits: Limits) -> Answer:
        if not (is_faint := _is_faint(program)).any():
            return self._solve_to_gap(program, limits)
        if has_improving_ray(program, self._run_glpsol, limits):
            return Answer("unbounded")
        answer = self._solve_to_gap(program, limits)
        if answer.x is None:
            return answer if answer.status != "stopped" else Answer("stopped")
        cheapest = np.where(program.cost > 0, program.lower, program.upper)
        bound = answer.bound - float(program.cost[is_faint] @ (answer.x - cheapest)[is_faint])
        return Answer(
            answer.status if limits.settled(program.value(answer.x), bound) else "stopped", answer.x, bound=bound
        )

    def _solve_to_gap(self, program: Program, limits: Limits) -> Answer:
        first = self._run_glpsol(program, limits)
        if first.status != "optimal" or limits.settled(first.value, first.bound):
            return first
        # The gap asked for is finer than the pruning. That is a share of the objective, so move the optimum to zero.
        second = self._run_glpsol(replace(program, offset=-first.value), limits.inner(gap=0.0))
        x = second.x if second.value < 0 else first.x
        if second.status != "optimal":
            return Answer("stopped", x, bound=first.bound)
        return Answer("optimal", x, bound=first.value + second.bound)

    def _run_glpsol(self, program: Program, limits: Limits) -> Answer:
        command = ["glpsol", "--freemps", MODEL, "--nopresol", "--nointopt", "--mipgap", repr(solver_gap(limits))]
        with folder_with(program, limits, self._name) as folder:
            run = run_command([*command, "--save", "plan*", "--write", "last"], folder, limits, grace=0.0)
            plans = sorted(folder.glob("plan*"), key=lambda path: -int(path.name.removeprefix("plan")))
            points = (_point(path, len(program.cost)) for path in [folder / "last", *plans])
            x, is_optimal = next(filter(None, points), (None, False))
        if _INFEASIBLE.search(run.log):
            return Answer("infeasible")
        if _UNBOUNDED.search(run.log):
            return Answer("unbounded")
        value = math.inf if x is None else program.value(x)
        if is_optimal and not program.integer.any():
            return Answer("optimal", x, value, value)
        pruned = value - _PRUNING * abs(value) if x is not None else value
        if is_optimal:
            return Answer("optimal", x, value, pruned)
        printed = _RELAXATION.findall(run.log) + _SEARCH.findall(run.log)
        bound = min(pruned, printed_bound(printed[-1], 10)) if printed else -math.inf
        if x is not None and "GAP TOLERANCE REACHED" in run.log:
            return Answer("optimal", x, value, min(pruned, max(bound, value - solver_gap(limits) * abs(value))))
        if run.was_stopped:
            return Answer("stopped", x, value, bound)
        raise run.failure(self._name)


def _is_faint(program: Program) -> Array:
    """The costs that GLPK may not see beside the largest. The bound gives up all that they could save."""
    sizes = np.abs(program.cost) * (program.lower < program.upper)
    return (sizes > 0) & (sizes < 1e-9 * sizes.max())


def _point(path: Path, width: int) -> tuple[Array, bool] | None:
    """From a whole file with a feasible point, in GLPK's own format of 15 digits. Also whether it is optimal."""
    lines = path.read_text().splitlines() if path.exists() else []
    if lines[-1:] != ["e o f"]:
        return None
    _, kind, _, _, *states, _ = next(line for line in lines if line.startswith("s ")).split()
    if states[0] not in "of":
        return None
    values = [line.split()[2 if kind == "mip" else 3] for line in lines if line.startswith("j ")]
    return np.array(values[:width], dtype=np.float64), states in (["o"], ["f", "f"])
