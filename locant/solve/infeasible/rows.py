"""The rows of a conflict's requirements that are enough for it, by QuickXplain (Junker 2004)."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.engines.route import Solve
from locant.evaluator.task import Task
from locant.evaluator.values import Bag, numbers_of
from locant.lang.model import ChosenSet
from locant.lang.nodes import NUMBER, Node, Op
from locant.runtime.limits import Limits
from locant.solve.infeasible.lines import Line, attempt


class _Undecided(Exception):
    pass


def involved_rows(solve: Solve, task: Task, lines: list[Line], limits: Limits) -> dict[Line, list[str]]:
    """For each requirement on the members of a set, a least list of them, as far as time allows."""
    current, found = dict(zip(lines, lines)), {}

    def conflicts(line: Line, rows: Array) -> bool:
        outcome = attempt(solve, task, list((current | {line: _only(task, line, rows)}).values()), limits)
        if outcome.plan is None and outcome.bound < math.inf:
            raise _Undecided
        return outcome.plan is None

    for line in lines:
        if (members := _members(task, line)) is None:
            continue

        try:
            rows = _least(partial(conflicts, line), members[:0], members, has_grown=False)
        except _Undecided:
            break
        current[line], found[line] = _only(task, line, rows), task.instance.labels(rows)
    return found


def _least(conflicts: Callable[[Array], bool], given: Array, rows: Array, has_grown: bool) -> Array:
    if has_grown and conflicts(given):
        return rows[:0]
    if len(rows) == 1:
        return rows
    first, second = np.array_split(rows, 2)
    second = _least(conflicts, np.append(given, first), second, True)
    return np.append(_least(conflicts, np.append(given, second), first, len(second) > 0), second)


def _members(task: Task, line: Line) -> Array | None:
    if line.requirement is None or line.decision is not None or line.requirement.truths.op is not Op.FOR:
        return None
    over = line.requirement.truths.args[0]
    if over.op is Op.FACILITIES and isinstance(over.data, ChosenSet) and not over.args:
        members = task.instance.slots_of[over.data][0].axes[0]
    elif over.type.is_set and not over.decisions:
        members = np.unique(numbers_of(task.evaluator({})(over).spread().items))
    else:
        return None
    return members if len(members) else None


def _only(task: Task, line: Line, members: Array) -> Line:
    assert line.requirement is not None
    loop, span = line.requirement.truths, line.span
    over, body = loop.args
    subset = Node(Op.LIST, (), None, over.type, span)
    task.instance.constants[subset] = Bag.of(np.array([0, len(members)]), members)
    is_in = Node(Op.CONTAINS, (subset, Node(Op.VARIABLE, (), loop.data, loop.data.type, span)), None, NUMBER, span)
    truths = Node(Op.FOR, (over, Node(Op.WHEN, (is_in, body), None, body.type, span)), loop.data, loop.type, span)
    return replace(line, requirement=replace(line.requirement, truths=truths))
