"""Turns what the methods of a named game find into plans and programs of the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Columns, Program
from locant.data.ragged import Array
from locant.engines.followers import game_cost
from locant.engines.incumbent import Found
from locant.engines.route import Outcome, Route
from locant.evaluator.slots import Plan
from locant.families.games.play import Play
from locant.lang.diagnostics import InternalError
from locant.runtime.limits import Limits

G = TypeVar("G")


def in_the_models_terms(lowered: Lowered, program: Program, offset: float = 0.0) -> Program:
    """A template's first block holds the leader's sites, and perhaps some of its own after them."""
    task = lowered.task
    sites, first = lowered.lowering.cells[task.slots[0]], program.columns[0]
    blocks = [Columns(sites.name, 0, sites.size, sites.axes)]
    blocks += [Columns("standing", sites.size, first.size - sites.size)] if first.size > sites.size else []
    columns = blocks + program.columns[1:]
    return replace(program, offset=program.offset + offset, maximize=task.objective.sign < 0, columns=columns)


def judged_game(lowered: Lowered, plan: Plan, value: float, bound: float, is_answer_proved: bool) -> Outcome:
    cost = game_cost(lowered.task, plan)
    agrees = math.isclose(cost, value, rel_tol=1e-6, abs_tol=1e-9 * np.abs(lowered.cost.finite.coef).sum())
    if cost == math.inf and lowered.task.uses_best:  # a `best` was cut short, so the plan has no value
        return Outcome(bound=bound)
    if cost == math.inf or (is_answer_proved and not agrees and not lowered.lowering.rivals):
        message = f"internal error: the method values its plan at a cost of {value:.9g}, the evaluator at {cost:.9g}"
        raise InternalError(message, lowered.task.objective.span, "please report it, with the model and its data")
    return Outcome(plan, cost, bound + (cost - value if agrees else 0.0), is_answer_proved and agrees)


@dataclass(frozen=True)
class Duel(Generic[G]):
    lowered: Lowered
    problem: G
    answer: Callable[[Array, Array], Array]
    """From the problem's plan and answer, the model's answer."""
    offset: float
    master: Callable[[G, Limits], Program]
    solve_by_cuts: Callable[[G, Limits, Found[Play] | None], tuple[Found[Play], Program]]
    """It starts from a search's result, if there is one."""

    def _limits(self, limits: Limits) -> Limits:
        if not self.offset:
            return limits
        # The gap is relative to the model's objective, which the method does not see.
        return replace(
            limits, gap=0.0, listener=lambda value, bound: limits.report(value + self.offset, bound + self.offset)
        )

    def _outcome(self, found: Found[Play]) -> Outcome:
        if (play := found.plan) is None:
            return Outcome(bound=found.bound + self.offset)
        ours, theirs = self.lowered.task.slots[0], self.lowered.task.followers[0].slots[0]
        plan = {
            ours: play.opened[: ours.size].astype(float),
            theirs: self.answer(play.opened, play.answer).astype(float),
        }
        return judged_game(self.lowered, plan, found.value + self.offset, found.bound + self.offset, play.is_proved)

    def _by_search(self, search: Callable[[G, Limits], Found[Play]], limits: Limits) -> Outcome:
        found = search(self.problem, self._limits(limits))
        return replace(self._outcome(found), close=lambda limits: self._cuts(limits, found)[1])

    def _cuts(self, limits: Limits, known: Found[Play] | None) -> tuple[Found[Play], Program]:
        found, program = self.solve_by_cuts(self.problem, self._limits(limits), known)
        return found, in_the_models_terms(self.lowered, program, self.offset)

    def _by_cuts(self, limits: Limits) -> Outcome:
        found, program = self._cuts(limits, None)
        return replace(self._outcome(found), close=lambda _: program)

    def _program(self, limits: Limits) -> Program:
        return in_the_models_terms(self.lowered, self.master(self.problem, limits), self.offset)

    def routes(
        self, exact: Callable[[G, Limits], Found[Play]], heuristic: Callable[[G, Limits], Found[Play]], can_search: bool
    ) -> list[Route]:
        search = Route("search", "branching on sites against a pool of answers", partial(self._by_search, exact))
        cuts = Route("cuts", "branch-and-cut, with a row for each answer that matters", self._by_cuts, self._program)
        rough = Route("heuristic", "alternating answers and local search", partial(self._by_search, heuristic))
        return [search, cuts, rough] if can_search else [cuts, rough]
