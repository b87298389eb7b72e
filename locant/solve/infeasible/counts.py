"""A number of facilities that cannot be met."""

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch
from locant.compiler.structure.rules import site_rows, site_rules
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic
from locant.lang.model import ChosenSet
from locant.solve.infeasible.wording import note, some


def too_few_sites(task: Task) -> list[Diagnostic]:
    return [
        note(f"`{s.name}` needs {s.fewest} members, but there are only {s.size} to choose from", s.decision.span)
        for s in task.slots
        if isinstance(s.decision, ChosenSet) and s.fewest > s.size
    ]


def too_many_required(lowered: Lowered) -> list[Diagnostic]:
    notes = []
    for slot in (slot for slot in lowered.task.slots if isinstance(slot.decision, ChosenSet) and slot.size):
        sites, required, lines = lowered.lowering.cells[slot], np.zeros(slot.size, dtype=bool), {}
        for condition in lowered.conditions_of(None):
            try:
                own = site_rules(site_rows(lowered.graph, [condition], sites), slot.size).required
            except Mismatch:
                continue
            if (own & ~required).any() and condition.span is not None:
                required |= own
                lines[condition.span] = f"requires {some(lowered.task.instance.labels(slot.axes[0][own]))}"
        if required.sum() > slot.most:
            message = f"{required.sum()} sites are required, but `{slot.name}` may have only {slot.most}"
            notes.append(note(message, slot.decision.span, "allow more, or require fewer", lines.items()))
    return notes
