"""Among the followers' best answers to a plan, the leader's worst (Loridan and Morgan 1996).

The worst is one that breaks a requirement of the leader, or makes an objective infinitely bad. Failing that, it is the
worst for the first objective, then for the next, and so on.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from locant.engines.route import Outcome, Solve
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task, mentions_follower
from locant.lang.model import Objective
from locant.lang.nodes import NUMBER, Node, Op, Tolerance
from locant.runtime.limits import Limits


def _spoilers(task: Task) -> Iterator[Objective]:
    """Each is below zero just where the plan is infeasible."""
    for requirement in task.requirements:
        truths, span = requirement.truths, requirement.span
        if mentions_follower(truths):
            tallies = tuple(Node(op, (truths,), None, NUMBER, span) for op in (Op.SUM, Op.COUNT))
            yield Objective("minimize", Node(Op.APPLY, tallies, "-", NUMBER, span), span)
    for goal in task.instance.model.leader.objectives:
        if mentions_follower(goal.value):
            infinite, one = (Node(Op.CONSTANT, (), x, NUMBER, goal.span) for x in (goal.sign * math.inf, 1.0))
            relation = "<" if goal.sign > 0 else ">"
            is_finite = Node(Op.COMPARE, (goal.value, infinite), (relation, Tolerance(0.0)), NUMBER, goal.span)
            yield Objective("minimize", Node(Op.APPLY, (is_finite, one), "-", NUMBER, goal.span), goal.span)


def worst_answers(solve: Solve, task: Task, ties: Task, answers: Plan, limits: Limits, method: str) -> Outcome:
    """`ties` decides among the best answers, and `answers` is one of them. The outcome has no cost."""
    ties = replace(ties, requirements=(), limits=())
    worst, limits = Outcome(answers), limits.inner(gap=0.0)
    for spoiler in _spoilers(task):
        found = solve(replace(ties, objectives=(spoiler,)), limits, method)
        if found.cost < -0.5:
            return Outcome(found.plan)
        worst.is_answer_proved &= found.bound > -0.5
    for goal in task.instance.model.leader.objectives:
        if mentions_follower(goal.value):
            opposite = replace(goal, sense="maximize" if goal.sign > 0 else "minimize")
            found = solve(replace(ties, objectives=(opposite,)), limits, method)
            if found.cost == -math.inf:
                return Outcome()
            worst.is_answer_proved &= found.is_exact
            if found.plan is not None:
                worst.plan, ties = found.plan, replace(ties, limits=(*ties.limits, (opposite, found.cost)))
    return worst
