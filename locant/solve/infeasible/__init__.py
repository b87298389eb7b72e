"""Why a task has no plan: a cause that the data show outright, or else a least set of lines that conflict."""

from contextlib import suppress
from dataclasses import replace

from locant.engines.followers import respond, seen_slots
from locant.engines.route import Solve
from locant.evaluator.task import Task, mentions_follower
from locant.lang.diagnostics import Diagnostic, LocantError, NotSupported
from locant.runtime.limits import Limits
from locant.solve.infeasible.capacity import short_capacity
from locant.solve.infeasible.conflict import conflicting_lines
from locant.solve.infeasible.counts import too_few_sites, too_many_required
from locant.solve.infeasible.reach import out_of_reach
from locant.solve.infeasible.wording import note
from locant.solve.solver import Solver

SECONDS = 10.0


def why_infeasible(solver: Solver, task: Task, limits: Limits) -> list[Diagnostic]:
    limits = limits.inner(seconds=SECONDS)
    if not task.slots and not any(follower.slots for follower in task.followers) and task.broken({}):
        return [note("the held plan breaks this", requirement.span) for requirement in task.broken({})]
    if notes := _broken_by_held(task) or too_few_sites(task) or out_of_reach(task):
        return notes
    with suppress(NotSupported):
        if (lowered := solver.survey(task.stage([]), is_program_wanted=True).lowered) is not None:
            notes = lowered.lowering.impossible or too_many_required(lowered) or short_capacity(lowered)
    with suppress(NotSupported):
        notes = notes or (_why_no_answer if task.followers else conflicting_lines)(solver.solve, task, limits)
    return notes


def _broken_by_held(task: Task) -> list[Diagnostic]:
    open_ = {slot.decision for slot in task.instance.slots if slot not in task.fixed}
    own = tuple(r for r in task.requirements if r.truths.decisions and not r.truths.decisions & open_)
    return [note("the held plan breaks this", r.span) for r in replace(task, requirements=own).broken({})]


def _why_no_answer(solve: Solve, task: Task, limits: Limits) -> list[Diagnostic]:
    """Raises if a follower is unbounded, since its optimality conditions then look merely infeasible."""
    unheeded = [r for r in task.requirements if mentions_follower(r.truths)]
    alone = replace(task.any_plan(), requirements=tuple(r for r in task.requirements if r not in unheeded))
    if solve(replace(alone, followers=()), limits).bound == float("inf"):
        return conflicting_lines(solve, replace(alone, followers=()), limits)
    together = replace(
        alone,
        slots=task.slots + tuple(slot for follower in task.followers for slot in follower.slots),
        requirements=(
            *alone.requirements,
            *(r for f in task.followers if not f.bindings for r in f.player.requirements),
        ),
        followers=(),
        pinned=tuple((follower, ()) for follower in task.followers if follower.bindings),
    )
    found = solve(together, limits)
    if found.plan is None:
        if found.bound < float("inf"):
            return []
        summary = note("every plan leaves a follower with no answer", task.followers[0].player.span)
        return [
            summary,
            *(too_few_sites(together) or out_of_reach(together) or conflicting_lines(solve, together, limits)),
        ]
    respond(solve, replace(alone, is_hopeful=True), {slot: found.plan[slot] for slot in seen_slots(task)}, limits)
    if not unheeded:
        return [note("the answer to every plan makes this infinitely bad", task.objective.span)]
    help = "followers do not heed the leader's requirements; to bind a follower, put the requirement in its block"
    with suppress(LocantError):
        return [replace(found, help=help) for found in conflicting_lines(solve, task, limits)]
    return [note("no plan draws a best answer that meets this", r.span, help) for r in unheeded]
