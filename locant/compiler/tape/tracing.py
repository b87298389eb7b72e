"""Evaluates a task once, with its coordinates and cells as variables, and so records it on a tape."""

import numpy as np

from locant.compiler.tape import lists, spatial  # noqa: F401  (they register their rules)
from locant.compiler.tape.layout import Layout
from locant.compiler.tape.steps import Tape
from locant.compiler.tape.tracer import Tracer
from locant.evaluator.task import Task
from locant.lang.diagnostics import ModelError, NotSupported
from locant.lang.nodes import Tolerance


def trace(task: Task, layout: Layout) -> Tape:
    """All the task's open slots are in the layout. Raises `NotSupported` for what no step can state."""
    if task.pinned or task.followers:
        raise NotSupported("not supported: bounds over boxes in a game", task.objective.span)
    tracer = Tracer(task, layout)
    record, required = tracer.record, [np.ones(1)]
    try:
        for requirement in task.requirements:
            required.append(tracer.where_present(tracer(requirement.truths).spread(), 1.0))
        costs = [record.apply("*", tracer(o.value), np.array([o.sign])) for o in (task.objective, *dict(task.limits))]
    except ModelError as fault:
        # The trace takes both sides of every condition, also one that no plan takes.
        raise NotSupported(fault.diagnostics) from None
    for objective, limit in task.limits:
        cost = costs[1 + list(dict(task.limits)).index(objective)]
        tie = Tolerance(0.0, float(task.allowance(objective, limit)) - limit if np.isfinite(limit) else 0.0)
        required.append(record.compare(cost, "<=" if limit < np.inf else "<", np.array([limit]), tie))
    return record.tape(costs[0], np.concatenate(required))
