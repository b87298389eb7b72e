"""The master program of Benders' decomposition: the leader's sites y, and a column q for each follower's exposure.

A follower could settle at any point z of its region, so for every such z

    q <= sum over candidates of w_j |z - a_j| y_j + sum over standing points of w_j |z - a_j|.

The row is tight at y where z is the follower's answer, for whole and fractional y alike. In l1 each coordinate may
have a q of its own. Labbé, Leal and Puerto (2019), sections 3.1.2, 3.1.3 and 5.1, without their sum over coordinates.
"""

from dataclasses import dataclass, replace

import numpy as np

from locant.backends.session import SolverFailure
from locant.compiler.program import Program, Rows
from locant.compiler.structure.exposure import Threat
from locant.data.ragged import Array
from locant.families.games.controversial.formulation.layout import TabledProgram
from locant.families.games.controversial.formulation.threats import along, is_separable
from locant.families.games.controversial.oracle import AnsweredPlan, WeberOracle
from locant.families.games.controversial.problem import Controversy
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

ROUGH = 1e-3
"""The precision of an answer that is needed only for its row."""
_MOST_COORDINATES_BY_AXIS = 20_000
_RANGE = 2.0**12
"""Each q is counted in a unit that puts its upper bound near this, whatever the data's own units."""


@dataclass(frozen=True)
class _ExposurePart:
    """What one q measures: these axes of a threat's position."""

    name: str
    threat: Threat
    number: int
    axes: slice

    def row(self, scored: AnsweredPlan) -> tuple[Array, float]:
        threat, z = self.threat, scored.answers[self.number].position[self.axes, None]
        standing = threat.norm.length(z - threat.standing) @ threat.standing_weight
        return threat.norm.length(z - threat.candidates) * threat.weight, float(standing)


def _parts(problem: Controversy) -> list[_ExposurePart]:
    parts = []
    for number, threat in enumerate(problem.threats):
        name = "exposure" if len(problem.threats) == 1 else f"exposure{number + 1}"
        # Rows by axis are stronger, but with many sites the follower hardly moves and they only add bulk.
        if is_separable(threat) and threat.candidates.size <= threshold(_MOST_COORDINATES_BY_AXIS, 0):
            axes = range(threat.norm.dimension)
            parts += [_ExposurePart(f"{name}_x{i + 1}", along(threat, i), number, slice(i, i + 1)) for i in axes]
        else:
            parts.append(_ExposurePart(name, threat, number, slice(None)))
    return parts


class ExposureMaster:
    """Row k says that `q[part[k]] <= slopes[k] @ y + heights[k]`. `base` is the program without those rows."""

    def __init__(self, oracle: WeberOracle) -> None:
        problem = oracle.problem
        self.oracle, self.count = oracle, len(problem.opening)
        self._parts, self._seen = _parts(problem), set[tuple[int, bytes]]()
        self.slopes, self.heights, self.part = np.zeros((0, self.count)), np.zeros(0), np.zeros(0, dtype=np.int64)

        layout, usable = TabledProgram(problem), problem.rules.allowed
        first = oracle.answer(usable, ROUGH)
        self._unit = np.ones(len(self._parts))
        for number, part in enumerate(self._parts):
            slope, height = part.row(first)
            ceiling = height + np.sort(slope[usable])[::-1][: max(problem.rules.most, 0)].sum()
            if part.threat.region is None and problem.rules.most + np.count_nonzero(part.threat.standing_weight) <= 1:
                ceiling = 0.0  # the follower sits on the only point, which rows would find out site by site
            self._unit[number] = unit = np.exp2(np.ceil(np.log2(ceiling / _RANGE))) if ceiling > 0 else 1.0
            column = layout.columns(part.name, (1,), 0.0, ceiling / unit)
            layout.program.cost[column] = -part.threat.importance * unit * (ceiling > 0)
        self.base = layout.program
        self.learn(first)

    def learn(self, scored: AnsweredPlan) -> None:
        """Keeps the rows of these answers."""
        fresh = []
        for number, part in enumerate(self._parts):
            key = number, scored.answers[part.number].position[part.axes].tobytes()
            if key not in self._seen:
                self._seen.add(key)
                fresh.append((number, *part.row(scored)))
        if fresh:
            numbers, slopes, heights = (np.array(side) for side in zip(*fresh))
            ceiling, unit = self.base.upper[self.count + numbers], self._unit[numbers]
            heights = np.minimum(heights / unit, ceiling)
            # y is whole, so no site needs to lift its row past the ceiling.
            slopes = np.minimum(slopes / unit[:, None], (ceiling - heights)[:, None])
            self.slopes, self.heights = np.vstack([self.slopes, slopes]), np.append(self.heights, heights)
            self.part = np.append(self.part, numbers)

    def score(self, opened: Array) -> AnsweredPlan:
        scored = self.oracle.score(opened)
        self.learn(scored)
        return scored

    def rows(self, which: Array | slice = slice(None)) -> Rows:
        exposures = self.part[which, None] == np.arange(len(self._parts))
        return Rows.dense("answers", np.hstack([-self.slopes[which], exposures]), -np.inf, self.heights[which])

    def point(self, plan: Array) -> Array:
        """The plan, with each q as high as the rows so far let it be."""
        exposure = self.base.upper[self.count :].copy()
        np.minimum.at(exposure, self.part, self.slopes @ plan + self.heights)
        return np.concatenate([plan, exposure])

    def closed(self) -> Program:
        return replace(self.base, rows=[*self.base.rows, self.rows()])

    def separate(self, x: Array) -> Rows:
        if self.oracle.limits.expired():
            raise OutOfTime
        plan = np.clip(x[: self.count], 0.0, 1.0)
        is_whole = np.abs(plan - np.round(plan)).max(initial=0.0) <= 1e-9
        scored = self.oracle.score(plan > 0.5) if is_whole else self.oracle.answer(plan, ROUGH**2)
        self.learn(scored)
        allowance = self.slopes @ plan + self.heights
        order = np.lexsort((allowance, self.part))
        tightest = self.rows(order[np.searchsorted(self.part[order], np.arange(len(self._parts)))])
        broken = tightest.take(np.flatnonzero(tightest.broken(x)))
        if is_whole and not len(broken) and not scored.is_proved:
            if self.oracle.limits.expired():
                raise OutOfTime
            raise SolverFailure("a follower's position could not be proved optimal")
        return broken

    def complete(self, x: Array) -> Array | None:
        for opened in (x[: self.count] > 0.5, x[: self.count] > 1 - 1e-6):
            if self.oracle.allows(opened) and self.score(opened).is_proved:
                return self.point(opened)
        return None

    def program(self) -> Program:
        return replace(self.closed(), separators=[self.separate], completion=self.complete)


def master(problem: Controversy, limits: Limits) -> Program:
    """Minimises the leader's cost. The sites are the first columns."""
    return ExposureMaster(WeberOracle(problem, limits.inner())).program()
