"""An objective such as log(sum(…)) / a, whose outer functions keep or reverse order: optimise what is inside."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.arithmetic import apply
from locant.evaluator.task import Task
from locant.lang.model import Objective
from locant.lang.nodes import Op
from locant.runtime.limits import Limits

_NEEDS_A_SIGN = ("sqrt", "log", "^")


def _direction(function: str, constant: float, is_first: bool) -> float:
    """1 if the function rises with its open operand, -1 if it falls, else 0. That operand may be the first."""
    if function in ("sqrt", "log", "exp", "+") or (function == "-" and is_first):
        return 1.0
    if function in ("negate", "-"):
        return -1.0
    is_root = function == "^" and is_first and constant != round(constant)
    return float(np.sign(constant)) if function == "*" or (function == "/" and is_first) or is_root else 0.0


def monotone_route(solve: Solve, task: Task) -> Route | None:
    evaluate, decided = task.evaluator({}), {slot.decision for slot in task.instance.slots if slot not in task.fixed}
    node, sign, ceilings = task.objective.value, task.objective.sign, list(task.limits)
    outer: list[Callable[[float], float]] = []
    is_curved = False
    while node.op in (Op.APPLY, Op.IF):
        is_open = [bool(arg.decisions & decided) for arg in node.args]
        if node.op is Op.IF and not is_open[0]:
            node = node.args[1 if evaluate.number(node.args[0]) else 2]
            continue
        if node.op is Op.IF or sum(is_open) != 1:
            break
        constant = evaluate.number(node.args[is_open[0]]) if len(node.args) > 1 else 0.0
        if not math.isfinite(constant) or not (direction := _direction(node.data, constant, is_open[0])):
            break
        outer.append(_with_constant(node.data, constant if len(node.args) > 1 else None, is_open[0]))
        function, node, sign = node.data, node.args[not is_open[0]], sign * direction
        is_curved |= function in (*_NEEDS_A_SIGN, "exp")
        if function in _NEEDS_A_SIGN:
            ceilings.append((Objective("maximize", node, node.span), 0.0))
    if not is_curved:
        return None
    objective = Objective("minimize" if sign > 0 else "maximize", node, task.objective.span)
    inner = replace(task, objectives=(objective,), limits=tuple(ceilings))

    def as_cost(inner_cost: float) -> float:
        value = sign * inner_cost
        for function in reversed(outer):
            value = function(value)
        return task.objective.sign * value

    def run(limits: Limits) -> Outcome:
        found = solve(inner, limits.inner(gap=limits.gap / 1000))
        if found.plan is None:
            return Outcome(cost=found.cost if as_cost(found.cost) == -math.inf else math.inf, bound=found.bound)
        cost, bound = task.cost(found.plan), as_cost(found.bound)
        outcome = Outcome(bound=cost if found.bound >= found.cost else -math.inf if math.isnan(bound) else bound)
        outcome.offer(replace(found, cost=cost))
        return outcome

    # An infinitely bad value inside is infeasible there, so it must not be finite outside, as exp(-inf) is.
    is_safe = not math.isfinite(as_cost(math.inf))
    return Route("search", "the expression inside the objective's monotone functions", run) if is_safe else None


def _with_constant(function: str, constant: float | None, is_first: bool) -> Callable[[float], float]:
    def applied(value: float) -> float:
        operands = [value] if constant is None else [value, constant] if is_first else [constant, value]
        return float(apply(function, *(np.array([operand]) for operand in operands))[0])

    return applied
