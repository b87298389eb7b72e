"""Place one connected group of facilities as deep inside its demands as it can be, or prove that they cannot hold."""

from dataclasses import dataclass

import numpy as np

from locant.compiler.geometry.demands import STRETCH, Demands
from locant.compiler.templates.candidates.sides import half_spaces, inner_point, is_within
from locant.compiler.templates.helly import cones, single
from locant.data.components import components
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.lang.diagnostics import NotSupported
from locant.runtime.thresholds import threshold

_PROVEN = STRETCH - 5e-8
"""Where no point is found within `STRETCH`, a bound this near to it settles the matter."""
_ALL_AT_ONCE = 40
_MOST_TANGENT_ROUNDS = 200


class UndecidedDemands(NotSupported):
    """Floating point gives neither coordinates that meet some demands nor a proof that there are none."""


@dataclass(frozen=True)
class Fit:
    facilities: Array
    positions: Array
    is_feasible: bool
    blamed: Array
    """Demands that probably fail by themselves, those that matter least first."""


def lengths(norms: tuple[Norm, ...], norm: Array, differences: Array) -> Array:
    """Of each row, in its own norm."""
    if len(norms) == 1:
        return norms[0].length(differences.T)
    result = np.zeros(len(norm))
    for number in np.unique(norm):
        result[norm == number] = norms[number].length(differences[norm == number].T)
    return result


def fit(demands: Demands, which: Array, home: Array) -> Fit:
    """The demands `which` connect their facilities. Those that nothing holds in place go near `home`."""
    group = _DemandGroup(demands, which, home)
    return group.by_basis() or group.by_cones()


class _DemandGroup:
    def __init__(self, demands: Demands, which: Array, home: Array) -> None:
        self._which, self._home, self._norms = which, home, demands.norms
        self._radius, self._norm = demands.radius[which], demands.norm[which]
        first, second = demands.first[which], demands.second[which]
        self._is_ball = second < 0
        self._centers = np.where(self._is_ball[:, None], demands.centers[:, which].T, 0.0)
        ends = np.column_stack([first, np.where(self._is_ball, first, second)])
        self._facilities = np.unique(ends)
        self._ends = np.searchsorted(self._facilities, ends)
        self._regions = [demands.regions[facility] for facility in self._facilities]

    def by_basis(self) -> Fit | None:
        """Where one facility, or all at one point, can do without a solver."""
        count, region = len(self._facilities), self._regions[0]
        if not self._is_ball.any():
            positions = np.tile(inner_point(region, self._home), (count, 1))
            return self._result(positions, True) if self._is_in_regions(positions) else None
        if count > 1 or not self._is_ball.all() or self._radius.min() == 0 or np.ptp(self._norm) > 0:
            return None
        (ratio, point, basis), is_best = single.deepest(self._norms[self._norm[0]], self._centers.T, self._radius)
        if ratio > STRETCH + 1e-9:
            return self._result(inner_point(region, point)[None], False, np.array(basis))
        if is_best and self._is_in_regions(point[None]) and self._holds(point[None]).all():
            return self._result(point[None], True)
        return None

    def by_cones(self) -> Fit:
        # A radius of 0 must hold to the last bit, so it merges two facilities or pins one, and no solver sees it.
        is_zero = self._radius == 0
        node = components(len(self._facilities), *self._ends[is_zero].T)
        origin, unit, is_pinned = self._frames(node)
        ends = node[self._ends]
        is_idle = ~self._is_ball & (ends[:, 0] == ends[:, 1])
        is_settled = is_zero | is_idle | is_pinned[ends].all(axis=1)
        zeros, free = np.flatnonzero(is_zero), np.flatnonzero(~is_settled)
        if len(zeros):
            broken = np.flatnonzero(is_settled & ~self._holds(origin[node]))
            if len(broken) or not self._is_in_regions(origin[node], is_pinned[node]):
                return self._result(origin[node], False, np.union1d(zeros, broken[:1]))
        if is_pinned[node].all():
            return self._result(origin[node], True)
        moving = np.unique(node[~is_pinned[node]])
        scaled = self._scaled(free, node, moving, origin, np.where(is_pinned, 0.0, unit))

        def verdict(solved: cones.ConeSolution) -> Fit | None:
            positions = origin.copy()
            positions[moving] += unit[moving, None] * solved.x
            for at, region in zip(node, self._regions):
                if region is not None and not is_pinned[at]:
                    positions[at] = np.clip(positions[at], region.low, region.high)
            positions = positions[node]
            if self._holds(positions).all() and self._is_in_regions(positions, is_strict=False):
                return self._result(positions, True)
            if solved.bound < _PROVEN:
                return None
            order = np.argsort(solved.price)
            return self._result(positions, False, np.append(zeros, free[order[solved.price[order] > 1e-6]]))

        solved = _by_working_set(scaled)
        if found := verdict(solved):
            return found
        # Power cones stall now and then. Tangent planes make linear programs, which are sturdier.
        everything, touched, slopes = np.arange(len(free)), np.zeros(0, dtype=np.int64), scaled.shift[:0]
        curved = [number for number in np.unique(scaled.norm) if cones.is_curved(self._norms[number])]
        for _ in range(_MOST_TANGENT_ROUNDS if curved else 1):
            differences = scaled.differences(solved.x)
            for number in curved:
                own = np.flatnonzero(scaled.norm == number)
                own = own[self._norms[number].length(differences[own].T) > 1]
                touched = np.append(touched, own)
                slopes = np.vstack([slopes, self._norms[number].slope(differences[own].T).T])
            solved = cones.solve(scaled, everything, (touched, slopes))
            if found := verdict(solved):
                return found
        raise UndecidedDemands(
            "not supported: the radii are too small beside the coordinates to tell whether they can all be met"
        )

    def _frames(self, node: Array) -> tuple[Array, Array, Array]:
        """For each facility, a point that it must stay near, how near, and whether it is pinned there."""
        balls = np.flatnonzero(self._is_ball)
        balls = balls[np.argsort(self._radius[balls])]
        held, first = np.unique(node[self._ends[balls, 0]], return_index=True)
        origin, unit = np.tile(self._home, (len(node), 1)), np.full(len(node), np.inf)
        origin[held], unit[held] = self._centers[balls[first]], self._radius[balls[first]]
        is_pinned = unit == 0
        boxes = [(at, region) for at, region in zip(node, self._regions) if region is not None and not is_pinned[at]]
        for at, region in boxes:
            origin[at] = np.clip(origin[at], region.low, region.high)
            unit[at] = min(unit[at], (region.high - region.low).max() or self._radius.max() or 1.0)
        links = np.flatnonzero(~self._is_ball & (self._radius > 0))
        ends, reach = node[self._ends[links]], np.tile(self._radius[links], 2)
        source, target = np.concatenate([ends, ends[:, ::-1]]).T
        while len(tighter := np.flatnonzero(2 * (unit[source] + reach) < unit[target])):
            tighter = tighter[np.unique(target[tighter], return_index=True)[1]]
            origin[target[tighter]] = origin[source[tighter]]
            unit[target[tighter]] = unit[source[tighter]] + reach[tighter]
        for at, region in boxes:
            origin[at] = np.clip(origin[at], region.low, region.high)
        return origin, np.where(unit < np.inf, unit, self._radius.max() or 1.0), is_pinned

    def _scaled(self, free: Array, node: Array, moving: Array, origin: Array, unit: Array) -> cones.Scaled:
        ends, radius, is_ball = node[self._ends[free]], self._radius[free, None], self._is_ball[free]
        gain = unit[ends] * np.column_stack([np.ones(len(free)), is_ball - 1.0]) / radius
        shift = (origin[ends[:, 0]] - np.where(is_ball[:, None], self._centers[free], origin[ends[:, 1]])) / radius
        column = np.zeros(len(node), dtype=np.int64)
        column[moving] = np.arange(len(moving))
        sides = [(np.zeros(0, dtype=np.int64), shift[:0], np.zeros(0))]
        for at, region in zip(node, self._regions):
            if region is not None and unit[at] > 0:
                normals, limits = half_spaces(region, origin.shape[1])
                limits = (limits - normals @ origin[at]) / unit[at]
                size = np.maximum(np.abs(limits), 1.0)
                sides.append((np.full(len(limits), column[at]), normals / size[:, None], limits / size))
        owner, normals, limits = map(np.concatenate, zip(*sides))
        return cones.Scaled(
            len(moving), self._norms, self._norm[free], column[ends], gain, shift, owner, normals, limits
        )

    def _holds(self, positions: Array) -> Array:
        others = np.where(self._is_ball[:, None], self._centers, positions[self._ends[:, 1]])
        return lengths(self._norms, self._norm, positions[self._ends[:, 0]] - others) <= self._radius * STRETCH

    def _is_in_regions(self, positions: Array, among: Array | None = None, is_strict: bool = True) -> bool:
        return all(
            (is_within(region, point[:, None]) if is_strict else region.holds(point[:, None]))[0]
            for at, (region, point) in enumerate(zip(self._regions, positions))
            if region is not None and (among is None or among[at])
        )

    def _result(self, positions: Array, is_feasible: bool, blamed: Array | None = None) -> Fit:
        return Fit(self._facilities, positions, is_feasible, self._which[:0] if blamed is None else self._which[blamed])


def _by_working_set(scaled: cones.Scaled) -> cones.ConeSolution:
    """Few demands decide a facility, so of many only those join the program that its last point met worst."""
    count = len(scaled.norm)
    if count <= threshold(_ALL_AT_ONCE + 8 * scaled.count, 2):
        return cones.solve(scaled, np.arange(count))
    is_used = scaled.gain[:, 1] != 0
    dimension = scaled.shift.shape[1]
    for direction in np.random.default_rng(0).normal(size=(dimension + 2, dimension)):
        for sign in (1, -1):
            is_used[_worst(scaled, np.arange(count), sign * scaled.shift @ direction, 1)] = True
    while True:
        solved = cones.solve(scaled, np.flatnonzero(is_used))
        ratio = lengths(scaled.norms, scaled.norm, scaled.differences(solved.x))
        worse = np.flatnonzero(ratio > ratio[is_used].max())
        if solved.bound > STRETCH or not len(worse):
            return solved
        is_used[_worst(scaled, worse, ratio[worse], 2 * dimension)] = True


def _worst(scaled: cones.Scaled, which: Array, score: Array, most: int) -> Array:
    """Those of each facility that score highest."""
    which = which[np.lexsort((-score, scaled.ends[which, 0]))]
    facility = scaled.ends[which, 0]
    return which[np.arange(len(which)) - np.searchsorted(facility, facility) < most]
