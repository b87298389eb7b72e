"""The routes for the games that have methods of their own: contests, interdiction and controversial facilities."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Columns, Program
from locant.compiler.templates.find_contest import find_contest
from locant.compiler.templates.find_controversy import find_controversy
from locant.compiler.templates.find_interdiction import find_interdiction
from locant.compiler.templates.games import Contest, Interdiction
from locant.data.ragged import Array
from locant.evaluator.slots import Plan
from locant.lang.diagnostics import InternalError
from locant.solve.answers import game_cost
from locant.solve.route import Outcome, Route
from locant.solve.searches.found import Played

_CONTESTS = {
    "worst_case": "a zero-sum contest for clients",
    "regret": "a contest for clients, by least regret",
    "stackelberg": "a Stackelberg contest for clients",
}


def _in_the_models_terms(lowered: Lowered, program: Program, offset: float = 0.0) -> Program:
    """A template's first block holds the leader's sites, and perhaps some of its own after them."""
    task = lowered.task
    sites, first = lowered.lowering.cells[task.slots[0]], program.columns[0]
    blocks = [Columns(sites.name, 0, sites.size, sites.axes)]
    blocks += [Columns("standing", sites.size, first.size - sites.size)] if first.size > sites.size else []
    columns = blocks + program.columns[1:]
    return replace(program, offset=program.offset + offset, maximize=task.objective.sign < 0, columns=columns)


def _judged(lowered: Lowered, plan: Plan, value: float, bound: float, is_answer_proved: bool) -> Outcome:
    cost = game_cost(lowered.task, plan)
    agrees = math.isclose(cost, value, rel_tol=1e-6, abs_tol=1e-9 * np.abs(lowered.cost.finite.coef).sum())
    if cost == math.inf or (is_answer_proved and not agrees and not lowered.lowering.rivals):
        message = f"internal error: the method values its plan at a cost of {value:.9g}, the evaluator at {cost:.9g}"
        raise InternalError(message, lowered.task.objective.span, "please report it, with the model and its data")
    return Outcome(plan, cost, bound + (cost - value if agrees else 0.0), is_answer_proved and agrees)


@dataclass(frozen=True)
class _Duel:
    lowered: Lowered
    problem: Contest | Interdiction
    answer: Callable[[Array, Array], Array]
    """From the problem's plan and answer, the model's answer."""
    offset: float

    def _watch(self, watch: Watch) -> Watch:
        if not self.offset:
            return watch
        # The gap is relative to the model's objective, which the method does not see.
        return replace(
            watch, gap=0.0, listener=lambda value, bound: watch.report(value + self.offset, bound + self.offset)
        )

    def _outcome(self, played: Played) -> Outcome:
        if played.opened is None or played.answer is None or played.value == math.inf:
            return Outcome(bound=played.bound + self.offset)
        ours, theirs = self.lowered.task.slots[0], self.lowered.task.followers[0].slots[0]
        plan = {
            ours: played.opened[: ours.size].astype(float),
            theirs: self.answer(played.opened, played.answer).astype(float),
        }
        return _judged(
            self.lowered, plan, played.value + self.offset, played.bound + self.offset, played.is_answer_proved
        )

    def search(self, method: Callable[[Any, Watch], Played], watch: Watch) -> Outcome:
        played = method(self.problem, self._watch(watch))
        return replace(self._outcome(played), close=lambda watch: self._cuts(watch, played)[1])

    def _cuts(self, watch: Watch, known: Played | None) -> tuple[Played, Program]:
        from locant.solve.minmax import solve_by_cuts

        played, program = solve_by_cuts(self.problem, self._watch(watch), known)
        return played, _in_the_models_terms(self.lowered, program, self.offset)

    def cuts(self, watch: Watch) -> Outcome:
        played, program = self._cuts(watch, None)
        return replace(self._outcome(played), close=lambda _: program)

    def master(self, watch: Watch) -> Program:
        from locant.solve.minmax import master

        return _in_the_models_terms(self.lowered, master(self.problem, watch), self.offset)

    def routes(self, exact: Callable[..., Played], heuristic: Callable[..., Played], can_search: bool) -> list[Route]:
        search = Route("search", "branching on sites against a pool of answers", partial(self.search, exact))
        cuts = Route("cuts", "branch-and-cut, with a row for each answer that matters", self.cuts, self.master)
        rough = Route("heuristic", "alternating answers and local search", partial(self.search, heuristic))
        return [search, cuts, rough] if can_search else [cuts, rough]


def contest_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem, offset, rival = find_contest(lowered)
    from locant.solve.searches.contest import contest_heuristic, solve_contest, why_no_search

    duel = _Duel(lowered, problem, lambda opened, answer: rival.answer(opened, answer[: len(rival.twin)]), offset)
    return _CONTESTS[problem.goal], duel.routes(solve_contest, contest_heuristic, why_no_search(problem) is None)


def interdiction_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    found = find_interdiction(lowered)
    from locant.solve.searches.interdiction import interdiction_heuristic, solve_interdiction, why_no_search

    duel = _Duel(lowered, found.problem, found.answer, found.offset)
    can_search = why_no_search(found.problem) is None
    return "interdiction with fortification", duel.routes(solve_interdiction, interdiction_heuristic, can_search)


def controversy_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem, task = find_controversy(lowered), lowered.task
    from locant.compiler.templates.controversy import duality_program, why_no_duality
    from locant.solve import controversy

    def outcome(found: controversy.Opposed) -> Outcome:
        if found.opened is None:
            return Outcome(bound=found.bound)
        plan = {follower.slots[0]: position[None] for follower, position in zip(task.followers, found.positions)}
        plan[task.slots[0]] = found.opened.astype(float)
        return _judged(lowered, plan, found.value, found.bound, found.is_answer_proved)

    def run(method: Callable[..., tuple[controversy.Opposed, Program]], watch: Watch) -> Outcome:
        found, program = method(problem, watch)
        return replace(outcome(found), close=lambda _: _in_the_models_terms(lowered, program))

    def master(watch: Watch) -> Program:
        return _in_the_models_terms(lowered, controversy.master(problem, watch))

    def dual(watch: Watch) -> Program:
        return _in_the_models_terms(lowered, duality_program(problem))

    routes = [
        Route("cuts", "Benders cuts from each follower's best point", partial(run, controversy.solve_by_cuts), master)
    ]
    if why_no_duality(problem) is None:
        summary = "one program, with each follower's optimality conditions"
        routes += [
            Route(name, summary, partial(run, controversy.solve_by_duality), dual) for name in ("duality", "compact")
        ]
    routes.append(
        Route("heuristic", "rounding and swaps", lambda w: outcome(controversy.controversy_heuristic(problem, w)))
    )
    return "controversial facilities", routes
