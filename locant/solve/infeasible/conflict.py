"""A least set of lines that no plan meets, by the deletion filter (Chinneck and Dravnieks 1991)."""

import math

from locant.engines.route import Solve
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.model import Assignment, PlacedSet
from locant.runtime.limits import Limits
from locant.solve.infeasible.infinity import why_infinite
from locant.solve.infeasible.lines import Line, attempt, changed, lines_of
from locant.solve.infeasible.rows import involved_rows
from locant.solve.infeasible.wording import note, some

_SECONDS_FOR_ROWS = 3.0


def conflicting_lines(solve: Solve, task: Task, limits: Limits) -> list[Diagnostic]:
    kept, is_least = lines_of(task), True
    without: dict[Line, Plan] = {}
    for left, line in list(enumerate(kept, 1))[::-1]:
        others = [other for other in kept if other is not line]
        found = attempt(solve, task, others, limits.inner(seconds=2 * limits.remaining() / (left + 1)))
        if found.bound == math.inf:
            kept = others
        elif found.plan is not None:
            without[line] = found.plan
        else:
            is_least = False
    causes = _fits_if_split(solve, task, kept, limits)
    causes += [why_infinite(task, line.objective, without[line]) for line in kept if line.objective and line in without]
    if len(kept) == 1 and causes:
        return causes
    rows = involved_rows(solve, task, kept, limits.inner(seconds=_SECONDS_FOR_ROWS)) if is_least else {}
    labelled = sorted(((line.span, _label(line, rows.get(line))) for line in kept), key=lambda pair: pair[0].start)
    return [*causes, *_summary(task, labelled, _fixed_limits(task, kept), is_least)]


def _label(line: Line, rows: list[str] | None) -> str:
    if line.objective is not None:
        return "must be finite"
    if line.decision is not None:
        return "every client must be served" if isinstance(line.decision, Assignment) else "this many"
    return f"for {some(rows)}" if rows else "must hold"


def _fixed_limits(task: Task, kept: list[Line]) -> list[tuple[Span, str]]:
    """Radii, bounds, regions and the number of placed facilities are never lifted, but may be what binds."""
    roots = [line.requirement.truths if line.requirement else line.objective and line.objective.value for line in kept]
    read = {decision for root in roots if root for decision in root.decisions}
    return [
        (decision.span, "as declared here")
        for decision in task.instance.model.decisions
        if decision in read
        and (isinstance(decision, PlacedSet) or decision.options.keys() - {"distance"} or "nearest" in decision.flags)
        and not any(line.decision is decision for line in kept)
    ]


def _summary(
    task: Task, lines: list[tuple[Span, str]], declared: list[tuple[Span, str]], is_least: bool
) -> list[Diagnostic]:
    if not lines:
        return []
    numbers = list(dict.fromkeys(str(span.line) for span, _ in lines))
    where = f"line {numbers[0]}" if len(numbers) == 1 else f"lines {', '.join(numbers[:-1])} and {numbers[-1]} together"
    subject = "no plan draws a best answer that" if task.followers else "no plan"
    message = f"{subject} meets {where}{', given what is held' if task.fixed else ''}"
    (span, label), *others = lines[::-1]
    message += f", {label}" if label.startswith("for ") else ""
    help = "lifting any one of them ends this conflict" if is_least else "time ran out before this list was made least"
    return [note(message, span, help if others else None, [*others[::-1], *declared])]


def _fits_if_split(solve: Solve, task: Task, kept: list[Line], limits: Limits) -> list[Diagnostic]:
    notes = []
    for decision in (line.decision for line in kept if line.decision and isinstance(line.decision, Assignment)):
        if "split" not in decision.flags and not task.followers:
            with changed(decision, flags=decision.flags | {"split"}):
                if attempt(solve, task, kept, limits.inner(seconds=limits.remaining() / 2)).plan is not None:
                    message = "the demand fits only if it is split: no plan serves each client from one facility"
                    notes.append(note(message, decision.span, "add `with split = true`, or more capacity"))
    return notes
