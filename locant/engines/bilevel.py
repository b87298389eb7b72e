"""The routes for any game: optimality conditions where the followers have them, and value-function rows always.

A plan that comes back in spite of its value-function rows, through ties or tie-breakers, gets a row that states its
true cost.
"""

import itertools
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from locant.backends.session import SolverFailure
from locant.backends.switches import without_exclusive
from locant.compiler.assembly import assemble
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.program import Program, not_a_separator
from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.optimality import add_optimality
from locant.compiler.templates.value_function import add_answer, add_worst_answer
from locant.engines.cuts import solve_program
from locant.engines.enumeration import last_resort
from locant.engines.followers import is_best_answer, respond, seen_slots
from locant.engines.formulation import Formulation, closed_program, polished, snapped, state_cost
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import PlacedSet
from locant.runtime.limits import Limits

_HEURISTIC_ROUNDS = 20
_WITHOUT_SOS = {"highs": "HiGHS", "cbc": "CBC", "glpk": "GLPK"}


def duality_routes(solve: Solve, lowered: Lowered) -> list[Route]:
    graph, task = lowered.finite_graph(), lowered.task
    formulation = Formulation(lowered, graph, exclusive=[add_optimality(lowered, graph, f) for f in task.followers])

    def run(limits: Limits) -> Outcome:
        if limits.solver in _WITHOUT_SOS:
            try:
                without_exclusive(formulation.program(limits), _WITHOUT_SOS[limits.solver])
            except SolverFailure as failure:
                raise NotSupported(f"not supported: {failure}", task.objective.span) from None
        outcome = formulation.run(limits)
        if (plan := outcome.plan) is not None:
            overtime = limits.overtime()
            if not all(is_best_answer(solve, task, follower, plan, overtime) for follower in task.followers):
                again = respond(solve, task, {slot: plan[slot] for slot in seen_slots(task)}, overtime)
                outcome = replace(outcome, plan=again.plan, cost=again.cost, is_answer_proved=again.is_answer_proved)
        return outcome

    summary = "one program, with each follower's optimality conditions"
    return [Route(method, summary, run, formulation.program, formulation.compiled) for method in ("duality", "compact")]


def value_function_routes(solve: Solve, lowered: Lowered) -> list[Route]:
    task = lowered.task
    answering = [slot for follower in task.followers for slot in follower.slots]
    if any(isinstance(slot.decision, PlacedSet) for slot in (*task.slots, *answering)):
        raise Mismatch("a facility is placed, not chosen")
    if task.pessimists and any(slot.decision.is_continuous for slot in task.slots):
        raise Mismatch("a pessimistic follower answers a continuous decision")
    if all(any(slot.decision.is_continuous for slot in slots) for slots in (seen_slots(task), answering)):
        raise Mismatch("a continuous decision answers a continuous one")

    def master(limits: Limits) -> Program:
        return replace(assemble(lowered, lowered.finite_graph()).program, separators=[not_a_separator])

    summary = "a master program over both levels, with a value-function row for each answer"
    rough = partial(_rounds, solve, task, _HEURISTIC_ROUNDS)

    exact, listed = Route("cuts", summary, partial(_rounds, solve, task, None), master), last_resort(solve, task)
    # Each round solves a larger master, so a small game that does not close soon is listed sooner.
    first_tries = [replace(exact.briefly("every plan"), check=listed.check), replace(listed, is_a_first_try=True)]
    is_listable = not any(slot.decision.is_continuous for slot in (*task.slots, *answering))
    return [
        *(first_tries if is_listable else []),
        exact,
        Route("heuristic", f"the best plan of {_HEURISTIC_ROUNDS} rounds of value-function rows", rough),
    ]


def _rounds(solve: Solve, task: Task, most: int | None, limits: Limits) -> Outcome:
    lowered, best, seen = lower_task(task), Outcome(), seen_slots(task)
    visits: dict[bytes, int] = {}
    for _ in itertools.count() if most is None else range(most):
        compiled = assemble(lowered, lowered.finite_graph())
        program = compiled.program
        solved = solve_program(program, limits.inner(gap=limits.gap / 2), compiled.start(best.plan or {}))
        best.close, is_open_ended = partial(closed_program, program, solved), solved.is_unbounded
        best.doubt = solved.doubt
        if is_open_ended:
            solved = solve_program(replace(program, cost=np.zeros(len(program.cost))), limits.inner())
        else:
            best.bound = max(best.bound, solved.bound if solved.x is None else snapped(solved, best.cost))
        limits.report(best.cost, min(best.bound, best.cost))
        if solved.x is None or (best.is_answer_proved and limits.settled(best.cost, best.bound)):
            break
        plan = compiled.plan(polished(compiled, solved.x, limits))
        plan = {slot: plan[slot] for slot in seen}
        response = respond(solve, task, plan, limits.overtime() if best.plan is None else limits)
        best.offer(response)
        if not is_open_ended:
            best.bound = max(best.bound, snapped(solved, best.cost))
        if limits.expired() or not response.is_answer_proved or limits.settled(best.cost, best.bound):
            break
        key = b"".join(value.tobytes() for value in plan.values())
        visits[key] = visits.get(key, 0) + 1
        if visits[key] == 1 and response.answers:
            for follower, answer in response.answers.items():
                add_answer(lowered, follower, answer)
            for follower, answer in response.worst_answers.items():
                # The row only speeds the proof, and `best` is exact from one side alone.
                if not task.uses_best:
                    with suppress(NotSupported):
                        add_worst_answer(lowered, follower, answer)
        elif visits[key] <= 2 and not any(slot.decision.is_continuous for slot in seen):
            state_cost(lowered, lowered.graph, plan, response.bound)
        elif is_open_ended:
            raise NotSupported(
                "not supported: the leader's objective has no bound here", task.objective.span, "limit its variables"
            )
        else:
            break
    return best
