"""An objective such as log(sum(…)) / a, whose outer functions keep or reverse order: optimise what is inside."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from locant.engines.family import Match
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.arithmetic import apply
from locant.evaluator.task import Task
from locant.lang.model import Objective
from locant.lang.nodes import Op
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn

_NEEDS_A_SIGN = ("sqrt", "log", "^")


def _direction(function: str, constant: float, is_first: bool) -> float:
    """1 if the function rises with its open operand, -1 if it falls, else 0. That operand may be the first."""
    if function in ("sqrt", "log", "exp", "+") or (function == "-" and is_first):
        return 1.0
    if function in ("negate", "-"):
        return -1.0
    is_root = function == "^" and is_first and constant != round(constant)
    return float(np.sign(constant)) if function == "*" or (function == "/" and is_first) or is_root else 0.0


class Monotone(Reduction):
    def __init__(self, solve: Solve, task: Task, inner: Task, outer: list[Callable[[float], float]]) -> None:
        super().__init__(solve, task)
        self._inner, self._outer = inner, outer

    @classmethod
    def accept(cls, solve: Solve, task: Task) -> Self | None:
        if (peeled := _peeled(task)) is None:
            return None
        monotone = cls(solve, task, *peeled)
        # An infinitely bad value inside is infeasible there, so it must not be finite outside, as exp(-inf) is.
        return None if math.isfinite(monotone._as_cost(math.inf)) else monotone

    def match(self, planner: Planner) -> Match:
        route = Route("search", "the expression inside the objective's monotone functions", partial(self.run, "auto"))
        return Match("a monotone function of a simpler objective", [route])

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        yield StandIn(self._inner, by, limits.inner(gap=limits.gap / 1000), self._map_back)

    def _map_back(self, found: Outcome) -> Outcome:
        if found.plan is None:
            is_unbounded = self._as_cost(found.cost) == -math.inf
            bound = math.inf if found.bound == math.inf else self._as_bound(found.bound)
            return Outcome(cost=-math.inf if is_unbounded else math.inf, bound=bound)
        cost = self.task.cost(found.plan)
        bound = cost if found.bound >= found.cost else self._as_bound(found.bound)
        return Outcome(found.plan, cost, bound, found.is_answer_proved)

    def _as_cost(self, inner_cost: float) -> float:
        value = self._inner.objective.sign * inner_cost
        for function in reversed(self._outer):
            value = function(value)
        return self.task.objective.sign * value

    def _as_bound(self, inner_bound: float) -> float:
        return -math.inf if math.isnan(bound := self._as_cost(inner_bound)) else bound


def _peeled(task: Task) -> tuple[Task, list[Callable[[float], float]]] | None:
    """The task with the innermost objective, and the functions around that, if any of them is curved."""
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
    return replace(task, objectives=(objective,), limits=tuple(ceilings)), outer


def _with_constant(function: str, constant: float | None, is_first: bool) -> Callable[[float], float]:
    def applied(value: float) -> float:
        operands = [value] if constant is None else [value, constant] if is_first else [constant, value]
        return float(apply(function, *(np.array([operand]) for operand in operands))[0])

    return applied
