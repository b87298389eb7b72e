"""Iterated local search on the evaluator (Lourenço, Martin and Stützle 2003), for sets and whole numbers.

A plan's breach of the requirements is added to its cost, at a penalty that rises until the plan is feasible and falls
while it stays so (Glover and Hao 2011). Moves are scored in batches, and the best of the first batch that improves is
made. Work is counted in values evaluated, so that a budget gives the same plan anywhere.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.data.sizes import Batch, counted_in
from locant.engines.heuristic.batches import BatchEvaluator, BatchMemory
from locant.engines.heuristic.breach import Breach
from locant.engines.heuristic.moves import Moves, is_searchable, moves_from
from locant.engines.incumbent import Incumbent
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.lang.model import ChosenSet
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.memory import keep_freed_pages

_VALUES_IN_A_BATCH, _FEWEST_IN_A_BATCH, _MOST_VALUES_IN_A_BATCH = 100_000, 8, 4_000_000
_RISES, _MOST_PENALTY = 4, 1e3
_MOST_FRUITLESS_MOVES = 5_000
_ROUNDING = 1e-12


class Standing(NamedTuple):
    plan: dict[Slot, Array]
    breach: float
    cost: float


class Descent:
    def __init__(self, task: Task, best: Incumbent[Plan], rng: np.random.Generator) -> None:
        self._task, self._best, self._rng, self._breach = task, best, rng, Breach(task)
        self._slots = [slot for slot in task.slots if slot.size]
        self._here: Standing | None = None
        """The best plan that it has met, feasible or not."""
        self._values_a_plan = float(_VALUES_IN_A_BATCH)
        self._limits, self._last_work, self.work = best.limits, math.inf, 0.0
        self._is_at_a_minimum = False
        self._memory, self._penalty = BatchMemory(task), 1.0
        """For a breach of 1, as a share of the best plan's cost."""
        keep_freed_pages()

    @staticmethod
    def applies_to(task: Task) -> bool:
        return not task.followers and any(slot.size for slot in task.slots) and all(map(is_searchable, task.slots))

    def run(self, limits: Limits, starts: Iterable[Plan] = (), work: float = math.inf, patience: int = 0) -> None:
        """Goes on from the best of the starts and of what it knows, until `patience` kicks in a row are in vain."""
        self._limits, self._last_work = limits, self.work + work
        try:
            for start in ({}, *starts) if self._here is None else starts:
                self._note(self._ranked(self._filled(start)))
            if self._best.plan is not None and self._here is not None and self._best.value < self._here.cost:
                self._note(self._ranked(self._filled(self._best.plan)))
            assert self._here is not None
            if not self._is_at_a_minimum:
                self._settle(self._here)
            fruitless = 0
            while fruitless < patience:
                before, self._is_at_a_minimum = self._here, True
                self._settle(self._kicked(before, 1 + fruitless % 4))
                fruitless = 0 if _is_better(self._here, before) else fruitless + 1
            self._is_at_a_minimum = True
        except OutOfTime:
            return

    def _filled(self, start: Plan) -> dict[Slot, Array]:
        """What the start leaves out is as near zero as it may be, but for sites drawn to make up a count."""
        plan = {}
        for slot in self._task.slots:
            plan[slot] = value = np.clip(start.get(slot, np.zeros(slot.size)), slot.lower, slot.upper).astype(float)
            if isinstance(slot.decision, ChosenSet) and (missing := min(slot.fewest, slot.size) - int(value.sum())) > 0:
                value[self._rng.choice(np.flatnonzero(value == 0), missing, replace=False)] = 1.0
        return plan

    def _settle(self, here: Standing) -> None:
        """Until there is a feasible plan, the breach comes first."""
        if self._best.plan is None and here.breach:
            here = self._descend(here, math.inf)
            if here.breach:
                return
        unit = abs(self._best.value) or 1.0
        for _ in range(_RISES):
            if not (here := self._descend(here, self._penalty * unit if here.cost < math.inf else math.inf)).breach:
                self._penalty /= 2
                return
            self._penalty = min(3 * self._penalty, _MOST_PENALTY)
        self._descend(here, math.inf)

    def _descend(self, here: Standing, penalty: float) -> Standing:
        while (better := self._improved(here, penalty)) is not None:
            self._note(here := better)
        return here

    def _note(self, found: Standing) -> None:
        if self._here is None or _is_better(found, self._here):
            self._here, self._is_at_a_minimum = found, False
            if not found.breach and found.cost < self._best.value:
                self._best.offer(found.plan)

    def _kicked(self, here: Standing, count: int) -> Standing:
        plan = dict(here.plan)
        for slot in (self._slots[k] for k in self._rng.integers(len(self._slots), size=count)):
            if len(moves := moves_from(self._task.instance, slot, plan[slot], self._rng)):
                plan[slot] = plan[slot] + moves[self._rng.integers(len(moves), size=1)].changes(slot.size)[0]
        self._note(kicked := self._ranked(plan))
        return kicked

    def _improved(self, here: Standing, penalty: float) -> Standing | None:
        slots = [self._slots[k] for k in self._rng.permutation(len(self._slots))]
        moves = {slot: moves_from(self._task.instance, slot, here.plan[slot], self._rng) for slot in slots}
        first, count = 0, max(_VALUES_IN_A_BATCH / self._values_a_plan, _FEWEST_IN_A_BATCH)
        while first < min(max(map(len, moves.values())), _MOST_FRUITLESS_MOVES):
            last = first + max(1, int(min(count, _MOST_VALUES_IN_A_BATCH / self._values_a_plan)))
            for slot in slots:
                if len(some := moves[slot][first:last]) and (better := self._best_of(here, slot, some, penalty)):
                    return better
            first, count = last, 1.5 * count
        return None

    def _best_of(self, here: Standing, slot: Slot, moves: Moves, penalty: float) -> Standing | None:
        best, order = self._ranking(here.plan, slot, moves.changes(slot.size), penalty, here)
        if not len(order):
            return None
        # In a large plan, moves far apart add up.
        if len(several := moves[order].disjoint()[: 1 + np.count_nonzero(here.plan[slot]) // 4]) > 1:
            changes = np.cumsum(several.changes(slot.size), axis=0)[1:]
            together, order = self._ranking(here.plan, slot, changes, penalty, best)
            return together if len(order) else best
        return best

    def _ranking(
        self, plan: dict[Slot, Array], slot: Slot, changes: Array, penalty: float, rival: Standing
    ) -> tuple[Standing, Array]:
        """The best of the changed plans, and which of them beat the rival, in order."""
        values = plan[slot] + changes
        breach, cost = self._scores(plan | {slot: values}, len(values), penalty < math.inf or bool(rival.breach))

        def standing(at: np.intp) -> Standing:
            return Standing(plan | {slot: values[at].copy()}, float(breach[at]), float(cost[at]))

        self._note(standing(np.lexsort((cost, breach))[0]))
        order = np.lexsort((cost, breach)) if penalty == math.inf else np.argsort(cost + penalty * breach)
        return standing(order[0]), order[_improves(breach, cost, rival, penalty)[order]]

    def _ranked(self, plan: dict[Slot, Array]) -> Standing:
        breach, cost = self._scores(plan, 1, is_breach_wanted=True)
        return Standing(plan, float(breach[0]), float(cost[0]))

    def _scores(self, plans: Plan, count: int, is_breach_wanted: bool) -> tuple[Array, Array]:
        """Each plan's breach and cost. Both are infinite for an infeasible plan, unless the breach is wanted."""
        if self._here is not None and (self.work > self._last_work or self._limits.expired() or self._best.is_settled):
            raise OutOfTime
        with counted_in(batch := Batch(math.inf)):
            evaluate = BatchEvaluator(self._memory, plans, count)
            cost = self._task.costs(evaluate)[:, 0]
            breach = np.where(cost < np.inf, 0.0, np.inf)
            if is_breach_wanted and breach.any():
                cost = np.minimum(cost, self._breach.costs(evaluate))
                breach = np.minimum(breach, self._breach.sizes(evaluate) + _ROUNDING)
        self.work += evaluate.work + batch.widest
        self._values_a_plan = max(batch.widest, evaluate.work / 4) / count
        return breach, cost


def _improves(breach: Array | float, cost: Array | float, rival: Standing, penalty: float) -> Array:
    if penalty < math.inf:
        return _is_below(cost + penalty * breach, rival.cost + penalty * rival.breach)
    return _is_below(breach, rival.breach) | ((breach <= rival.breach) & _is_below(cost, rival.cost))


def _is_below(values: Array | float, limit: float) -> Array:
    return np.asarray(values < (limit - _ROUNDING * abs(limit) if math.isfinite(limit) else limit))


def _is_better(a: Standing, b: Standing) -> bool:
    return bool(_improves(a.breach, a.cost, b, math.inf))
