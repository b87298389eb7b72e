"""What makes an objective infinitely bad, read off one plan that meets the rest."""

import numpy as np

from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic
from locant.lang.model import Objective
from locant.lang.nodes import Op
from locant.solve.infeasible.trace import Trace, all_open
from locant.solve.infeasible.wording import amount, note, some


def why_infinite(task: Task, objective: Objective, plan: Plan) -> Diagnostic:
    # With every site open, only the clients that nothing can reach are left to blame.
    for tried in ({**plan, **all_open(task)}, plan):
        trace = Trace(task, tried, [Op.APPLY, Op.DIST, Op.MIN, Op.MAX])
        if not objective.sign * (value := trace.number(objective.value)) < np.inf:
            break
    what = "undefined" if np.isnan(value) else "minus infinity" if value < 0 else "infinite"
    message = f"the objective is {what} on every plan"
    step = next((step for step in trace.steps if not np.isfinite(step.result).all()), None)
    if step is None:
        return note(message, objective.span)
    node, frame = step.node, step.frame.subset(np.flatnonzero(~np.isfinite(step.result)))
    if node.op is Op.DIST:
        names = list(dict.fromkeys(task.instance.labels(trace.value(node.args[0], frame))))
        help = "open more sites or add the missing distances, or cap the distance: `min(dist(…), limit)`"
        return note(f"{message}: some client reaches no facility, such as {some(names[:3])}", node.span, help)
    if node.op is not Op.APPLY:
        return note(f"{message}: this is taken over an empty list", node.span)
    operands = [float(values[0]) for values in trace.values(node.args, frame)]
    if operands[0] == 0 and node.data in ("log", "^"):
        help = "each value must be above 0: use fewer facilities, a wider radius or an alpha below 1"
        return note(f"{message}: some value is always 0, and its utility has no finite worth", node.span, help)
    return note(f"{message}: `{node.data}` is given {' and '.join(map(amount, operands))} here", node.span)
