"""Pairs of balls that cannot both hold: their centers are farther apart than the radii and the links between."""

from functools import lru_cache

import numpy as np

from locant.compiler.geometry.demands import STRETCH, Demands
from locant.compiler.templates.candidates.sides import half_spaces
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array

_APART = STRETCH + 1e-12
_MOST_LINKED = 400
_CACHED_BYTES = 1 << 26


def support(norm: Norm, directions: Array) -> Array:
    """How far the unit ball reaches along each row: the dual norm."""
    if isinstance(norm, LpNorm):
        dual = np.inf if norm.p == 1 else 1 + 1 / (norm.p - 1)
        return LpNorm(dual, norm.dimension).length(directions.T)
    return (directions @ norm.corners.T).max(axis=1)


def _widest(norm: Norm, ball: Norm) -> float:
    """The greatest length, in `norm`, in the unit ball of another."""
    if norm is ball:
        return 1.0
    if not isinstance(ball, LpNorm):
        return float(norm.length(ball.corners.T).max())
    if not isinstance(norm, LpNorm):
        return float(support(ball, norm.polar_corners).max())
    return float(norm.dimension ** max(0.0, 1 / norm.p - 1 / ball.p))


class Clashes:
    """Exact for two balls of one facility and one norm. Otherwise some clashes go unseen."""

    def __init__(self, demands: Demands) -> None:
        self._demands = demands
        self.is_ball = demands.second < 0
        self._centers = np.where(self.is_ball, demands.centers, 0.0)
        widest = np.array([[_widest(norm, ball) for ball in demands.norms] for norm in demands.norms])
        self._radius = widest.reshape(len(demands.norms), len(demands.norms))[:, demands.norm] * demands.radius
        links = np.flatnonzero(demands.is_forced & ~self.is_ball)
        self.linked = np.union1d(demands.first[links], demands.second[links])[:_MOST_LINKED]
        count = len(self.linked)
        self._slot = np.full(len(demands.regions), count)
        self._slot[self.linked] = np.arange(count)
        self._hops = np.full((len(demands.norms), count + 1, count + 1), np.inf)
        ends = self._slot[demands.first[links]], self._slot[demands.second[links]]
        for hops, radius in zip(self._hops, self._radius):
            np.minimum.at(hops, ends, radius[links])
            hops[:] = np.minimum(hops, hops.T)
            hops[count] = hops[:, count] = np.inf
            for via in range(count):
                np.minimum(hops, hops[:, via, None] + hops[via], out=hops)
        self._everything = np.arange(len(demands.first))
        self.rivals = lru_cache(_CACHED_BYTES // (len(demands.first) + 200))(self._rivals)

    def reach(self, norm: int, first: Array, second: Array) -> Array:
        """How far apart the forced links let facilities be."""
        return np.where(first == second, 0.0, self._hops[norm, self._slot[first], self._slot[second]])

    def between(self, some: Array, others: Array) -> Array:
        """A row for each of some demands, and a column for each of the others."""
        first = self._demands.first
        clash = np.zeros((len(some), len(others)), dtype=bool)
        for number, (norm, radius) in enumerate(zip(self._demands.norms, self._radius)):
            distance = norm.length(row[some, None] - row[others] for row in self._centers)
            reach = self.reach(number, first[some, None], first[others])
            clash |= distance > (radius[some, None] + radius[others] + reach) * _APART
        return clash & self.is_ball[some, None] & self.is_ball[others]

    def _rivals(self, demand: int) -> Array:
        return self.between(np.array([demand]), self._everything)[0] & ~self._demands.is_forced

    def hopeless(self) -> Array:
        """Unforced balls that lie beyond a side of their facility's region, or clash with a forced ball."""
        demands = self._demands
        is_hopeless = np.zeros(len(demands.first), dtype=bool)
        for forced in np.flatnonzero(demands.is_forced & self.is_ball)[:_MOST_LINKED]:
            is_hopeless |= self._rivals(forced)
        for facility, region in enumerate(demands.regions):
            if region is not None and demands.norms:
                own = np.flatnonzero((demands.first == facility) & self.is_ball & ~demands.is_forced)
                normals, limits = half_spaces(region, len(self._centers))
                reach = np.array([support(norm, normals) for norm in demands.norms])[demands.norm[own]]
                centers = self._centers[:, own].T
                rounding = 1e-13 * (np.abs(centers).sum(axis=1, keepdims=True) + np.abs(limits))
                beyond = centers @ normals.T - limits - rounding
                is_hopeless[own] |= (beyond > reach * demands.radius[own, None] * _APART).any(axis=1)
        return np.flatnonzero(is_hopeless)

    def grown(self, members: list[int], allowed: Array, order: Array) -> list[int]:
        """The members, and allowed demands that all clash with each other, taken greedily in the order given."""
        members, left = list(members), order[allowed[order]]
        while len(left):
            members.append(int(left[0]))
            left = left[self.rivals(members[-1])[left]]
        return members
