"""Solves a whole model, and says no more of the result than the evaluator and the proofs allow."""

import math
from dataclasses import dataclass, field, replace

from locant.backends.watch import Watch
from locant.compiler.templates.flattening import is_on_the_globe
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task, mentions_follower
from locant.lang.diagnostics import Diagnostic, InternalError, NotSupported
from locant.solve.answers import game_cost, is_best_answer, respond, seen_slots
from locant.solve.recourse import with_best_recourse
from locant.solve.route import Outcome
from locant.solve.solver import Solver

_SECONDS_TO_EXPLAIN = 10.0


@dataclass
class Verdict:
    status: str
    outcome: Outcome
    plan: Plan | None = None
    """With the held decisions too."""
    is_verified: bool = False
    notes: list[Diagnostic] = field(default_factory=list)


def decide(solver: Solver, whole: Task, held: Plan, watch: Watch, method: str) -> Verdict:
    task = whole.holding(held)
    outcome = solver.solve(task, watch, method)
    outcome = with_best_recourse(solver.solve, task, outcome, watch)
    if not solver.is_best_exact:
        outcome.bound, outcome.is_answer_proved = -math.inf, False
    if outcome.cost == -math.inf:
        return Verdict("unbounded", outcome)
    if outcome.plan is None:
        if outcome.bound < math.inf:
            return Verdict("unknown", outcome)
        return Verdict(
            "infeasible", outcome, notes=_why_infeasible(solver, task, watch.inner(seconds=_SECONDS_TO_EXPLAIN))
        )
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
            solver.solve, whole, follower, plan, watch.overtime()
        ):
            message = f"the held answer of `{follower.name}` is not proved to be its best"
            help = "leave its decisions out of the plan to find its answer"
            verdict.notes.append(Diagnostic(message, help=help, severity="note"))
            verdict.is_verified = False
    is_proved = watch.settled(outcome.cost, outcome.bound) or outcome.is_exact
    if is_proved and verdict.is_verified and outcome.are_ties_settled:
        verdict.status = "optimal"
    elif is_proved and verdict.is_verified:
        verdict.notes.append(Diagnostic("the first objective is proved, but not every tie-breaker", severity="note"))
    elif not watch.expired() and method != "heuristic" and is_on_the_globe(task):
        message = "the bound comes from a flat map, whose distortion leaves this gap"
        help = "for a proof, `choose` among candidate points, or give the points plane coordinates"
        verdict.notes.append(Diagnostic(message, help=help, severity="note"))
    return verdict


def _why_infeasible(solver: Solver, task: Task, watch: Watch) -> list[Diagnostic]:
    notes = []
    for slot in task.slots:
        if slot.kind == "choose" and slot.fewest > slot.size:
            message = f"`{slot.name}` needs {slot.fewest} members, but there are only {slot.size} to choose from"
            notes.append(Diagnostic(message, slot.decision.span, severity="note"))
    if not task.slots and not any(follower.slots for follower in task.followers):
        return [Diagnostic("the held plan breaks this", r.span, severity="note") for r in task.broken({})]
    try:
        lowered = solver.survey(task.stage([])).lowered
        notes = notes or (lowered.lowering.impossible if lowered else [])
        if task.fixed:
            own = tuple(r for r in task.requirements if r.truths.decisions <= {slot.decision for slot in task.fixed})
            open_ = {slot.decision for slot in task.instance.slots if slot not in task.fixed}
            own = tuple(r for r in own if not r.truths.decisions & open_)
            broken = replace(task, requirements=own).broken({})
            notes = [Diagnostic("the held plan breaks this", r.span, severity="note") for r in broken] or notes
        return notes or (_why_no_answer(solver, task, watch) if task.followers else [])
    except NotSupported:
        return notes


def _why_no_answer(solver: Solver, task: Task, watch: Watch) -> list[Diagnostic]:
    """Raises if a follower is unbounded, since its optimality conditions then look merely infeasible."""
    unheeded = [r for r in task.requirements if mentions_follower(r.truths)]
    alone = replace(task.any_plan(), requirements=tuple(r for r in task.requirements if r not in unheeded))
    answering = tuple(slot for follower in task.followers for slot in follower.slots)
    any_answer = tuple((follower, ()) for follower in task.followers)
    together = replace(alone, slots=task.slots + answering, followers=(), pinned=any_answer)
    plan = solver.solve(together, watch).plan
    if plan is None:
        if solver.solve(replace(alone, followers=()), watch).plan is None:
            return []
        return [
            Diagnostic("every plan leaves a follower with no answer", task.followers[0].player.span, severity="note")
        ]
    respond(solver.solve, alone, {slot: plan[slot] for slot in seen_slots(task)}, watch)
    if not unheeded:
        return [Diagnostic("the answer to every plan makes this infinitely bad", task.objective.span, severity="note")]
    help = "followers do not heed the leader's requirements; to bind a follower, put the requirement in its block"
    return [Diagnostic("no plan draws a best answer that meets this", r.span, help, severity="note") for r in unheeded]
