"""The master program: the columns y that are held, and after them one that estimates each part of the remainder."""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.benders.split import Split
from locant.engines.benders.subproblem import Remainder, RemainderAnswer, as_rows
from locant.engines.incumbent import Incumbent
from locant.runtime.limits import Limits

_ESTIMATE_SIZE = 1000.0
_SMALL_REMAINDER = 5_000
_NUDGE, _LOOSENESS = 1e-3, 0.05
_TOLERANCE = 1e-7


class Master:
    def __init__(self, whole: Program, split: Split, rows: Rows, best: Incumbent[Array], objective_unit: float) -> None:
        """`best` is offered points of the whole. Its values, like the master's, are `objective_unit` times theirs."""
        self._split, self._best = split, best
        self._settled = np.where(whole.lower < whole.upper, 0.0, whole.lower)
        self._remainder, self.count = Remainder(whole, split), len(split.master)
        self.is_small = len(split.remainder) < _SMALL_REMAINDER
        """Whether a solver could well take the whole program instead."""
        self._lower, self._upper = whole.lower[split.master], whole.upper[split.master]
        self.loosest = self._anchor = self._loosest()
        self.first = self._remainder.respond(self.loosest, best.limits)
        costs = self.first.costs
        sizes = np.abs(np.nan_to_num(costs.const, neginf=0.0)) + np.abs(costs.slopes) @ np.abs(self.loosest)
        self._units = np.exp2(np.round(np.log2(np.maximum(sizes, max(sizes.mean() / 100, 1.0)) / _ESTIMATE_SIZE)))
        free = np.full(split.parts, np.inf)
        self.program = Program(
            np.append(whole.cost[split.master], self._units) * objective_unit,
            np.append(self._lower, -free),
            np.append(self._upper, free),
            np.append(whole.integer[split.master], free < 0),
            [split.own_rows, rows],
            whole.value(self._settled) * objective_unit,
        )
        self._estimates: dict[bytes, Array] = {}
        """The true ones, at each whole y that has been solved."""

    def _loosest(self) -> Array:
        """Each column at the end where it eases the remainder's rows, or midway if it cuts both ways."""
        split = self._split
        sign = np.isfinite(split.rows.lower) * 1.0 - np.isfinite(split.rows.upper)
        columns = np.append(split.shifts.atom, split.caps.atom)
        easing = np.sign(np.append(split.shifts.coef * sign[split.shifts.rows], split.caps.coef))
        near = np.clip(0.0, self._lower, self._upper)
        low, high = (np.where(np.isfinite(end), end, near + way) for end, way in ((self._lower, -1), (self._upper, 1)))
        return np.asarray((low + high) / 2 + np.sign(np.bincount(columns, easing, self.count)) * (high - low) / 2)

    def lean_on(self, core: Array) -> None:
        """Where duals are not unique, later cuts take those that say most near this point (Magnanti and Wong 1981)."""
        self._anchor = core + _LOOSENESS * (self.loosest - core)

    def respond(self, y: Array, limits: Limits) -> RemainderAnswer:
        return self._remainder.respond(y, limits)

    def value(self, y: Array, response: RemainderAnswer) -> float:
        return math.inf if response.x is None else self.program.value(self._point(y, response))

    def _point(self, y: Array, response: RemainderAnswer) -> Array:
        return np.append(y, response.costs.at(y) / self._units)

    def cuts(self, response: RemainderAnswer, point: Array | None = None) -> Rows:
        """With a point, only for the parts whose cost it understates."""
        costs, units = response.costs, self._units
        is_wanted = np.isfinite(costs.const)
        if point is not None:
            estimates = point[self.count :]
            is_wanted &= costs.at(point[: self.count]) / units > estimates + _TOLERANCE * np.abs(estimates)
        at = np.flatnonzero(is_wanted)
        matrix = np.hstack([costs.slopes[at] / units[at, None], -1.0 * (at[:, None] == np.arange(len(units)))])
        blocks = [Rows.dense("", matrix, -np.inf, -costs.const[at] / units[at])]
        if response.shortfalls is not None:
            blocks.append(as_rows("", response.shortfalls))
        return Rows.stack("benders", blocks)

    def separate(self, point: Array, limits: Limits) -> Rows:
        """A whole point that may beat the incumbent is solved as it stands, and offered."""
        y, integer = np.clip(point[: self.count], self._lower, self._upper), self.program.integer[: self.count]
        nudged = self.respond(y + _NUDGE * (self._anchor - y), limits)
        cuts = self.cuts(nudged, point)
        if (y != np.round(y))[integer].any():
            return cuts
        if nudged.x is not None and len(cuts) and self.value(y, nudged) > self._best.value:
            return cuts
        exact = self.respond(y, limits)
        self.offer(y, exact)
        if exact.x is not None and math.isclose(self.value(y, nudged), self.value(y, exact), rel_tol=_TOLERANCE / 100):
            return cuts
        return Rows.stack("benders", [cuts, self.cuts(exact, point)])

    def offer(self, y: Array, exact: RemainderAnswer) -> None:
        if exact.x is not None and (y == np.round(y))[self.program.integer[: self.count]].all():
            self._estimates[(y + 0.0).tobytes()] = self._point(y, exact)
            x = self._settled.copy()
            x[self._split.master], x[self._split.remainder] = y, exact.x
            self._best.offer(x)

    def completion(self, point: Array) -> Array | None:
        return self._estimates.get((np.clip(point[: self.count], self._lower, self._upper) + 0.0).tobytes())

    def incumbent(self) -> Array | None:
        return None if self._best.plan is None else self.completion(self._best.plan[self._split.master])

    def with_rows(self, rows: list[Rows]) -> Program:
        return replace(self.program, rows=[*self.program.rows, *rows])
