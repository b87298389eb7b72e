"""Every discrete plan, through the evaluator. It uses no part of the compiler, so it can check it.

Continuous decisions cannot be listed: they are solved for each discrete plan.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.templates.reading import Mismatch
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.solve.answers import respond
from locant.solve.route import Outcome, Route, Solve

_MOST_PLANS = 20_000_000
_SUBPROBLEM_PLANS = 200
"""How many plans the evaluator scores in the time that setting up one subproblem takes."""
_FEW_PLANS = 300_000
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class _Range:
    count: int
    values: Callable[[Array], Array]
    """From numbers below the count, a row of the slot's cells for each."""


def _digits(numbers: Array, radices: list[int]) -> Array:
    digits = np.empty((len(numbers), len(radices)), dtype=np.int64)
    for k, radix in enumerate(radices):
        numbers, digits[:, k] = np.divmod(numbers, radix)
    return digits


def _subsets(slot: Slot) -> _Range:
    sizes = range(slot.fewest, slot.most + 1)
    counts = [math.comb(slot.size, size) for size in sizes[:64]]

    def values(numbers: Array) -> Array:
        firsts = ragged.pointers(np.array(counts))
        which = np.searchsorted(firsts, numbers, side="right") - 1
        rank, left, chosen = numbers - firsts[which], which + slot.fewest, np.zeros((len(numbers), slot.size))
        for site in range(slot.size):
            rest = slot.size - site - 1
            taking = np.array([0, *(min(math.comb(rest, k), 1 << 62) for k in range(slot.most))])[left]
            takes = rank < taking
            chosen[:, site], rank, left = takes, np.where(takes, rank, rank - taking), left - takes
        return chosen

    return _Range(sum(counts), values)


def _assignments(slot: Slot) -> _Range:
    ptr = ragged.grouped(slot.indices()[0], slot.shape[0])
    may_skip = "optional" in slot.decision.flags or bool(slot.decision.axes[0].decisions)
    radices = (ragged.lengths(ptr) + may_skip).tolist()

    def values(numbers: Array) -> Array:
        return (_digits(numbers, radices)[:, ragged.owners(ptr)] == ragged.ranks(ptr)).astype(np.float64)

    return _Range(math.prod(radices), values)


def _integers(slot: Slot) -> _Range:
    if np.isinf(slot.upper - slot.lower).any():
        message = f"not supported: `enumerate` cannot list the values of `{slot.name}`, which is unbounded"
        raise NotSupported(message, slot.decision.span, "give it limits: `with min = …, max = …`")
    radices = [max(0, int(width) + 1) for width in slot.upper - slot.lower]
    return _Range(math.prod(radices), lambda numbers: slot.lower + _digits(numbers, radices))


def _ranges(slots: tuple[Slot, ...]) -> dict[Slot, _Range]:
    kinds = {"choose": _subsets, "assign": _assignments, "var": _integers}
    return {slot: kinds[slot.kind](slot) for slot in slots if not slot.decision.is_continuous}


def _count(ranges: dict[Slot, _Range]) -> int:
    return math.prod(values.count for values in ranges.values())


def enumeration_route(solve: Solve, task: Task, only_if_quick: bool = False) -> Route:
    ranges = _ranges(task.slots)
    effort, has_continuous = _count(ranges), len(ranges) < len(task.slots)
    if task.followers or has_continuous:
        answers = _ranges(tuple(slot for follower in task.followers for slot in follower.slots))
        effort *= _SUBPROBLEM_PLANS + _count(answers) // 10
    if effort > (_FEW_PLANS if only_if_quick else _MOST_PLANS):
        digits = int(math.log10(max(_count(ranges), 1)))
        message = f"not supported: `enumerate` is for tiny models, and this has at least 10^{digits} plans"
        raise NotSupported(message + (", each with its answers" if task.followers else ""), task.objective.span)

    def run(watch: Watch) -> Outcome:
        if has_continuous:
            return _one_by_one(ranges, watch, lambda plan: _with(plan, solve(task.holding(plan), watch.inner(gap=0.0))))
        if task.followers:
            return _one_by_one(ranges, watch, lambda plan: respond(solve, task, plan, watch, "enumerate"))
        return _in_batches(task, ranges, watch)

    return Route("enumerate", f"all {_count(ranges):,} plans, through the evaluator", run)


def last_resort(solve: Solve, task: Task) -> Route:
    """For a tiny model that nothing else can solve."""

    def check() -> None:
        try:
            enumeration_route(solve, task, only_if_quick=True)
        except NotSupported:
            raise Mismatch("there are too many plans") from None

    summary = "every plan, through the evaluator"
    return Route("enumerate", summary, lambda watch: enumeration_route(solve, task).run(watch), check=check)


def _with(plan: dict[Slot, Array], rest: Outcome) -> Outcome:
    rest.plan = None if rest.plan is None else {**plan, **rest.plan}
    return rest


def _plans(ranges: dict[Slot, _Range], numbers: Array) -> dict[Slot, Array]:
    digits = _digits(numbers, [values.count for values in ranges.values()])
    return {slot: values.values(digits[:, k]) for k, (slot, values) in enumerate(ranges.items())}


def _each_plan(ranges: dict[Slot, _Range]) -> Iterator[dict[Slot, Array]]:
    count = _count(ranges)
    for first in range(0, count, 1000):
        numbers = np.arange(first, min(first + 1000, count))
        plans = _plans(ranges, numbers)
        yield from ({slot: rows[k] for slot, rows in plans.items()} for k in range(len(numbers)))


def _one_by_one(ranges: dict[Slot, _Range], watch: Watch, score: Callable[[dict[Slot, Array]], Outcome]) -> Outcome:
    best, bound = Outcome(), math.inf
    for plan in _each_plan(ranges):
        if watch.expired():
            return best
        outcome = score(plan)
        best.offer(outcome)
        bound = min(bound, outcome.bound)
        watch.report(best.cost)
    best.bound = bound
    return best


def _in_batches(task: Task, ranges: dict[Slot, _Range], watch: Watch) -> Outcome:
    best, count, first, batch = Outcome(), _count(ranges), 0, 8
    while first < count:
        numbers = np.arange(first, min(first + batch, count))
        plans = _plans(ranges, numbers)
        evaluate = task.evaluator(plans, len(numbers))
        costs = task.costs(evaluate)[:, 0]
        at = int(costs.argmin())
        best.offer(Outcome({slot: rows[at] for slot, rows in plans.items()}, float(costs[at])))
        watch.report(best.cost)
        first += len(numbers)
        if watch.expired() and first < count:
            return best
        width = max(evaluate.widest // len(numbers), sum(slot.size for slot in ranges), 1)
        batch = max(1, min(16 * batch, _CELLS_AT_ONCE // width))
    best.bound = best.cost
    return best
