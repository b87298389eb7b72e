"""Every discrete plan, through the evaluator. It uses no part of the compiler, so it can check it.

Continuous decisions cannot be listed: they are solved for each discrete plan.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.data.ragged import Array
from locant.data.sizes import Batch, BatchTooWide, counted_in
from locant.engines.followers import respond
from locant.engines.plans import Range, cell_count, each_plan, plan_at, plan_count, plans_at, ranges_of
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.memory import keep_freed_pages

_MOST_PLANS = 20_000_000
_SUBPROBLEM_PLANS = 200
"""How many plans the evaluator scores in the time that setting up one subproblem takes."""
_FEW_PLANS = 2_000_000
_MOST_ANSWERS_IN_A_ROW = 5_000
_CELLS_AT_ONCE, _MOST_CELLS = 150_000, 500_000
"""In a batch's widest array: the aim, and the limit."""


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


class _Scorer:
    """Costs of numbered plans, in batches that are sized by the widest array of the one before.

    A requirement can hide the objective's width for many batches, so one that turns out too wide is done again.
    """

    def __init__(self, task: Task, ranges: dict[Slot, Range], limits: Limits) -> None:
        self._task, self._ranges, self._limits = task, ranges, limits
        self.size = 1

    def costs(self, numbers: Array) -> Array:
        """A row of objectives for each. Raises `OutOfTime` between batches, once the overtime is spent too."""
        costs, first = np.empty((len(numbers), len(self._task.objectives))), 0
        while first < len(numbers):
            if first and self._limits.overtime().expired():
                raise OutOfTime
            some = numbers[first : first + self.size]
            batch = Batch(_MOST_CELLS if len(some) > 1 else math.inf)
            with suppress(BatchTooWide), counted_in(batch):
                evaluate = self._task.evaluator(plans_at(self._ranges, some), len(some))
                costs[first : first + len(some)] = self._task.costs(evaluate)
                first += len(some)
            cells = max(batch.widest, len(some) * cell_count(self._ranges))
            self.size = max(1, min(8 * self.size, len(some) * _CELLS_AT_ONCE // cells))
        return costs


def _in_batches(task: Task, ranges: dict[Slot, Range], limits: Limits) -> Outcome:
    scorer, count = _Scorer(task, ranges, limits), plan_count(ranges)

    def score(first: int) -> tuple[int, Array, Array]:
        numbers = np.arange(first, end := min(first + scorer.size, count))
        return end, numbers, scorer.costs(numbers)[:, 0]

    return _best_of(ranges, score, limits)


def _by_table(task: Task, ranges: dict[Slot, Range], answers: dict[Slot, Range], limits: Limits) -> Outcome:
    """Each plan against every answer of the one follower, of which the best for it are then scored for the leader."""
    pairs, width = answers | ranges, plan_count(answers)
    follower = task.answer(task.followers[0], {})
    whole = replace(task, objectives=tuple(task.instance.model.leader.objectives), limits=(), pinned=())
    theirs, ours, judge = (_Scorer(each, pairs, limits) for each in (follower, task, whole))

    def score(first: int) -> tuple[int, Array, Array]:
        numbers = np.arange(first, end := min(first + max(1, theirs.size // width) * width, plan_count(pairs)))
        costs = theirs.costs(numbers).reshape(len(numbers) // width, width, -1)
        is_best = costs[:, :, 0] < np.inf
        for k, objective in enumerate(follower.objectives):
            least = np.where(is_best, costs[:, :, k], np.inf).min(axis=1, keepdims=True)
            is_best &= costs[:, :, k] <= task.allowance(objective, least)
        numbers = numbers[is_best.ravel()]
        scores = ours.costs(numbers)[:, 0]
        if task.pessimists:
            scores[~_are_worst(whole, judge.costs(numbers), np.nonzero(is_best)[0])] = np.inf
        return end, numbers, scores

    return _best_of(pairs, score, limits)


def _are_worst(whole: Task, table: Array, plan: Array) -> Array:
    """Which of the answers, each to some plan and with a row of costs, are the leader's worst to their plan."""
    is_worst = np.ones(len(plan), dtype=bool)
    for objective, costs in zip(whole.objectives, table.T):
        most = np.full(plan.max(initial=0) + 1, -np.inf)
        np.maximum.at(most, plan[is_worst], costs[is_worst])
        is_worst &= (whole.allowance(objective, costs) >= most[plan]) & (most[plan] < np.inf)
    return is_worst


def _best_of(ranges: dict[Slot, Range], score: Callable[[int], tuple[int, Array, Array]], limits: Limits) -> Outcome:
    """From a plan's number on, `score` tells where it stopped, and gives the numbers and costs of some on the way."""
    best, first, count = Outcome(), 0, plan_count(ranges)
    keep_freed_pages()
    while first < count:
        try:
            first, numbers, costs = score(first)
        except OutOfTime:
            return best
        if len(costs) and costs[at := costs.argmin()] <= best.cost:
            best.offer(Outcome(plan_at(ranges, numbers[at]), float(costs[at])))
        limits.report(best.cost)
        if limits.expired() and first < count:
            return best
    best.bound = best.cost
    return best
