"""The cone program for the least t with each demand's distance at most t times its radius.

A Euclidean length is a second-order cone, and a polytope's a row for each facet. For other p, the length of v is at
most t when some shares u have sum(u) <= t and |v_i| <= u_i^(1/p) t^(1 - 1/p): a power cone, or two rows if p is 1.

Clarabel is called here and not from a back end: a compiled program's separators need it, with any solver or none.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array


@dataclass(frozen=True)
class Scaled:
    """Demand k bounds the length of `gain[k] @ x[ends[k]] + shift[k]`, where x has a row for each facility.

    Side s of the regions is `normals[s] @ x[owner[s]] <= limits[s]`.
    """

    count: int
    norms: tuple[Norm, ...]
    norm: Array
    ends: Array
    gain: Array
    shift: Array
    owner: Array
    normals: Array
    limits: Array

    def differences(self, x: Array) -> Array:
        return (self.gain[:, :, None] * x[self.ends]).sum(axis=1) + self.shift


@dataclass(frozen=True)
class ConeSolution:
    x: Array
    bound: float
    """At most the least t: infinite if the regions cannot hold, and 0 if the solver gave no proof."""
    price: Array
    """Each demand's multiplier. They sum to 1, or to less if t is 0."""


def is_curved(norm: Norm) -> bool:
    return norm.corner_counts() is None


def solve(scaled: Scaled, which: Array, tangents: tuple[Array, Array] | None = None) -> ConeSolution:
    """Keep only the demands `which`. Tangents, as demands and their slopes, stand in for the curved norms."""
    import clarabel

    rows = _ConeRows(scaled)
    dimension = rows.dimension
    for number in np.unique(scaled.norm[which]):
        norm, own = scaled.norms[number], which[scaled.norm[which] == number]
        p = norm.p if isinstance(norm, LpNorm) and dimension > 1 else np.inf
        if tangents is not None and is_curved(norm):
            continue
        if p == np.inf or (p == 1 and dimension <= 3):
            facets = norm.polar_corners
            rows.facets(np.repeat(own, len(facets)), np.tile(facets, (len(own), 1)))
        elif p == 2:
            at = rows.add(len(own), dimension + 1)
            rows.put_t(at[:, 0], own)
            rows.put_difference(at[:, 1:], own)
            rows.cones += [clarabel.SecondOrderConeT(dimension + 1)] * len(own)
        else:
            rows.shares(own, p)
    if tangents is not None:
        rows.facets(*tangents)
    return rows.solve()


class _ConeRows:
    """Affine functions of t, the coordinates and the shares, which the cones hold in order."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, self.dimension = scaled, scaled.shift.shape[1]
        self._height, self._width = 0, 1 + scaled.count * self.dimension
        self._entries: list[tuple[Array, ...]] = []
        self._constants: list[tuple[Array, Array]] = []
        self._priced: list[tuple[Array, Array]] = []
        self.cones: list[Any] = []
        at = self._signs(1 + len(scaled.limits))
        self._put(at[:1], 0, 1.0)
        self._put(at[1:, None], self._columns(scaled.owner), -scaled.normals)
        self._constants.append((at[1:], scaled.limits))

    def add(self, *shape: int) -> Array:
        first, self._height = self._height, self._height + int(np.prod(shape))
        return np.arange(first, self._height).reshape(shape)

    def put_t(self, at: Array, demand: Array) -> None:
        self._put(at, 0, 1.0)
        self._priced.append((at, demand))

    def put_difference(self, at: Array, demand: Array, sign: float = 1.0) -> None:
        scaled = self._scaled
        self._put(at[:, None], self._columns(scaled.ends[demand]), sign * scaled.gain[demand, :, None])
        self._constants.append((at, sign * scaled.shift[demand]))

    def facets(self, demand: Array, slopes: Array) -> None:
        scaled, at = self._scaled, self._signs(len(demand))
        self.put_t(at, demand)
        self._put(
            at[:, None, None], self._columns(scaled.ends[demand]), -scaled.gain[demand, :, None] * slopes[:, None]
        )
        self._constants.append((at, -(slopes * scaled.shift[demand]).sum(axis=1)))

    def shares(self, demand: Array, p: float) -> None:
        import clarabel

        shape = len(demand), self.dimension
        share = self._width + np.arange(shape[0] * shape[1]).reshape(shape)
        self._width += share.size
        at = self._signs(len(demand))
        self.put_t(at, demand)
        self._put(at[:, None], share, -1.0)
        if p == 1:
            for sign in (1.0, -1.0):
                at = self._signs(share.size).reshape(shape)
                self._put(at, share, 1.0)
                self.put_difference(at, demand, sign)
        else:
            at = self.add(*shape, 3)
            self._put(at[..., 0], share, 1.0)
            self.put_t(at[..., 1].ravel(), np.repeat(demand, self.dimension))
            self.put_difference(at[..., 2], demand)
            self.cones += [clarabel.PowerConeT(1 / p)] * share.size

    def solve(self) -> ConeSolution:
        import clarabel
        from scipy.sparse import csc_matrix

        row, column, value = map(np.concatenate, zip(*self._entries))
        order = np.lexsort((row, column))
        order = order[value[order] != 0]
        ptr = np.searchsorted(column[order], np.arange(self._width + 1))
        matrix = csc_matrix((-value[order], row[order], ptr), shape=(self._height, self._width))
        constant, cost = np.zeros(self._height), np.zeros(self._width)
        for at, values in self._constants:
            constant[at] = values
        cost[0] = 1.0
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
        no_squares = csc_matrix((self._width, self._width))
        found = clarabel.DefaultSolver(no_squares, cost, matrix, constant, self.cones, settings).solve()

        x, dual = np.nan_to_num(np.array(found.x)), np.nan_to_num(np.array(found.z))
        bound = 0.0
        if found.status == clarabel.SolverStatus.PrimalInfeasible:
            bound = np.inf
        elif found.status in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            # Weak duality, less what the multipliers' residual could be worth at a point near this one.
            bound = float(-constant @ dual - np.abs(matrix.T @ dual + cost) @ (np.abs(x) + 1))
        price = np.zeros(len(self._scaled.norm))
        for at, demand in self._priced:
            np.add.at(price, demand, dual[at])
        return ConeSolution(x[1 : 1 + self._scaled.count * self.dimension].reshape(-1, self.dimension), bound, price)

    def _signs(self, count: int) -> Array:
        import clarabel

        self.cones.append(clarabel.NonnegativeConeT(count))
        return self.add(count)

    def _columns(self, facility: Array) -> Array:
        return 1 + facility[..., None] * self.dimension + np.arange(self.dimension)

    def _put(self, row: Array, column: Array | int, value: Array | float) -> None:
        zeros = np.zeros(np.broadcast(row, column, value).shape, dtype=np.int64)
        self._entries.append(((row + zeros).ravel(), (column + zeros).ravel(), (value + zeros).ravel()))
