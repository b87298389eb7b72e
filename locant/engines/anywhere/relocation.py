"""Iterated local search over positions, which alternates locating and allocating (Cooper 1964).

With the positions held, the other decisions are a model on given sites, which is solved as such. With those held, the
positions are polished. A few continuous numbers move along with them, since one may bound a distance.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locant.backends.session import SolverFailure
from locant.compiler.geometry.regions import region_advice
from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape, landmarks, placed_slots
from locant.engines.anywhere.polish import HORIZON, Polish, spots
from locant.engines.incumbent import Incumbent
from locant.engines.route import Solve
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import NumberVar
from locant.runtime.limits import Limits, OutOfTime

_MOST_NUMBERS_THAT_MOVE = 20
_MOST_ALTERNATIONS, _LEAST_GAIN, _HOPELESS = 12, 1e-4, 0.05
_ROUGH_GAP, _SECONDS_TO_COMPLETE = 2e-3, 1.0
_WORK_TO_COMPLETE, _WORK_A_CELL = 2e6, 1e4


class Relocation:
    def __init__(self, solve: Solve, task: Task, seed: int) -> None:
        self._solve, self._task, self._rng = solve, task, np.random.default_rng(seed % 2**64)
        self._placed, self.points = placed_slots(task), landmarks(task.instance)
        self._others = [slot for slot in task.slots if slot not in self._placed]
        moving = [s for s in self._others if isinstance(s.decision, NumberVar) and s.decision.is_continuous]
        moving = moving if sum(slot.size for slot in moving) <= _MOST_NUMBERS_THAT_MOVE else []
        self._held = [slot for slot in self._others if slot not in moving]
        self._landscapes: dict[tuple[int, ...], Landscape] = {}
        self._work, self._seconds = 0.0, _SECONDS_TO_COMPLETE

    def run(self, best: Incumbent[Plan], limits: Limits, starts: Iterable[Plan], patience: int, work: float) -> None:
        """Until `patience` kicks in a row are in vain, or for about this many values. A start needs only positions."""
        last = self._work + work
        starts = [s for s in (*starts, self._task.start, best.plan) if s and all(slot in s for slot in self._placed)]
        for start in starts or [self._kicked({})]:
            # The first plan may take all the time that there is, and a moment more.
            self.settle(best, start, limits if best.plan else best.limits.overtime().inner(), jumps=not starts)
        fruitless = 0
        while fruitless < patience and self._work < last and not (limits.expired() or best.is_settled):
            before, is_afresh = best.value, best.plan is None or fruitless % 4 == 3
            self.settle(
                best, self._kicked({} if is_afresh else best.plan or {}), limits, jumps=self._rng.random() < 0.5
            )
            fruitless = 0 if before - best.value > _LEAST_GAIN * abs(best.value) else fruitless + 1
        if best.plan is not None:
            self.settle(best, best.plan, limits, is_fine=True)

    def _kicked(self, plan: Plan) -> dict[Slot, Array]:
        """One or two facilities move, or one comes or goes. Those that the plan lacks are drawn."""
        rng, kicked = self._rng, {}
        chosen = self._placed[rng.integers(len(self._placed))]
        for slot in self._placed:
            count = (
                len(plan[slot]) if slot in plan else slot.most if rng.random() < 0.5 else rng.integers(slot.most + 1)
            )
            count += rng.integers(-1, 2) if slot is chosen and slot in plan else 0
            count = int(np.clip(count, min(slot.fewest, slot.most), slot.most))
            land = self._alone(slot)
            own = np.arange(self.points.shape[1])
            kicked[slot] = drawn = rng.permutation(spots(land, own, count, rng)) if count else self.points[:0]
            if slot in plan:
                kept = min(count, len(plan[slot])) - (slot is chosen and count == len(plan[slot])) * rng.choice(
                    [1, 1, 2]
                )
                drawn[: max(kept, 0)] = rng.permutation(plan[slot])[: max(kept, 0)]
        return kicked

    def settle(
        self, best: Incumbent[Plan], start: Plan, limits: Limits, jumps: bool = False, is_fine: bool = False
    ) -> None:
        plan, cost = dict(start), math.inf
        if not all(slot in plan for slot in self._others):
            plan = self._completed(plan, limits) or self._nearly_completed(plan, best.plan, limits)
        best.offer(dict(plan))
        for _ in range(_MOST_ALTERNATIONS):
            if limits.expired():
                break
            land = self._landscape(plan)
            polish, before = Polish(land, land.layout.point(plan), self._rng, limits), land.work
            if jumps or polish.breach:
                polish.jump()
            polish.descend(is_fine)
            self._work += land.work - before
            plan |= land.layout.plan(polish.point)
            if not polish.breach and polish.cost < best.value:
                best.offer(dict(plan))
            gain, cost = cost - polish.cost, math.inf if polish.breach else polish.cost
            if not self._others or not (gain > _LEAST_GAIN * abs(cost) or polish.breach):
                break
            if cost < math.inf and cost - best.value > 2 * gain + _HOPELESS * abs(cost):
                break
            if (again := self._completed(plan, limits, is_fine)) is None or self._task.cost(again) >= cost:
                break
            best.offer(again)
            plan = dict(again)
        self._refuse_escape(best, limits)

    def _landscape(self, plan: Plan) -> Landscape:
        counts = {slot: len(plan[slot]) for slot in self._placed}
        key = tuple(counts.values())
        if self._held or key not in self._landscapes:
            task = self._task.holding({slot: plan[slot] for slot in self._held})
            self._landscapes[key] = Landscape(task, counts, self.points)
        return self._landscapes[key]

    def _completed(
        self, plan: Plan, limits: Limits, is_fine: bool = False, task: Task | None = None
    ) -> dict[Slot, Array] | None:
        """The positions, with the best of the other decisions that is found quickly."""
        positions = {slot: plan[slot] for slot in self._placed}
        if not self._others:
            return positions
        start = {slot: plan[slot] for slot in self._others if slot in plan}
        rest = replace((task or self._task).holding(positions), start=start or None)
        brief = limits.inner(limits.gap if is_fine else max(limits.gap, _ROUGH_GAP), self._seconds)
        self._work += _WORK_TO_COMPLETE + _WORK_A_CELL * sum(slot.size for slot in self._others)
        for method in ("auto", "heuristic"):
            with suppress(NotSupported, SolverFailure, OutOfTime):
                found = self._solve(rest, brief, method)
                if found.plan is None and found.bound < math.inf and brief.expired() and not limits.expired():
                    self._seconds *= 3
                    return self._completed(plan, limits, is_fine, task)
                return None if found.plan is None else positions | dict(found.plan)
        return None

    def _nearly_completed(self, plan: Plan, known: Plan | None, limits: Limits) -> dict[Slot, Array]:
        """Where no choice suits the positions: one that meets the requirements which leave them out, or else any."""
        placing, others = ({slot.decision for slot in slots} for slots in (self._placed, self._others))
        kept = [r for r in self._task.requirements if r.implied_by in others or placing.isdisjoint(r.truths.decisions)]
        found = self._completed(plan, limits, task=replace(self._task, requirements=tuple(kept), limits=()))
        least = {slot: np.clip(np.zeros(slot.size), slot.lower, slot.upper) for slot in self._others}
        return found or {**least, **(known or {}), **plan}

    def _refuse_escape(self, best: Incumbent[Plan], limits: Limits) -> None:
        """Where the best plan is far beyond the data, and gains by going further still, there is no optimum to find."""
        for slot in () if self._task.instance.space.is_geographic else self._placed:
            land = self._alone(slot)
            while best.plan is not None:
                offsets = best.plan[slot] - land.center
                reach = np.abs(offsets / land.scale).max(axis=1)
                if not (is_far := reach > HORIZON / 100).any():
                    break
                further = self._completed({**best.plan, slot: best.plan[slot] + offsets * is_far[:, None]}, limits)
                if further is None or not best.offer(further):
                    break
                if reach.max() > HORIZON / 2:
                    best.limits.retract()
                    message = f"this gains as `{slot.name}` goes further, and nothing keeps it from going to infinity"
                    help = region_advice(self.points.min(axis=0), self.points.max(axis=0))
                    raise NotSupported(f"not supported: {message}", self._task.objective.span, help)

    def _alone(self, slot: Slot) -> Landscape:
        """Of one facility, for its center and scale."""
        return Landscape(replace(self._task, slots=(slot,)), {slot: 1}, self.points)
