"""Moves one point of a landscape downhill, feasibility first.

Jumps take a facility to a landmark. Sequential quadratic programming (Kraft 1988) follows slopes and curved
boundaries. Steps in random directions (Audet and Dennis 2006) get past the kinks and cliffs where that stalls.
"""

import warnings
from contextlib import suppress
from functools import lru_cache

import numpy as np

from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape
from locant.runtime.limits import Limits, OutOfTime

HORIZON = 1e4
"""In scales from the center. No move goes further."""
_VALUES_OF_JUMPS, _FEWEST_JUMPS, _MOST_JUMPS = 1_000_000, 8, 400
_VALUES_OF_STEPS, _FEWEST_STEPS, _MOST_STEPS = 100_000, 8, 64
_MOST_ROWS, _MOST_VARIABLES, _DIFFERENCE = 300, 200, 1e-7
_ROUGH, _FINE = 1e-3, 1e-9


class Polish:
    def __init__(self, land: Landscape, point: Array, rng: np.random.Generator, limits: Limits) -> None:
        self._land, self._rng, self._limits = land, rng, limits
        layout, reach = land.layout, HORIZON * land.scale + np.abs(point - land.center)
        self._low = np.where(layout.is_whole, point, np.maximum(layout.low, land.center - reach))
        self._high = np.where(layout.is_whole, point, np.minimum(layout.high, land.center + reach))
        self._facilities = np.arange(layout.coordinates).reshape(-1, layout.dimension)
        self.point, self.breach, self.cost = point, np.inf, np.inf
        self._take_best(point[None])

    def _take_best(self, points: Array, gain: float = 1e-12) -> bool:
        """Says whether that gained this share."""
        points = np.clip(points, self._low, self._high)
        breach, cost = self._land.scores(points)
        at, before = np.lexsort((cost, breach))[0], (self.breach, self.cost)
        if (breach[at], cost[at]) >= before:
            return False
        self.point, self.breach, self.cost = points[at], float(breach[at]), float(cost[at])
        return self.breach < before[0] * (1 - gain) or before[1] - self.cost > gain * abs(self.cost)

    def _count(self, values: int, fewest: int, most: int) -> int:
        return int(np.clip(values // self._land.work_a_point, fewest, most))

    def descend(self, is_fine: bool = False) -> None:
        if len(self._facilities):
            self._slide(is_fine)
            self._step(_FINE if is_fine else _ROUGH)

    def jump(self) -> None:
        """Each facility in turn, while that gains."""
        count, is_gaining = (
            self._count(_VALUES_OF_JUMPS // max(len(self._facilities), 1), _FEWEST_JUMPS, _MOST_JUMPS),
            True,
        )
        while is_gaining:
            is_gaining = False
            for own in self._rng.permutation(self._facilities):
                if self._limits.expired():
                    return
                points = np.tile(self.point, (count, 1))
                points[:, own] = spots(self._land, own, count, self._rng)
                is_gaining |= self._take_best(points, gain=1e-2)

    def _step(self, shortest: float) -> None:
        size, length = len(self.point), 0.05
        count = self._count(_VALUES_OF_STEPS, _FEWEST_STEPS, _MOST_STEPS)
        facility = np.full(size, -1)
        facility[self._facilities] = np.arange(len(self._facilities))[:, None]
        for _ in range(round(-20 * np.log10(shortest))):
            if length < shortest or self._limits.expired():
                return
            moved = self._rng.integers(-1, len(self._facilities), size=(count, 1))
            steps = self._rng.normal(size=(count, size)) * ((moved < 0) | (facility < 0) | (facility == moved))
            steps *= length * self._land.scale * 4 ** self._rng.uniform(-1, 1, size=(count, 1))
            length *= 2.0 if self._take_best(self.point + steps, gain=shortest / 10) else 0.25

    def _slide(self, is_fine: bool) -> None:
        """Where the cost is the greatest of several pieces, one more variable bounds them all."""
        land, tape, start = self._land, self._land.tape, self.point
        free = np.flatnonzero(self._low < self._high)
        if tape is None or not 0 < len(free) <= _MOST_VARIABLES or not np.isfinite(self.cost):
            return
        (pieces, sign), scale, here = tape.pieces, land.scale[free], land.registers(start[None])[:, 0]
        with np.errstate(all="ignore"):
            sizes = np.abs(here[tape.sides]).sum(axis=0)
            rows = np.flatnonzero((sizes > 0) & (sizes < np.inf))
            rows = rows[np.argsort(np.diff(here[tape.sides], axis=0)[0, rows] / sizes[rows])[:_MOST_ROWS]]
        pieces = pieces[np.isfinite(here[pieces])]
        pieces = pieces[np.argsort(-sign * here[pieces])[:_MOST_ROWS]]
        (lesser, greater), top = tape.sides[:, rows], sign * here[pieces[0]]
        unit, is_minimax = abs(top) or 1.0, len(pieces) > 1

        def points(z: Array) -> Array:
            moved = np.tile(start, (len(z), 1))
            moved[:, free] += z[:, : len(free)] * scale
            return moved

        def outputs(z: Array) -> Array:
            """A column for each row of z: the objective, and then what must not be negative."""
            if self._limits.expired():
                raise OutOfTime
            registers = land.registers(points(z))
            costs, slack = (sign * registers[pieces] - top) / unit, (registers[greater] - registers[lesser])
            found = np.vstack([*([z[:, -1], z[:, -1] - costs] if is_minimax else [costs]), slack / sizes[rows, None]])
            return np.nan_to_num(found, nan=1e6, posinf=1e6, neginf=-1e6)

        @lru_cache(1)
        def values(key: bytes) -> Array:
            return outputs(np.frombuffer(key)[None])[:, 0]

        @lru_cache(1)
        def slopes(key: bytes) -> Array:
            z = np.frombuffer(key)
            steps = _DIFFERENCE * np.maximum(1.0, np.abs(z))
            return np.asarray((outputs(z + np.diag(steps)) - values(key)[:, None]) / steps)

        bounds = [
            *zip((self._low - start)[free] / scale, (self._high - start)[free] / scale),
            *[(None, None)] * is_minimax,
        ]
        origin = np.zeros(len(bounds))
        with suppress(OutOfTime), warnings.catch_warnings(action="ignore"):
            if self.breach or slopes(origin.tobytes())[0].any():
                from scipy.optimize import minimize

                rules = {
                    "type": "ineq",
                    "fun": lambda z: values(z.tobytes())[1:],
                    "jac": lambda z: slopes(z.tobytes())[1:],
                }
                found = minimize(
                    lambda z: values(z.tobytes())[0],
                    origin,
                    jac=lambda z: slopes(z.tobytes())[0].copy(),
                    method="SLSQP",
                    bounds=bounds,
                    constraints=[rules] if len(rows) or is_minimax else [],
                    options={"maxiter": 100 if is_fine else 30, "ftol": 1e-14 if is_fine else 1e-8},
                )
                self._take_best(points(np.nan_to_num(found.x) * np.array([[1.0], [1 - 1e-6], [0.9], [0.5]])))


def spots(land: Landscape, own: Array, count: int, rng: np.random.Generator) -> Array:
    """Places for the facility with these variables: landmarks, and points at random around them or in its region."""
    low, high = land.layout.low[own], land.layout.high[own]
    marks = land.points[rng.choice(len(land.points), min(rng.binomial(count, 0.6), len(land.points)), replace=False)]
    reach = land.scale[own] * (1.0 if np.isfinite(high - low).all() else 0.7)
    least, most = np.maximum(low, land.center[own] - reach), np.minimum(high, land.center[own] + reach)
    # A little past the sides, which then get their share.
    scattered = least + (most - least) * rng.uniform(-0.1, 1.1, size=(count - len(marks), len(own)))
    return np.clip(np.vstack([marks, scattered]), low, high)
