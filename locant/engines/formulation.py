"""Solves a compiled program, with the evaluator as judge.

A program may let a tie count either way, or a row slip by the solver's tolerance. It is then a relaxation: its bound
holds, but its plan may not. Such a plan gets a row that states what the evaluator found, and the solve goes on.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from locant.backends.session import Contradiction, Start
from locant.backends.switches import without_exclusive
from locant.compiler.assembly import Compiled, assemble
from locant.compiler.lowering.requirements import Demand
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Program
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.logic import all_of
from locant.compiler.terms.threshold import at_most_zero
from locant.data.ragged import Array
from locant.engines.cuts import closed, solve_program
from locant.engines.followers import game_cost
from locant.engines.incumbent import Incumbent
from locant.engines.route import Outcome
from locant.engines.solved import Solved
from locant.evaluator.slots import Plan, Slot
from locant.lang.model import PlacedSet
from locant.lang.nodes import EXACT
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime


@dataclass
class Formulation:
    lowered: Lowered
    graph: TermGraph
    is_lazy: bool = False
    exclusive: Sequence[Array] = ()
    is_conic: bool = False
    has_flows: bool = False
    """Whether to derive bounds on its continuous columns, and perhaps to decompose it."""
    _compiled: Compiled | None = None

    def compiled(self) -> Compiled:
        self._compiled = self._compiled or assemble(
            self.lowered, self.graph, self.is_lazy, self.exclusive, self.is_conic
        )
        return self._compiled

    def compiled_within(self, limits: Limits) -> Compiled:
        """Raises `OutOfTime`."""
        return self._compiled or in_time(self.compiled, limits)

    def program(self, limits: Limits) -> Program:
        return self.compiled().program

    def with_program(self, program: Program) -> "Formulation":
        """Over the same columns."""
        return replace(self, _compiled=replace(self.compiled(), program=program))

    def run(self, limits: Limits, known: Outcome | None = None, shared: Incumbent[Plan] | None = None) -> Outcome:
        """`shared` is the incumbent of a heuristic that runs beside it."""
        best = known or Outcome()
        try:
            compiled, graph = self.compiled_within(limits), self.graph.copy()
        except OutOfTime:
            return best
        task, tried, solve = self.lowered.task, set(), solve_program
        if self.has_flows:
            from locant.engines.benders.solve import solve_with_flows as solve
        while True:
            program = compiled.program
            if shared is not None and compiled.coverage is None:
                program = replace(program, latest_start=_news(compiled, shared))
            solved = solve(program, limits, compiled.start(best.plan or task.start or {}))
            if solved.is_unbounded:
                return Outcome(cost=-math.inf, close=partial(closed_program, program, solved))
            best.bound, best.doubt = max(best.bound, solved.bound), solved.doubt
            best.close = partial(closed_program, program, solved)
            if solved.x is None:
                return best
            if (tighter := compiled.without(solved.x)) is not None:
                if limits.expired():
                    return best
                compiled = tighter
                continue
            plan = compiled.plan(polished(compiled, solved.x, limits))
            cost = game_cost(task, plan)
            best.offer(Outcome(plan, cost))
            if cost <= solved.value + solved.slop:
                best.bound = max(best.bound, snapped(solved, cost))
                return best
            if limits.settled(best.cost, best.bound) or limits.expired():
                return best
            slots = self._culprits(plan, cost)
            key = b"".join(plan[slot].tobytes() for slot in slots)
            if key in tried or any(slot.decision.is_continuous for slot in slots):
                if best.plan is None:
                    raise Contradiction(rejection(self.lowered, plan))
                best.doubt = "the solver's plan owes its value to the solver's tolerances"
                return best
            tried.add(key)
            state_cost(self.lowered, graph, {slot: plan[slot] for slot in slots}, cost)
            compiled = assemble(self.lowered, graph, self.is_lazy, self.exclusive, self.is_conic)

    def _culprits(self, plan: Plan, cost: float) -> list[Slot]:
        """The decisions that are enough to bring on what the evaluator found."""
        task = self.lowered.task
        broken = [requirement.truths for requirement in task.broken(plan)]
        node = task.objective.value if cost < math.inf else broken[0] if broken else None
        return [slot for slot in plan if node is None or slot.decision in node.decisions]


def _news(compiled: Compiled, shared: Incumbent[Plan]) -> Callable[[], Start | None]:
    given = shared.plan

    def latest() -> Start | None:
        nonlocal given
        before, given = given, shared.plan
        return None if given is before or given is None else compiled.start(given)

    return latest


def closed_program(program: Program, solved: Solved, limits: Limits) -> Program:
    """Exclusive pairs become binaries, which every solver takes. Limits above the optimum's values keep the optimum."""
    if solved.lacks_rows:
        program = replace(program, rows=program.rows + solved.generated, latest_start=None)
        solved = solve_program(program, limits, None if solved.x is None else (np.arange(len(solved.x)), solved.x))
        if not limits.settled(solved.value, solved.bound):
            return replace(closed(program, solved), separators=program.separators)
    program = closed(program, solved)
    if not program.exclusive or solved.x is None:
        return program
    upper = program.upper.copy()
    for pairs in program.exclusive:
        upper[pairs.cols] = np.minimum(upper[pairs.cols], 2 * np.maximum(solved.x[pairs.cols].max(axis=0), 1.0))
    return without_exclusive(replace(program, upper=upper), "a closed program")


def snapped(solved: Solved, cost: float) -> float:
    """The bound, at the same distance from the evaluator's cost as the solver proved it to be from its own."""
    return solved.bound + cost - solved.value if abs(cost - solved.value) <= solved.slop else solved.bound


def polished(compiled: Compiled, x: Array, limits: Limits) -> Array:
    """Continuous decisions lean on the integrality tolerance, so they are solved again with the integers exact."""
    program = compiled.program
    whole = np.round(x)
    lower = compiled.lowered.lowering
    slots = [
        slot
        for slot in lower.open_slots
        if not isinstance(slot.decision, PlacedSet) or not (compiled.coverage or lower.offers)
    ]
    if not any(slot.decision.is_continuous for slot in slots) or (x == whole)[program.integer].all():
        return x
    low, high = (np.where(program.integer, whole, limit) for limit in (program.lower, program.upper))
    again = solve_program(replace(program, lower=low, upper=high), limits.overtime().inner(gap=0.0))
    return x if again.x is None else again.x


def state_cost(lowered: Lowered, graph: TermGraph, plan: Plan, cost: float) -> None:
    """With these discrete decisions, no plan costs less. An infinite cost rules them out."""
    graph.span = lowered.task.objective.span
    offsets = [Affine.of_atoms(lowered.lowering.cells[slot].atoms) - value for slot, value in plan.items()]
    sides = Affine.chain([Affine.constant(np.zeros(0)), *offsets, *(-offset for offset in offsets)])
    same = all_of(graph, np.array([0, len(sides)]), at_most_zero(graph, sides, EXACT))
    demand = Demand(graph, "known_plan", graph.span)
    if cost < math.inf:
        demand.rows(-lowered.cost.finite + cost, same)
    else:
        demand.literals(lit.negated(same))


def rejection(lowered: Lowered, plan: Plan) -> str:
    broken = lowered.task.broken(plan)
    fault = f"breaks the requirement at {broken[0].span}" if broken else "is infeasible"
    return f"the solver's plan {fault}"
