"""A cheap search for a plan that disproves `optimal` or `infeasible`, before either is claimed on a solver's word.

The plans tried are one swap, add or drop from the solver's, or are built by simple rules if it has none. Where sets are
all that there is to decide, the evaluator scores them in a batch. Otherwise the rest is solved for each set in turn.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from locant.backends.session import SolverFailure
from locant.data.ragged import Array
from locant.data.sizes import Batch, BatchTooWide, counted_in
from locant.engines.heuristic.moves import is_searchable, moves_from
from locant.engines.route import Outcome, Solve
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import ModelError
from locant.lang.model import ChosenSet
from locant.runtime.limits import Limits, OutOfTime

_LEAST_CELLS, _CELLS_A_SECOND = 100_000, 500_000
_MOST_PLANS = 500
_LEAST_SECONDS, _SHARE_OF_TIME = 0.01, 0.05
_FEW_PLANS, _QUICK_SECONDS = 2, 0.2
REFUTED = "a solver's proof was contradicted by a plan"


def refutes(found: Outcome, claim: Outcome, task: Task) -> bool:
    """Whether the one's plan beats the other's bound by more than a solver's precision."""
    if found.plan is None or not found.is_answer_proved or not claim.bound > found.cost + 1e-5 * abs(found.cost):
        return False
    return claim.bound > found.cost + 1e-5 * abs(found.cost) + 1e-6 * task.instance.units.of(task.objective.value)


def second_try(first: Outcome, second: Outcome, task: Task) -> Outcome:
    """The better plan of the two, with those of their bounds that it leaves standing."""
    second.offer(first)
    if refutes(second, second, task):
        second.bound, second.doubt = -math.inf, REFUTED
    if not refutes(second, first, task):
        second.bound = max(second.bound, first.bound)
    second.bound = min(second.bound, second.cost)
    second.doubt = second.doubt or first.doubt
    return second


def counterexample(solve: Solve, task: Task, claim: Outcome, limits: Limits, spent: float, compiling: float) -> Outcome:
    """The best plan of those tried, for a small share of the seconds `spent` on the claim."""
    rng = np.random.default_rng(limits.seed)
    slots = list(filter(is_searchable, task.slots))
    plans = _constructed(slots, rng) if claim.plan is None else _neighbours(task.instance, slots, claim.plan, rng)
    # A plan that nobody asked for may meet a `fail`, or a pair with no value.
    with suppress(BatchTooWide, ModelError, OutOfTime, SolverFailure):
        if not slots or task.uses_best:
            return Outcome()
        if len(slots) == len(task.slots) and not task.followers:
            return _best_in_a_batch(task, plans, int(_LEAST_CELLS + _CELLS_A_SECOND * spent))
        if compiling < _QUICK_SECONDS + _SHARE_OF_TIME * spent:
            return _best_completed(solve, task, plans, limits, _LEAST_SECONDS + _SHARE_OF_TIME * spent)
    return Outcome()


def _best_in_a_batch(task: Task, plans: Iterator[Plan], cells: int) -> Outcome:
    if (first := next(plans, None)) is None:
        return Outcome()
    with counted_in(batch := Batch(cells)):
        best = Outcome(first, task.cost(first))
    width = max(batch.widest, sum(slot.size for slot in first), task.instance.member_count)
    if tried := list(islice(plans, min(cells // width, _MOST_PLANS))):
        stacked = {slot: np.array([plan[slot] for plan in tried]) for slot in first}
        while len(tried) > 1:
            with suppress(BatchTooWide), counted_in(Batch(2 * cells)):
                tried = [tried[int(task.costs(task.evaluator(stacked, len(tried)))[:, 0].argmin())]]
            tried = tried[: max(1, len(tried) // 4)]
            stacked = {slot: rows[: len(tried)] for slot, rows in stacked.items()}
        best.offer(Outcome(tried[0], task.cost(tried[0])))
    return best


def _best_completed(solve: Solve, task: Task, plans: Iterator[Plan], limits: Limits, seconds: float) -> Outcome:
    """The first few get their turn unless they are slow."""
    best, start, limits = Outcome(), time.process_time(), limits.inner(seconds=max(seconds, 1.0))
    for tried, plan in enumerate(islice(plans, _MOST_PLANS)):
        if limits.expired() or time.process_time() - start > max(seconds, _QUICK_SECONDS * (tried < _FEW_PLANS)):
            break
        rest = solve(task.holding(plan), limits)
        if rest.plan is not None and rest.is_answer_proved and math.isfinite(rest.cost):
            best.offer(Outcome({**plan, **rest.plan}, rest.cost))
    return best


def _neighbours(instance: Instance, slots: list[Slot], plan: Plan, rng: np.random.Generator) -> Iterator[Plan]:
    """Nearby swaps first, with the slots taking turns."""
    own = {slot: plan[slot] for slot in slots}
    turns = [(slot, _moves(instance, slot, own[slot], rng)) for slot in slots]
    while turns:
        slot, moves = turns.pop(0)
        if (value := next(moves, None)) is not None:
            turns.append((slot, moves))
            yield {**own, slot: value}


def _moves(instance: Instance, slot: Slot, value: Array, rng: np.random.Generator) -> Iterator[Array]:
    moves = moves_from(instance, slot, value, rng)
    return (value + moves[at : at + 1].changes(slot.size)[0] for at in range(len(moves)))


def _constructed(slots: list[Slot], rng: np.random.Generator) -> Iterator[Plan]:
    """As much of everything as is allowed, then as little, then random amounts."""
    for k in range(_MOST_PLANS if any(slot.size > 8 for slot in slots) else 64):
        yield {slot: _filled(slot, (1.0, 0.0)[k] if k < 2 else rng.random(), rng) for slot in slots}


def _filled(slot: Slot, share: float, rng: np.random.Generator) -> Array:
    if isinstance(slot.decision, ChosenSet):
        return (rng.permutation(slot.size) < slot.fewest + round(share * (slot.most - slot.fewest))).astype(np.float64)
    end = np.where(rng.random(slot.size) < share, slot.upper, slot.lower)
    return np.where(np.isfinite(end), end, np.clip(0.0, slot.lower, slot.upper))
