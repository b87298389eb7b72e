"""Solves a whole model, and says no more of the result than the evaluator and the proofs allow."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace

from locant.backends.session import SolverFailure
from locant.engines.followers import game_cost, is_best_answer
from locant.engines.heuristic.beside import standing_by
from locant.engines.heuristic.descent import Descent
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, InternalError, NotSupported
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime
from locant.solve.placing import places_facilities
from locant.solve.recourse import with_best_recourse
from locant.solve.refutation import REFUTED, counterexample, refutes
from locant.solve.sampling import early_plan
from locant.solve.solver import Solver

_BY_A_SOLVER = ("compact", "cuts", "duality", "candidates")
_SECOND_OPINION_SECONDS, _LAST_MOMENT_SECONDS = 1.0, 0.02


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


def _unrefuted(solver: Solver, task: Task, limits: Limits, method: str) -> Outcome:
    """Solves, and puts the claim to the test. A refuted one is solved again warily, and then given up."""
    start = time.perf_counter()
    outcome = solver.solve(task, limits, method)
    if not (found := _against(solver, task, outcome, limits, time.perf_counter() - start)):
        return outcome
    limits.retract()
    again = solver.solve(replace(task, start=found.plan), replace(limits, is_wary=True), method)
    found.offer(_against(solver, task, again, limits, time.perf_counter() - start) or Outcome())
    if not refutes(found, again, task) and again.plan is not None and again.cost < math.inf:
        return again
    solver.doubts[REFUTED] = None
    return replace(found, bound=-math.inf, are_ties_settled=len(task.objectives) == 1, method=again.method)


def _proved_if_possible(solver: Solver, task: Task, limits: Limits, method: str) -> tuple[Outcome, list[Diagnostic]]:
    """Where every exact method refuses, `auto` gives the heuristic's plan, and the refusal as a warning."""
    try:
        return _unrefuted(solver, task, limits, method), []
    except NotSupported as refusal:
        if (
            method != "auto"
            or isinstance(refusal, MemoryError)
            or not (Descent.applies_to(task) or places_facilities(task))
        ):
            raise
        if (outcome := solver.solve(task, limits, "heuristic")).plan is None:
            raise
        why = refusal.diagnostics[0]
        message = f"this plan comes from local search, with no proof: {why.message}"
        return outcome, [replace(why, message=message, severity="warning")]


def _against(solver: Solver, task: Task, claim: Outcome, limits: Limits, spent: float) -> Outcome | None:
    """A plan that disproves the claim, if one turns up."""
    is_proof = math.isfinite(claim.cost) and claim.bound > -math.inf and claim.is_answer_proved
    # A search that hands over to a program leaves that program's closing.
    is_a_solvers = claim.method in _BY_A_SOLVER or (claim.close is not None and not task.followers)
    if not is_a_solvers or limits.expired() or not (is_proof or claim.bound == math.inf):
        return None
    compiling, doubts = solver.compile_seconds, dict(solver.doubts)
    found = counterexample(solver.solve, task, claim, limits, spent, compiling)
    if claim.bound == math.inf and found.plan is None:
        with suppress(NotSupported, SolverFailure):
            wary = replace(limits.inner(seconds=max(spent, _SECOND_OPINION_SECONDS)), is_wary=True)
            found = solver.solve(task, wary, claim.method)
    solver.compile_seconds, solver.doubts = compiling, doubts
    return found if refutes(found, claim, task) else None


def _why_unproved(solver: Solver, outcome: Outcome, limits: Limits, method: str) -> list[Diagnostic]:
    help = "numbers of very different sizes can cause this: try tighter limits, or a smaller big-M"
    notes = [Diagnostic(f"nothing more is proved, since {doubt}", help=help) for doubt in solver.doubts]
    # A solver that is given the time left may return just before the deadline.
    if limits.remaining() < _LAST_MOMENT_SECONDS:
        notes.append(Diagnostic(f"stopped by {'Ctrl-C' if limits.interrupt.is_set() else 'the time limit'}"))
    elif method == "heuristic":
        notes.append(Diagnostic("`heuristic` seeks no proof", help="`auto` does"))
    elif outcome.why_a_gap is not None:
        notes.insert(0, outcome.why_a_gap)
    elif not notes and method == "auto":
        notes.append(Diagnostic("every method that applies has run, and none could prove more"))
    elif not notes:
        notes.append(Diagnostic(f"`{method}` could not prove more", help="`auto` goes on to other methods"))
    return [replace(note, severity="note") for note in notes]


def decide(solver: Solver, whole: Task, held: Plan, limits: Limits, method: str) -> Verdict:
    task = whole.holding(held)
    early = early_plan(solver.solve, task, limits) if method in ("auto", "heuristic") else Outcome()
    with standing_by(task, limits, early, is_wanted=method in ("auto", "heuristic")) as heard:
        outcome, refusals = _proved_if_possible(solver, task, heard, method)
    if limits.expired() and early.cost < outcome.cost:
        outcome = replace(early, bound=min(outcome.bound, early.cost))
    outcome = with_best_recourse(solver.solve, task, outcome, limits)
    if not solver.is_best_exact:
        outcome.bound, outcome.is_answer_proved = -math.inf, False
    if outcome.cost == -math.inf:
        return Verdict("unbounded", outcome)
    if outcome.plan is None:
        if outcome.bound < math.inf:
            return Verdict("unknown", outcome, notes=_why_unproved(solver, outcome, limits, method))
        return Verdict("infeasible", outcome, notes=_causes(solver, task, limits))
    plan = {**held, **outcome.plan}
    cost = game_cost(replace(whole, objectives=whole.objectives[:1]), plan)
    if not math.isclose(cost, outcome.cost, rel_tol=1e-9, abs_tol=1e-9):
        message = (
            f"internal error: `{outcome.method}` found a plan of cost {outcome.cost:.9g}, which evaluates to {cost:.9g}"
        )
        raise InternalError(message, whole.objective.span, "please report it, with the model and its data")
    verdict = Verdict("feasible", outcome, plan, outcome.is_answer_proved, list(refusals))
    if not outcome.is_answer_proved:
        ending = "time ran out before {} was proved" if limits.expired() else "{} could not be proved"
        message = ending.format("a follower's answer, or a `best`,") + ": the true value may differ"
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
    is_explained = bool(refusals) or (is_proved and outcome.is_answer_proved and outcome.are_ties_settled)
    if verdict.status != "optimal" and (limits.expired() or not is_explained):
        verdict.notes += _why_unproved(solver, outcome, limits, method)
    return verdict
