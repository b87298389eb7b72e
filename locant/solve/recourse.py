"""Makes each scenario's recourse its best, where the objective looks only at the worst scenarios."""

from dataclasses import replace
from functools import cache

from locant.engines.route import Outcome, Solve
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import Objective
from locant.lang.nodes import Node, Op
from locant.runtime.limits import Limits

_RISING = (Op.MIN, Op.MAX, Op.QUANTILE, Op.CVAR)


def with_best_recourse(solve: Solve, task: Task, outcome: Outcome, limits: Limits) -> Outcome:
    """With the first stage and every objective held, optimises the sum over the scenarios in the same direction."""
    recourse = {slot.decision for slot in task.slots if slot.decision.each}
    if outcome.plan is None or task.followers or not recourse:
        return outcome

    def runs_over_copies(items: Node) -> bool:
        overs = {decision.each.over for decision in items.decisions & recourse if decision.each}
        return items.op is Op.FOR and items.args[0] in overs

    @cache
    def summed(node: Node) -> Node:
        if node.op is Op.BEST or not node.decisions & recourse:
            return node
        if node.op in _RISING and runs_over_copies(node.args[0]):
            return Node(Op.SUM, (summed(node.args[0]),), None, node.type, node.span)
        if (
            node.op is Op.APPLY
            and node.data == "*"
            and node.args[0].op is Op.COLUMN
            and node.args[0].data[0] == "probability"
        ):
            return summed(node.args[1])
        args = tuple(map(summed, node.args))
        return node if args == node.args else Node(node.op, args, node.data, node.type, node.span)

    objective = task.objective
    if summed(objective.value) is objective.value:
        return outcome
    costs = task.costs(task.evaluator(outcome.plan))[0].tolist()
    first_stage = {slot: value for slot, value in outcome.plan.items() if slot.decision not in recourse}
    total = Objective(objective.sense, summed(objective.value), objective.span)
    rest = replace(task.holding(first_stage), objectives=(total,), limits=(*task.limits, *zip(task.objectives, costs)))
    try:
        better = solve(rest, limits.overtime().inner())
    except NotSupported:
        return outcome
    if better.plan is None or better.cost > rest.cost({s: v for s, v in outcome.plan.items() if s not in first_stage}):
        return outcome
    plan = {**first_stage, **better.plan}
    cost = task.cost(plan)
    if cost > task.allowance(objective, outcome.cost):
        return outcome
    return replace(
        outcome, plan=plan, cost=cost, bound=cost if outcome.bound >= outcome.cost else min(outcome.bound, cost)
    )
