"""Every discrete plan, through the evaluator. It uses no part of the compiler, so it can check it.

Continuous decisions cannot be listed: they are solved for each discrete plan.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.data.ragged import Array
from locant.engines.followers import respond
from locant.engines.plans import Range, each_plan, plan_count, plans_at, ranges_of
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.core import Evaluator
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task, allowance
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits

_MOST_PLANS = 20_000_000
_SUBPROBLEM_PLANS = 200
"""How many plans the evaluator scores in the time that setting up one subproblem takes."""
_FEW_PLANS = 2_000_000
_MOST_ANSWERS_IN_A_ROW = 5_000
_CELLS_AT_ONCE = 1_000_000


def enumeration_route(solve: Solve, task: Task, only_if_quick: bool = False) -> Route:
    ranges = ranges_of(task.slots)
    effort, has_continuous = plan_count(ranges), len(ranges) < len(task.slots)
    answering = tuple(slot for follower in task.followers for slot in follower.slots)
    answers = ranges_of(answering)
    is_table = len(task.followers) == 1 and len(answers) == len(answering) and not has_continuous
    if is_table and plan_count(answers) <= _MOST_ANSWERS_IN_A_ROW:
        effort *= plan_count(answers)
    elif task.followers or has_continuous:
        effort, is_table = effort * (_SUBPROBLEM_PLANS + plan_count(answers)), False
    if effort > (_FEW_PLANS if only_if_quick else _MOST_PLANS):
        digits = int(math.log10(max(plan_count(ranges), 1)))
        message = f"not supported: `enumerate` is for tiny models, and this has at least 10^{digits} plans"
        raise NotSupported(message + (", each with its answers" if task.followers else ""), task.objective.span)

    def run(limits: Limits) -> Outcome:
        if has_continuous:
            return _one_by_one(
                ranges, limits, lambda plan: _with(plan, solve(task.holding(plan), limits.inner(gap=0.0)))
            )
        if is_table:
            return _by_table(task, ranges, answers, limits)
        if task.followers:
            return _one_by_one(ranges, limits, lambda plan: respond(solve, task, plan, limits, "enumerate"))
        return _in_batches(task, ranges, limits)

    return Route("enumerate", f"all {plan_count(ranges):,} plans, through the evaluator", run)


def last_resort(solve: Solve, task: Task) -> Route:
    """For a tiny model that nothing else can solve."""

    def check() -> None:
        try:
            enumeration_route(solve, task, only_if_quick=True)
        except NotSupported:
            raise Mismatch("there are too many plans") from None

    summary = "every plan, through the evaluator"
    return Route("enumerate", summary, lambda limits: enumeration_route(solve, task).run(limits), check=check)


def _with(plan: dict[Slot, Array], rest: Outcome) -> Outcome:
    rest.plan = None if rest.plan is None else {**plan, **rest.plan}
    return rest


def _one_by_one(ranges: dict[Slot, Range], limits: Limits, score: Callable[[dict[Slot, Array]], Outcome]) -> Outcome:
    best, bound = Outcome(), math.inf
    for plan in each_plan(ranges):
        if limits.expired():
            return best
        outcome = score(plan)
        best.offer(outcome)
        bound = min(bound, outcome.bound)
        limits.report(best.cost)
    best.bound = bound
    return best


def _in_batches(task: Task, ranges: dict[Slot, Range], limits: Limits) -> Outcome:
    def score(numbers: Array) -> tuple[dict[Slot, Array], Array, int]:
        plans = plans_at(ranges, numbers)
        evaluate = task.evaluator(plans, len(numbers))
        return plans, task.costs(evaluate)[:, 0], evaluate.widest

    return _best_of(plan_count(ranges), score, limits)


def _by_table(task: Task, ranges: dict[Slot, Range], answers: dict[Slot, Range], limits: Limits) -> Outcome:
    """Each plan against every answer of the one follower, of which the best for it are then scored for the leader."""
    theirs, width = task.answer(task.followers[0], {}), plan_count(answers)
    every_answer = plans_at(answers, np.arange(width))

    def score(numbers: Array) -> tuple[dict[Slot, Array], Array, int]:
        pairs = {slot: np.repeat(rows, width, axis=0) for slot, rows in plans_at(ranges, numbers).items()}
        pairs |= {slot: np.tile(rows, (len(numbers), 1)) for slot, rows in every_answer.items()}
        evaluate = theirs.evaluator(pairs, len(numbers) * width)
        costs = theirs.costs(evaluate).reshape(len(numbers), width, -1)
        is_best = costs[:, :, 0] < np.inf
        for k, objective in enumerate(theirs.objectives):
            least = np.where(is_best, costs[:, :, k], np.inf).min(axis=1, keepdims=True)
            is_best &= costs[:, :, k] <= allowance(objective, least)
        pairs = {slot: rows[is_best.ravel()] for slot, rows in pairs.items()}
        ours = task.evaluator(pairs, int(is_best.sum()))
        scores = task.costs(ours)[:, 0]
        if task.pessimists:
            scores[~_are_worst(task, ours, np.nonzero(is_best)[0])] = np.inf
        return pairs, scores, evaluate.widest

    return _best_of(plan_count(ranges) if width else 0, score, limits)


def _are_worst(task: Task, evaluate: Evaluator, plan: Array) -> Array:
    """Which of the answers, each to some plan, are the leader's worst among those to their plan."""
    whole = replace(task, objectives=tuple(task.instance.model.leader.objectives), limits=(), pinned=())
    is_worst = np.ones(len(plan), dtype=bool)
    for objective, costs in zip(whole.objectives, whole.costs(evaluate).T):
        most = np.full(plan.max(initial=0) + 1, -np.inf)
        np.maximum.at(most, plan[is_worst], costs[is_worst])
        is_worst &= (allowance(objective, costs) >= most[plan]) & (most[plan] < np.inf)
    return is_worst


def _best_of(count: int, score: Callable[[Array], tuple[dict[Slot, Array], Array, int]], limits: Limits) -> Outcome:
    """`score` gives some plans, their costs, and the most rows that it held at once."""
    best, first, batch = Outcome(), 0, 1
    while first < count:
        numbers = np.arange(first, min(first + batch, count))
        plans, costs, widest = score(numbers)
        if len(costs):
            at = int(costs.argmin())
            best.offer(Outcome({slot: rows[at] for slot, rows in plans.items()}, float(costs[at])))
        limits.report(best.cost)
        first += len(numbers)
        if limits.expired() and first < count:
            return best
        cells = max(widest, sum(rows.size for rows in plans.values()), 1)
        batch = max(1, min(8 * batch, len(numbers) * _CELLS_AT_ONCE // cells))
    best.bound = best.cost
    return best
