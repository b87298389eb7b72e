"""Cuts for a function g(s) of a pull s = sum a_j u_j, with a_j > 0 and whole u_j >= 0, such as a Huff share.

Convex g. Take a line c + m s that touches g at r. Beyond r the rest g(s) - c - m s is convex, and so superadditive:
each a_j > r may be priced at g(a_j) - c in place of m a_j (Ahmed and Atamtürk 2011). At a fractional u the best r
solves sum min(a_j, r) u_j = r. If s keeps to a grid, the line is a chord between neighbours.

Concave g, with each u_j 0 or 1. This is submodular, so in any order of the j, each may be priced at what it adds to
those before it. Falling u is the best order, and gives the convex hull (Edmonds 1970; Lovász 1983). No more can come
before j than the budgets allow, and over that range the secant is a cut too.
"""

from dataclasses import dataclass

import numpy as np

from locant.compiler.encodings.budgets import affordable
from locant.compiler.encodings.minorants import MINORANTS, Minorant, Support, ThriftyRunner
from locant.compiler.magnitudes import VAST
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Bent, Shape
from locant.compiler.terms.graph import Bounds, TermGraph
from locant.compiler.terms.product import over_bits
from locant.compiler.terms.threshold import grid_units
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.jit import kernel

_STEPS_TO_THE_TANGENT = 4
_MOST_GRID_POINTS, _MOST_STEEPENING, _MOST_BITS = 1e4, 1e4, 8
_POOLS_IF_DENSE = 4


def _whole_bounds(graph: TermGraph, atoms: Array) -> Bounds:
    return np.ceil(graph.lower[atoms] - 1e-6), np.floor(graph.upper[atoms] + 1e-6)


@dataclass(frozen=True)
class _Pull:
    """`sign * shape(base + direction * s)`, where u_j is `turn * (atom - origin)`, which is at most `span`."""

    shape: Shape
    sign: float
    inner: Affine
    base: Array
    direction: Array
    turn: Array
    origin: Array
    span: Array

    @staticmethod
    def of(graph: TermGraph, shape: Shape, sign: float, inner: Affine) -> "_Pull":
        """Most atoms are measured from their lower bounds, near which they tend to lie."""
        lower, upper = _whole_bounds(graph, inner.atom)
        direction = np.where(ragged.total(np.sign(inner.coef), inner.ptr) < 0, -1.0, 1.0)
        turn = np.sign(inner.coef) * direction[inner.rows]
        origin = np.where(turn > 0, lower, upper)
        base = inner.const + ragged.total(inner.coef * origin, inner.ptr)
        return _Pull(shape, sign, inner, base, direction, turn, origin, upper - lower)

    def value(self, s: Array, rows: Array | slice = slice(None)) -> Array:
        return self.sign * self.shape.value(self.base[rows] + self.direction[rows] * s)

    def slope(self, s: Array) -> Array:
        return self.sign * self.direction * self.shape.slope(self.base + self.direction * s)

    def ends(self) -> tuple[Array, Array]:
        """The least pull above 0, and the most."""
        size = np.abs(self.inner.coef)
        return ragged.least(size, self.inner.ptr), ragged.total(size * self.span, self.inner.ptr)

    def is_tame(self) -> Array:
        """Whether no price dwarfs the first ones."""
        near, far = (np.abs(self.slope(end)) for end in self.ends())
        return (far <= _MOST_STEEPENING * near) & np.isfinite(near) & np.isfinite(self.value(self.ends()[1]))


class _PullCuts(Minorant):
    def __init__(self, pull: _Pull) -> None:
        inner = pull.inner
        self._pull, self._size, self._row = pull, np.abs(inner.coef), inner.rows
        self._least, self._most = pull.ends()
        self._is_plain = bool((pull.turn > 0).all() and not pull.origin.any())
        self._run, self._empty = ThriftyRunner(len(inner.atom)), pull.value(np.zeros(len(inner)))
        slopes = pull.slope(np.zeros(len(inner))), pull.slope(self._most)
        sides = [(side * slopes[0] > 0) | (side * slopes[1] > 0) for side in (1.0, -1.0)]
        own = inner * pull.direction
        self.pulls = Affine.chain([own[np.flatnonzero(sides[0])], -own[np.flatnonzero(sides[1])]])

    def pools(self) -> tuple[int, Array]:
        inner = self._pull.inner
        strongest = ragged.first_marked(self._size == ragged.greatest(self._size, inner.ptr)[self._row], inner.ptr)
        sparsity = len(np.unique(inner.atom)) * len(inner) / len(inner.atom)
        return int(_POOLS_IF_DENSE * sparsity), inner.atom[strongest]

    def _held(self, values: Array) -> Array:
        held = values[self._pull.inner.atom]
        return held if self._is_plain else self._pull.turn * (held - self._pull.origin)

    def _support(self, const: Array, prices: Array, held: Array) -> Support:
        pull, inner = self._pull, self._pull.inner
        heights = const + ragged.total(prices * held, inner.ptr)
        if not self._is_plain:
            prices = prices * pull.turn
            const = const - ragged.total(prices * pull.origin, inner.ptr)
        cuts = Affine(inner.ptr, inner.atom, prices, const)
        return Support(heights, cuts.keeping(prices != 0).__getitem__)


@kernel
def touching_points(ptr: Array, size: Array, held: Array, touch: Array) -> None:
    """Newton's method, from the pull itself downwards. Each step deepens the cut."""
    for i in range(len(touch)):
        reach = np.inf
        for _ in range(1 + _STEPS_TO_THE_TANGENT):
            small, rest = 0.0, 1.0
            for at in range(ptr[i], ptr[i + 1]):
                if held[at] > 0:
                    if size[at] > reach:
                        rest -= held[at]
                    else:
                        small += size[at] * held[at]
            if small >= reach * rest:
                break
            reach = small / rest
        touch[i] = reach


class LiftedTangents(_PullCuts):
    def __init__(self, graph: TermGraph, pull: _Pull) -> None:
        super().__init__(pull)
        self._alone, unit = pull.value(self._size, self._row), grid_units(graph, pull.inner)
        self._unit = np.where(self._most <= _MOST_GRID_POINTS * unit, unit, 0.0)
        self._is_steep = ~np.isfinite(pull.slope(np.zeros(len(unit))))
        self._nearest = np.where(np.isfinite(self._empty), 0.0, self._least)

    def at(self, values: Array) -> Support:
        pull, held, touch = self._pull, self._held(values), np.empty(len(self._unit))
        self._run(touching_points, pull.inner.ptr, self._size, held, touch)
        touch = np.clip(touch, self._nearest, self._most)
        # Nothing lies between 0 and the least pull, so that too is a step of a grid.
        step = np.where((touch < self._least) & self._is_steep, self._least, self._unit)
        with np.errstate(all="ignore"):
            steps = np.floor(np.minimum(touch, np.maximum(self._most - step, self._nearest)) / step + 1e-9)
            touch = np.where(step > 0, steps * step, touch)
            value = pull.value(touch)
            slope = np.where(step > 0, (pull.value(touch + step) - value) / step, pull.slope(touch))
        const, row = value - slope * touch, self._row
        prices = np.where(self._size > touch[row], self._alone - const[row], slope[row] * self._size)
        return self._support(const, prices, held)


@kernel
def pulls_before(order: Array, ptr: Array, entries: Array, row: Array, size: Array, sums: Array, before: Array) -> None:
    for column in order:
        for at in entries[ptr[column] : ptr[column + 1]]:
            before[at] = sums[row[at]]
            sums[row[at]] += size[at]


class GreedyCuts(_PullCuts):
    def __init__(self, graph: TermGraph, pull: _Pull) -> None:
        super().__init__(pull)
        self._first, column = ragged.distinct(2 * pull.inner.atom + (pull.turn < 0))
        self._columns = ragged.grouped(column, len(self._first)), np.argsort(column, kind="stable")
        most = np.clip(affordable(graph, pull.inner * pull.direction), self._least, self._most)
        self._room = np.maximum(most[self._row] - self._size, 0.0)
        self._secant = ((pull.value(most) - self._empty) / most)[self._row] * self._size

    def at(self, values: Array) -> Support:
        pull, held, row = self._pull, self._held(values), self._row
        before, order = np.empty(len(held)), np.argsort(-held[self._first], kind="stable")
        self._run(pulls_before, order, *self._columns, row, self._size, np.zeros(len(self._empty)), before)
        np.minimum(before, self._room, out=before)
        prices = pull.value(before + self._size, row) - pull.value(before, row)
        is_deeper = ragged.total((self._secant - prices) * held, pull.inner.ptr) > 0
        return self._support(self._empty, np.where(is_deeper[row], self._secant, prices), held)


def _minorant(graph: TermGraph, term: Bent, rows: Array, sign: float) -> tuple[Array, Minorant | None]:
    inner, is_convex = term.inner[rows].merged(), (sign > 0) == term.shape.is_convex
    lower, upper = _whole_bounds(graph, inner.atom)
    is_usable = graph.is_whole[inner.atom] & (upper - lower < (VAST if is_convex else _MOST_BITS + 1))
    fits = (ragged.total(~is_usable, inner.ptr) == 0) & (ragged.total(upper > lower, inner.ptr) > 0)
    if not fits.any():
        return fits, None
    settled = ragged.total(inner.coef * np.where(upper > lower, 0.0, lower), inner.ptr)
    inner = (inner.keeping(upper > lower) + settled)[np.flatnonzero(fits)]
    if (usable := inner if is_convex else over_bits(graph, inner)) is None:
        return np.zeros_like(fits), None
    pull = _Pull.of(graph, term.shape, sign, usable := usable.merged())
    empty = pull.value(np.zeros(len(usable)))
    is_tame = pull.is_tame() & (np.isfinite(empty) | (is_convex & (pull.base == 0) & (pull.direction > 0)))
    fits[fits] = is_tame
    if not is_tame.any():
        return fits, None
    pull = pull if is_tame.all() else _Pull.of(graph, term.shape, sign, usable[np.flatnonzero(is_tame)])
    return fits, (LiftedTangents if is_convex else GreedyCuts)(graph, pull)


MINORANTS[Bent] = _minorant
