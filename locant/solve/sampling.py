"""An early plan for very many clients, in case time runs out: the heuristic's, on a sample of them.

A sum over a large set becomes the sum over a random part of it, scaled up. The plan is then judged on the whole.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from locant.engines.route import Outcome, Solve
from locant.evaluator.task import Task
from locant.evaluator.values import Bag
from locant.lang.diagnostics import NotSupported
from locant.lang.model import FacilitySet
from locant.lang.nodes import NUMBER, Node, Op, walk
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

SAMPLE, MANY_PAIRS = 5_000, 100_000_000
_LEAST_SAVING = 4
_ROUGH_GAP = 0.02


def early_plan(solve: Solve, task: Task, limits: Limits) -> Outcome:
    """With no bound. It has no plan where there is no deadline, or where a sample would save little."""
    if limits.deadline == math.inf or not _is_worth_sampling(task):
        return Outcome()
    sampled = replace(task.objective, value=_sampler(task, limits.seed)(task.objective.value))
    rough = limits.inner(_ROUGH_GAP, limits.remaining() / 2)
    try:
        plan = solve(replace(task, objectives=(sampled,)), rough, "heuristic").plan
        cost = math.inf if plan is None else in_time(lambda: task.cost(plan), limits)
    except (NotSupported, OutOfTime):
        return Outcome()
    if not math.isfinite(cost):
        return Outcome()
    limits.report(cost)
    return Outcome(plan, cost, are_ties_settled=len(task.objectives) == 1, method="heuristic")


def _is_worth_sampling(task: Task) -> bool:
    if task.followers or task.uses_best or any(not isinstance(slot.decision, FacilitySet) for slot in task.slots):
        return False
    clients = max(_terms(task, node) for node in walk([task.objective.value]))
    return clients > 0 and clients * sum(slot.size or SAMPLE for slot in task.slots) >= threshold(MANY_PAIRS, 0)


def _terms(task: Task, node: Node) -> int:
    """Of a sum over a large set; otherwise 0."""
    if node.op is Op.SUM and node.decisions and (loop := node.args[0]).op is Op.FOR and loop.args[0].op is Op.SET:
        size = len(task.instance.data.sets[loop.args[0].data])
        return size if size >= threshold(_LEAST_SAVING, 2) * _sample_size() else 0
    return 0


def _sample_size() -> int:
    return threshold(SAMPLE, 2)


def _sampler(task: Task, seed: int) -> Callable[[Node], Node]:
    def with_args(node: Node, *args: Node) -> Node:
        return Node(node.op, args, node.data, node.type, node.span)

    @cache
    def part_of(whole: Node) -> Node:
        members, part = task.instance.data.sets[whole.data], with_args(whole)
        drawn = np.sort(np.random.default_rng(seed).choice(len(members), _sample_size(), replace=False))
        task.instance.constants[part] = Bag.of(np.array([0, len(drawn)]), members.first + drawn)
        return part

    @cache
    def sampled(node: Node) -> Node:
        if size := _terms(task, node):
            whole, term = node.args[0].args
            total = with_args(node, with_args(node.args[0], part_of(whole), term))
            scale = Node(Op.CONSTANT, (), size / _sample_size(), NUMBER, node.span)
            return Node(Op.APPLY, (scale, total), "*", NUMBER, node.span)
        return with_args(node, *map(sampled, node.args)) if node.args and node.decisions else node

    return sampled
