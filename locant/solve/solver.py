"""Solves a task: its objectives in turn, each by the chosen route, and every `best` that they ask for."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from locant.backends.session import Contradiction
from locant.compiler.measuring import measure
from locant.compiler.terms.literals import FALSE
from locant.data.sizes import within_memory
from locant.engines.enumeration import enumeration_route
from locant.engines.route import Outcome, Route
from locant.evaluator.frame import Bindings
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.evaluator.values import Bag
from locant.lang.diagnostics import NotSupported
from locant.lang.nodes import Node, Op, walk
from locant.lang.sameness import shape_of
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime
from locant.solve.planner import survey
from locant.solve.refutation import REFUTED, refutes, second_try
from locant.solve.survey import Survey

_GAP_BEFORE_A_TIE_BREAKER = 1e-7
_SHARE_OF_A_TIE = 0.3
_DEFAULT_GAP = Limits().gap
_QUICK_SECONDS, _QUICK_IN_A_ROW = 0.1, 10

T = TypeVar("T")


class Solver:
    def __init__(self, instance: Instance, limits: Limits, method: str = "auto") -> None:
        self.instance, self._limits = instance, limits
        self._best_by = "enumerate" if method == "enumerate" else "auto"
        self._bests: dict[tuple[object, ...], float] = {}
        self._shapes: dict[Hashable, int] = {}
        self.is_best_exact = True
        """False once some `best` was cut short, which leaves every value that used it in doubt."""
        self.doubts: dict[str, None] = {}
        """Why some solver's word was not taken, in the order in which it came up."""
        self.compile_seconds = 0.0
        self._quick_in_a_row = 0
        instance.best = self._best
        instance.units.measure_by(partial(measure, instance))
        instance.constants = {node: value for node, value in instance.constants.items() if not node.uses_best}

    def survey(self, task: Task, is_program_wanted: bool = False) -> Survey:
        start, before = time.perf_counter(), self.compile_seconds
        found = survey(self.solve, task, is_program_wanted)
        self.compile_seconds = before + time.perf_counter() - start
        return found

    def solve(self, task: Task, limits: Limits, method: str = "auto") -> Outcome:
        # Ties mean little after a loose optimum, unless the user asked for a loose one.
        is_sharpened = len(task.objectives) > 1 and limits.gap <= _DEFAULT_GAP
        sharp = replace(limits, gap=min(limits.gap, _GAP_BEFORE_A_TIE_BREAKER)) if is_sharpened else limits
        outcome = self._stage(task.stage([]), sharp, method)
        costs = [outcome.cost]
        while len(costs) < len(task.objectives) and outcome.plan is not None:
            stage = replace(task.stage(costs), start=outcome.plan)
            inner = (limits if len(costs) + 1 == len(task.objectives) else sharp).inner()
            later = Outcome() if limits.expired() else self._by_any_method(self._stage, stage, inner, method)
            if later.cost == -math.inf and later.plan is None:
                return replace(later, close=outcome.close)
            kept = Outcome(outcome.plan, stage.cost(outcome.plan), is_answer_proved=outcome.is_answer_proved)
            kept.offer(later)
            if refutes(kept, later, stage):
                later = self._with_more_room(stage, inner, method, kept)
                kept.offer(later)
            # A `best` that was cut short has no value, which does not make the plan infeasible.
            if kept.cost == math.inf and (self.is_best_exact or later.bound == math.inf):
                return self._with_finite_tie_breakers(task, limits, method, outcome)
            outcome.are_ties_settled &= (
                inner.settled(kept.cost, later.bound) or replace(kept, bound=later.bound).is_exact
            )
            assert kept.plan is not None
            outcome.why_a_gap = outcome.why_a_gap or later.why_a_gap
            outcome.plan, outcome.is_answer_proved = kept.plan, kept.is_answer_proved
            costs.append(kept.cost)
        if len(costs) > 1 and outcome.plan is not None:
            cost = task.stage([]).cost(outcome.plan)
            outcome.cost, outcome.bound = cost, cost if outcome.bound >= outcome.cost else min(outcome.bound, cost)
        return outcome

    def _with_more_room(self, stage: Task, limits: Limits, method: str, known: Outcome) -> Outcome:
        """An earlier optimum may owe its last digits to the solver's tolerance, and then rules out its own ties."""
        ceilings = tuple((goal, float(stage.allowance(goal, cost, _SHARE_OF_A_TIE))) for goal, cost in stage.limits)
        found = self._by_any_method(self._stage, replace(stage, limits=ceilings), replace(limits, is_wary=True), method)
        if found.plan is not None:
            found.cost = stage.cost(found.plan)
        if refutes(known, found, stage):
            found.bound, self.doubts[REFUTED] = -math.inf, None
        return found

    def _with_finite_tie_breakers(self, task: Task, limits: Limits, method: str, first: Outcome) -> Outcome:
        """A plan is infeasible if any objective is infinitely bad, which the first stage did not know."""
        finite = tuple((objective, math.inf) for objective in task.objectives[1:])
        if task.limits[-len(finite) :] == finite or limits.expired():
            return Outcome(method=first.method)
        return self._by_any_method(self.solve, replace(task, limits=task.limits + finite), limits, method)

    def _by_any_method(self, solve: Callable[..., Outcome], task: Task, limits: Limits, method: str) -> Outcome:
        """A limit on another objective can take the structure that the method needs."""
        try:
            return solve(task, limits, method)
        except NotSupported:
            if method == "auto":
                raise
            return solve(task, limits, "auto")

    def _stage(self, task: Task, limits: Limits, method: str) -> Outcome:
        if method == "enumerate" or (method == "auto" and not task.slots and not task.followers):
            return self._run(enumeration_route(self.solve, task), task, limits)
        start, before = time.perf_counter(), self.compile_seconds
        try:
            found, route = self._compiled(partial(self._first_route, task, method, limits.solver), limits)
        except OutOfTime:
            self.compile_seconds = before + time.perf_counter() - start
            return Outcome(method=method)
        if found.lowered is not None and found.lowered.cost.down[0] != FALSE:
            endless = self._endless(task, limits)
            if endless.bound < math.inf:
                cost = math.inf if endless.plan is None else -math.inf
                return Outcome(endless.plan, cost, is_answer_proved=endless.is_answer_proved, method=route.method)
        best: Outcome | None = None
        while True:
            try:
                best = _better(best, self._run(route, task, limits), task)
                # A first try may have cut a follower's answer short, which the next route has time to prove.
                is_settled = limits.settled(best.cost, best.bound) and (
                    best.is_answer_proved or not route.is_a_first_try
                )
                if method != "auto" or limits.expired() or is_settled or best.is_exact:
                    return best
            except NotSupported as refusal:
                found.refusal = refusal
                # Some limits, such as the number of candidates, show only on the way.
                if best is None and not any(other is not route for other in found.usable(method)):
                    raise
            found.routes.remove(route)
            try:
                other = self._compiled(partial(next, found.usable(method, limits.solver), None), limits)
            except OutOfTime:
                return best or Outcome(method=method)
            if other is None:
                if best is None:
                    assert found.refusal is not None
                    raise found.refusal
                if found.refusal is not None and best.why_a_gap is None:
                    why = found.refusal.diagnostics[0]
                    best.why_a_gap = replace(why, message=f"nothing more is proved, for this cause: {why.message}")
                return best
            route = other

    def _first_route(self, task: Task, method: str, solver: str) -> tuple[Survey, Route]:
        found = self.survey(task, is_program_wanted=method in ("compact", "cuts"))
        return found, found.route(method, solver)

    def _compiled(self, step: Callable[[], T], limits: Limits) -> T:
        """Where the deadline can leave it behind, except in a run of tiny subproblems, which a thread would slow."""
        start = time.perf_counter()
        result = step() if self._quick_in_a_row >= _QUICK_IN_A_ROW else in_time(step, limits)
        self._quick_in_a_row = self._quick_in_a_row + 1 if time.perf_counter() - start < _QUICK_SECONDS else 0
        return result

    def _run(self, route: Route, task: Task, limits: Limits) -> Outcome:
        """A claim that does not hold up gets one wary try more."""
        outcome = self._checked(route, task, limits)
        is_settled = limits.settled(outcome.cost, outcome.bound) or outcome.is_exact
        if outcome.doubt and not (is_settled or limits.is_wary or limits.expired()):
            outcome = second_try(outcome, self._checked(route, task, replace(limits, is_wary=True)), task)
        if outcome.doubt and not (limits.settled(outcome.cost, outcome.bound) or outcome.is_exact):
            self.doubts[outcome.doubt] = None
        return outcome

    def _checked(self, route: Route, task: Task, limits: Limits) -> Outcome:
        try:
            with within_memory(task.objective.span):
                outcome = route.run(limits)
        except OutOfTime:
            outcome = Outcome()
        except Contradiction as contradiction:
            limits.retract()
            outcome = Outcome(doubt=str(contradiction))
        outcome.method = route.method
        if self.is_best_exact and refutes(outcome, outcome, task):
            limits.retract()
            outcome.bound, outcome.doubt = -math.inf, REFUTED
        if outcome.is_answer_proved:
            outcome.bound = min(outcome.bound, outcome.cost)
        return outcome

    def _endless(self, task: Task, limits: Limits) -> Outcome:
        """Looks for a plan whose objective is infinitely good."""
        ceilings = (*task.limits, (task.objective, -math.inf))
        return self._stage(replace(task.any_plan(), limits=ceilings), limits.inner(), "auto")

    def _best(self, node: Node, bindings: Bindings, held: Plan) -> float:
        variables = tuple(dict.fromkeys(n.data for n in walk([node]) if n.op is Op.VARIABLE and n.data in bindings))
        values = (*(_bytes(bindings[v]) for v in variables), *((slot, v.tobytes()) for slot, v in held.items()))
        key = (shape_of(node, variables, self._shapes), *values)
        if key not in self._bests:
            task = Task.best(self.instance, node, bindings, held)
            limits = self._limits.overtime().inner(gap=0.0)
            outcome = Outcome() if limits.expired() else self.solve(task, limits, self._best_by)
            # If the stop came during that solve, its overtime is still to come.
            if not outcome.is_exact and limits.interrupt is self._limits.interrupt and limits.expired():
                outcome = self.solve(task, self._limits.overtime().inner(gap=0.0), self._best_by)
            self.is_best_exact &= outcome.is_exact
            # Minus infinity would say that there is no plan, and could make the model look unbounded.
            is_unknown = outcome.cost == math.inf and outcome.bound < math.inf
            self._bests[key] = math.nan if is_unknown else -outcome.cost
        return self._bests[key]


def _better(before: Outcome | None, now: Outcome, task: Task) -> Outcome:
    """When one route gives up early, the next may still close the gap."""
    if before is not None:
        now.offer(before)
        now.why_a_gap = now.why_a_gap or before.why_a_gap
        bounds = [outcome.bound for outcome in (now, before) if not refutes(now, outcome, task)]
        now.bound = min(max(bounds, default=-math.inf), now.cost)
    return now


def _bytes(value: object) -> bytes:
    if isinstance(value, Bag):
        return value.spread().ptr.tobytes() + _bytes(value.spread().items)
    return bytes(value.tobytes())  # type: ignore[attr-defined]
