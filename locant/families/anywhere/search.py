"""Plans and bounds for one task. Each method goes on from what the earlier ones found."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from itertools import product
from typing import TYPE_CHECKING

from locant.compiler.structure.reading import Mismatch
from locant.engines.anywhere.boxes import BoxSearch, BoxSpace
from locant.engines.anywhere.landscape import Landscape, placed_slots
from locant.engines.anywhere.relocation import Relocation
from locant.engines.anywhere.serving import Serving, find_serving
from locant.engines.incumbent import Incumbent
from locant.engines.placement import in_space
from locant.engines.route import Outcome, Solve
from locant.evaluator.slots import Plan
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic
from locant.runtime.limits import Limits, OutOfTime

if TYPE_CHECKING:
    from locant.families.anywhere.nearest import NearestRelaxation

_MOST_COUNTS, _MOST_VARIABLES, _MOST_CORNERED, _FEW_VARIABLES = 32, 24, 6, 4
_FIRST_PATIENCE, _PATIENCE, _PATIENCE_A_FACILITY = 8, 40, 5
_FIRST_WORK, _WORK = 1e8, 1e9
_WORK_OF_A_GLANCE, _WORK_OF_A_TRY, _WORK_WITH_NO_DEADLINE = 2e7, 4e8, 3e9
_SECONDS_FOR_THE_RELAXATION = 30.0
_MOST_PAIRS_TO_PROVE = 120


class SearchAnywhere:
    def __init__(self, solve: Solve, task: Task) -> None:
        self._solve, self._task, self._known = solve, task, Outcome()
        self._relocation: Relocation | None = None
        self._boxes: BoxSearch | None = None
        self._patience, self._is_relaxed = 0, False

    @cached_property
    def _landscapes(self) -> list[Landscape]:
        """One for each number of facilities, or none if those are many."""
        slots = placed_slots(self._task)
        ranges = [range(slot.fewest, slot.most + 1) for slot in slots]
        counts = product(*ranges) if math.prod(map(len, ranges)) <= _MOST_COUNTS else ()
        return [Landscape(self._task, dict(zip(slots, each))) for each in counts]

    @cached_property
    def _servings(self) -> list[Serving | None]:
        return [find_serving(land) if len(land.layout.others) == 1 else None for land in self._landscapes]

    @cached_property
    def _relaxation(self) -> "NearestRelaxation | None":
        if len(self._landscapes) != 1:
            return None
        from locant.families.anywhere.nearest import find_nearest_relaxation

        return find_nearest_relaxation(self._landscapes[0], self._servings[0])

    @cached_property
    def _spaces(self) -> list[BoxSpace] | str:
        """Or why there are none."""
        if not self._landscapes:
            return "the facilities can be had in too many numbers for a search over boxes"
        spaces = []
        for land, serving in zip(self._landscapes, self._servings):
            serving = serving if land.layout.coordinates <= _MOST_CORNERED else None
            if serving is None and land.layout.size > _MOST_VARIABLES:
                return f"a search over boxes takes at most {_MOST_VARIABLES} variables, not {land.layout.size:,}"
            if land.tape is None:
                span = land.refusal and land.refusal.diagnostics[0].span
                return f"the expression at {span} cannot be bounded over a box of positions"
            spaces.append(BoxSpace(land, serving))
        return spaces

    @property
    def is_beyond_programs(self) -> bool:
        """A program has a big-M for each pair of a client and a facility. With many, its bound hardly moves."""
        return any(serving and serving.options.size > _MOST_PAIRS_TO_PROVE for serving in self._servings)

    @property
    def has_cliffs(self) -> bool:
        """Along one the boxes only grow in number, where a program sees one yes or no."""
        if any(self._servings):
            return False
        return not self._landscapes or any(land.tape is None or land.tape.has_cliffs for land in self._landscapes)

    def check(self) -> None:
        if isinstance(self._spaces, str) and self._relaxation is None:
            raise Mismatch(self._spaces)

    @contextmanager
    def _going_on(self, limits: Limits) -> Iterator[Incumbent[Plan]]:
        best: Incumbent[Plan] = Incumbent(self._task.cost, in_space(limits))
        if self._known.plan is not None:
            best.offer(self._known.plan)
        best.prove(self._known.bound)
        with suppress(OutOfTime):
            yield best
        self._known = Outcome(best.plan, best.value, best.bound)

    def _outcome(self, cause: str | None = None) -> Outcome:
        help = "for a proof, `choose` among candidate points"
        why = None if cause is None else Diagnostic(cause, help=help, severity="note")
        return Outcome(self._known.plan, self._known.cost, self._known.bound, why_a_gap=why)

    def _relocating(self, limits: Limits) -> Relocation:
        self._relocation = self._relocation or Relocation(self._solve, self._task, limits.seed)
        return self._relocation

    def _relocate(self, best: Incumbent[Plan], share: float, patience: int, work: float) -> None:
        limits, starts = _part(best.limits, share), []
        patience = min(patience, _PATIENCE_A_FACILITY * sum(slot.most for slot in placed_slots(self._task)))
        if patience <= self._patience and best.plan is not None:
            return
        if not self._patience and patience > 1 and self._relaxation:
            relaxed = self._relaxation.solve(_part(limits, 0.3), is_exact=False)
            best.prove(relaxed.bound)
            starts = [relaxed.plan or {}]
        self._patience = patience
        self._relocating(limits).run(best, limits, starts, patience, work)

    def _relax(self, best: Incumbent[Plan]) -> None:
        if not (self._is_relaxed or best.is_done) and self._relaxation:
            self._is_relaxed, limits = True, _part(best.limits, 0.5)
            best.prove(self._relaxation.solve(limits.inner(seconds=_SECONDS_FOR_THE_RELAXATION), True).bound)

    def _cut_boxes(self, best: Incumbent[Plan], work: float) -> None:
        if not isinstance(self._spaces, str) and not best.is_done:
            self._boxes = self._boxes or BoxSearch(self._spaces)
            settle = partial(self._relocating(best.limits).settle, best, limits=best.limits, is_fine=True)
            self._boxes.grow(best, settle, work)

    def first(self, limits: Limits) -> Outcome:
        """To go before a program. One that assigns clients is slow to find plans and bounds, so it waits longer."""
        with self._going_on(limits) as best:
            if any(self._servings):
                self._relocate(best, 0.7, _PATIENCE, _WORK)
            else:
                self._relocate(best, 0.3, _FIRST_PATIENCE, _FIRST_WORK)
            self._relax(best)
        return self._outcome()

    def rough(self, limits: Limits) -> Outcome:
        with self._going_on(limits) as best:
            self._relocate(best, 0.9, _PATIENCE, _WORK)
            self._cut_boxes(best, _WORK_OF_A_GLANCE)
        return self._outcome()

    def finish(self, limits: Limits) -> Outcome:
        """A short try at the gap that another method has left."""
        with self._going_on(limits) as best:
            self._relocate(best, 0.3, 1, _FIRST_WORK)
            self._cut_boxes(best, _WORK_OF_A_TRY / 4)
        return self._outcome()

    def prove(self, limits: Limits, is_a_first_try: bool = False) -> Outcome:
        """Where the variables are few, boxes soon find the plans too."""
        is_small = all(land.layout.size <= _FEW_VARIABLES for land in self._landscapes)
        a_try = _WORK_OF_A_GLANCE if self.has_cliffs else _WORK_OF_A_TRY
        with self._going_on(limits) as best:
            self._relocate(best, 0.3, 1 if is_small else _FIRST_PATIENCE, _FIRST_WORK)
            self._cut_boxes(best, a_try if is_small else _WORK_OF_A_GLANCE)
            if not (best.is_done or (is_a_first_try and self.has_cliffs)):
                self._relocate(best, 0.7, _FIRST_PATIENCE if is_a_first_try else _PATIENCE, _WORK)
            self._relax(best)
            most = _WORK_WITH_NO_DEADLINE if limits.deadline == math.inf else math.inf
            self._cut_boxes(best, a_try if is_a_first_try else most)
        if isinstance(self._spaces, str):
            return self._outcome(f"the bound sends each client to its nearest facility, since {self._spaces}")
        return self._outcome("the search over boxes of positions stopped before it closed the gap")


def _part(limits: Limits, share: float) -> Limits:
    return limits.inner(seconds=share * limits.remaining())
