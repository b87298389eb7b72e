"""One normal form for the wordings of a single-level task, so that they all take the same route.

Each step gives a task with fewer or plainer decisions, and the way from its plans back to the last one's. The result
is never tighter than the task, so its bounds hold. It is looser only where some value is infinite or undefined, or
where a rule that it dropped as idle binds after all: the task itself must judge every plan.
"""

from contextlib import suppress

from locant.compiler.normal.assignments import without_a_free_assignment
from locant.compiler.normal.binaries import with_a_chosen_set
from locant.compiler.normal.bounding import without_a_bounding_var
from locant.compiler.normal.distances import with_plain_distances
from locant.compiler.normal.form import Form
from locant.compiler.normal.shares import with_an_assignment
from locant.evaluator.task import Task
from locant.lang.diagnostics import LocantError
from locant.lang.maker import TooLarge
from locant.lang.nodes import Op, walk

# A client's 0-1 `var` is to go as a bounding one, before it is taken for a set of sites.
_STEPS = (without_a_bounding_var, with_a_chosen_set, with_an_assignment, without_a_free_assignment)


def normal_form(task: Task) -> Form | None:
    """None if the task is in it already."""
    if task.is_literal or task.instance.followers or task.uses_best or not task.slots or task.bindings:
        return None
    form = first = Form.of(task)
    if any(node.op is Op.DIST and node.data is not None for node in walk(form.roots)):
        return None
    with suppress(RecursionError, TooLarge, LocantError):
        while plainer := next(filter(None, (step(form) for step in _STEPS)), None):
            form = plainer
        form = with_plain_distances(form)
    return None if form is first else form
