"""A task's cost and requirements as functions of a point: its coordinates, and the cells of any other open slots."""

from functools import cached_property

import numpy as np

from locant.compiler.tape.layout import Counts, Layout
from locant.compiler.tape.steps import Tape
from locant.compiler.tape.tracing import trace
from locant.data.ragged import Array
from locant.engines.heuristic.breach import Breach
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import PlacedSet

_LENIENCY = 0.01
"""A search that used up the tolerances would put its facilities visibly over every line."""
_A_FAILURE = 1e-3
_WORK_OF_A_STEP, _WORK_OF_AN_EVALUATION = 1_000, 100_000
_VALUES_AT_ONCE = 2_000_000


def placed_slots(task: Task) -> list[Slot]:
    return [slot for slot in task.slots if isinstance(slot.decision, PlacedSet)]


def landmarks(instance: Instance) -> Array:
    """The positions of the data's members, a row each."""
    space = instance.space
    sets = [members for members in instance.data.sets.values() if members.is_located and space.comparable(members)]
    numbers = [members.first + np.arange(len(members)) for members in sets]
    return space.coordinates(np.concatenate(numbers)).T if sum(map(len, sets)) else np.zeros((1, space.dimension))


class Landscape:
    def __init__(self, task: Task, counts: Counts, points: Array | None = None) -> None:
        """`points` are the landmarks, if they are at hand."""
        points = landmarks(task.instance) if points is None else points
        self.task, self.points = task, points
        self.layout = layout = Layout(task.instance, counts, [slot for slot in task.slots if slot not in counts])
        low, high = points.min(axis=0), points.max(axis=0)
        extent = float((high - low).max()) or float(np.abs(high).max()) or 1.0
        self.center, self.scale = np.zeros(layout.size), np.ones(layout.size)
        """Where each variable's likely values lie, and how far apart."""
        for slot, own in layout.variables.items():
            widths = layout.high[own] - layout.low[own]
            if slot in counts:
                is_confined = slot.region is not None and 0 < widths.max(initial=0.0) < np.inf
                self.center[own] = np.tile((low + high) / 2, counts[slot])
                self.scale[own] = widths.max() if is_confined else extent
            else:
                self.scale[own] = np.where((widths > 0) & (widths < np.inf), widths, extent)
        self.center = np.clip(self.center, layout.low, layout.high)
        self.work = 0.0
        """About how many values it has computed."""
        self.refusal: NotSupported | None = None

    @cached_property
    def tape(self) -> Tape | None:
        try:
            return trace(self.task, self.layout)
        except NotSupported as refusal:
            if isinstance(refusal, MemoryError):
                raise
            self.refusal = refusal
            return None

    @cached_property
    def _breach(self) -> Breach:
        return Breach(self.task)

    @property
    def work_a_point(self) -> int:
        return _WORK_OF_AN_EVALUATION if self.tape is None else self.tape.work

    def registers(self, points: Array, leniency: float = _LENIENCY) -> Array:
        assert self.tape is not None
        self.work += len(points) * self.tape.work + _WORK_OF_A_STEP * (10 + len(self.tape.steps))
        return self.tape.values(points, leniency)

    def scores(self, points: Array, leniency: float = _LENIENCY) -> tuple[Array, Array]:
        """For each row, how far it is from feasible, and its cost."""
        if (tape := self.tape) is None:
            self.work += len(points) * _WORK_OF_AN_EVALUATION
            breach, cost = np.array([self._evaluated(point) for point in points]).T
            return breach, cost
        parts = []
        for some in np.array_split(points, min(len(points), len(points) * tape.work // _VALUES_AT_ONCE + 1)):
            registers = self.registers(some, leniency)
            (a, b), failures = registers[tape.sides], (registers[tape.truths] == 0).sum(axis=0)
            with np.errstate(all="ignore"):
                apart = np.where(a <= b, 0.0, np.fmin((a - b) / (np.abs(a) + np.abs(b)), 1.0)).sum(axis=0)
            cost = np.fmin(registers[tape.cost], np.inf)
            parts.append([np.where(failures, apart + _A_FAILURE * failures, 0.0) + _A_FAILURE * (cost == np.inf), cost])
        breach, cost = np.hstack(parts)
        return breach, cost

    def _evaluated(self, point: Array) -> tuple[float, float]:
        evaluate = self.task.evaluator(self.layout.plan(point))
        if (cost := float(self.task.costs(evaluate)[0, 0])) < np.inf:
            return 0.0, cost
        return float(self._breach.sizes(evaluate)[0]) + _A_FAILURE, float(self._breach.costs(evaluate)[0])
