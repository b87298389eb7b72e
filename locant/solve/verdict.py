"""Solves a whole model, and says no more of the result than the evaluator and the proofs allow."""

import math
from dataclasses import dataclass, field, replace

from locant.compiler.geometry.flattening import is_on_the_globe
from locant.engines.followers import game_cost, is_best_answer
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, InternalError
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime
from locant.solve.recourse import with_best_recourse
from locant.solve.sampling import early_plan
from locant.solve.solver import Solver


@dataclass
class Verdict:
    status: str
    outcome: Outcome
    plan: Plan | None = None
    """With the held decisions too."""
    is_verified: bool = False
    notes: list[Diagnostic] = field(default_factory=list)


def _causes(solver: Solver, task: Task, limits: Limits) -> list[Diagnostic]:
    from locant.solve.infeasible import why_infeasible

    try:
        return in_time(lambda: why_infeasible(solver, task, limits), limits)
    except OutOfTime:
        return [Diagnostic("time ran out before the cause was found", severity="note")]


def decide(solver: Solver, whole: Task, held: Plan, limits: Limits, method: str) -> Verdict:
    task = whole.holding(held)
    early = early_plan(solver.solve, task, limits) if method in ("auto", "heuristic") else Outcome()
    outcome = solver.solve(task, limits, method)
    if limits.expired() and early.cost < outcome.cost:
        outcome = replace(early, bound=min(outcome.bound, early.cost))
    outcome = with_best_recourse(solver.solve, task, outcome, limits)
    if not solver.is_best_exact:
        outcome.bound, outcome.is_answer_proved = -math.inf, False
    if outcome.cost == -math.inf:
        return Verdict("unbounded", outcome)
    if outcome.plan is None:
        if outcome.bound < math.inf:
            return Verdict("unknown", outcome)
        return Verdict("infeasible", outcome, notes=_causes(solver, task, limits))
    plan = {**held, **outcome.plan}
    cost = game_cost(replace(whole, objectives=whole.objectives[:1]), plan)
    if not math.isclose(cost, outcome.cost, rel_tol=1e-9, abs_tol=1e-9):
        message = (
            f"internal error: `{outcome.method}` found a plan of cost {outcome.cost:.9g}, which evaluates to {cost:.9g}"
        )
        raise InternalError(message, whole.objective.span, "please report it, with the model and its data")
    verdict = Verdict("feasible", outcome, plan, outcome.is_answer_proved)
    if not outcome.is_answer_proved:
        message = "time ran out before a follower's answer, or a `best`, was proved: the true value may differ"
        verdict.notes.append(Diagnostic(message, severity="note"))
    for follower in whole.followers:
        if any(slot in held for slot in follower.slots) and not is_best_answer(
            solver.solve, whole, follower, plan, limits.overtime()
        ):
            message = f"the held answer of `{follower.name}` is not proved to be its best"
            help = "leave its decisions out of the plan to find its answer"
            verdict.notes.append(Diagnostic(message, help=help, severity="note"))
            verdict.is_verified = False
    is_proved = limits.settled(outcome.cost, outcome.bound) or outcome.is_exact
    if is_proved and verdict.is_verified and outcome.are_ties_settled:
        verdict.status = "optimal"
    elif is_proved and verdict.is_verified:
        verdict.notes.append(Diagnostic("the first objective is proved, but not every tie-breaker", severity="note"))
    elif not limits.expired() and method != "heuristic" and is_on_the_globe(task):
        message = "the bound comes from a flat map, whose distortion leaves this gap"
        help = "for a proof, `choose` among candidate points, or give the points plane coordinates"
        verdict.notes.append(Diagnostic(message, help=help, severity="note"))
    return verdict
