"""Bounds on a tape's registers over boxes: intervals (Moore 1966), and affine forms (Comba and Stolfi 1993).

With u in [-1, 1]^n for the place in the box, each register lies in [low, high], and in slope · u + [below, above].
Where the functions are smooth the second is exact to the second order, so few boxes gather around an optimum.
An end that is undefined says nothing.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from locant.compiler.tape.steps import REDUCTIONS, Step, Tape, elementwise
from locant.data import ragged
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.lang.nodes import Tolerance

_MOST_DIMENSIONS_FOR_CORNERS = 3


class Enclosure(NamedTuple):
    """Arrays by register and box. The slope has a last axis for the variables."""

    low: Array
    high: Array
    below: Array
    above: Array
    slope: Array

    def at(self, registers: Array | int) -> "Enclosure":
        return Enclosure(*(part[registers] for part in self))

    def negated(self) -> "Enclosure":
        return Enclosure(-self.high, -self.low, -self.above, -self.below, -self.slope)

    def times(self, factor: Array) -> "Enclosure":
        low, high, below, above = (end * factor for end in self[:4])
        is_kept = factor > 0
        ends = (np.where(is_kept, a, b) for a, b in ((low, high), (high, low), (below, above), (above, below)))
        return Enclosure(*ends, self.slope * factor[..., None])  # type: ignore[call-arg]

    def ranged(self, low: Array, high: Array) -> "Enclosure":
        return Enclosure(low, high, low, high, np.zeros(self.slope.shape))

    def plus(self, other: "Enclosure") -> "Enclosure":
        return Enclosure(*(a + b for a, b in zip(self, other)))


def swing(slope: Array) -> Array:
    return np.asarray(np.abs(slope) @ np.ones(slope.shape[-1]))


def enclose(tape: Tape, low: Array, high: Array) -> Enclosure:
    """The boxes have a row each, and may have infinite sides."""
    count, size = low.shape
    known = Enclosure(*np.empty((4, tape.size, count)), np.empty((tape.size, count, size)))  # type: ignore[call-arg]
    with np.errstate(all="ignore"):
        middle, half = (low + high).T / 2, (high - low).T / 2
        slope = np.where(np.eye(size, dtype=bool)[:, None], half[..., None], 0.0)
        _store(known, np.arange(size), Enclosure(low.T, high.T, middle, middle, slope))
        for step in tape.steps:
            _store(known, step.out, _enclosed(step, known))
    return known


def that_matter(tape: Tape, known: Enclosure) -> Array:
    """For each box, which of at most 63 variables may change some output within it."""
    bits = np.arange(known.slope.shape[-1])
    reads = np.zeros(known.low.shape, dtype=np.int64)
    reads[bits] = 1 << bits[:, None]
    for step in tape.steps:
        items, own = reads[step.operand], step.out[ragged.owners(step.ptr)]
        if step.function == "min":
            items[known.low[step.operand] > known.high[own]] = 0
        elif step.function == "max":
            items[known.high[step.operand] < known.low[own]] = 0
        reads[step.out] = step.reduced(np.bitwise_or, items) * (known.low[step.out] != known.high[step.out])
    outputs = np.bitwise_or.reduce(reads[np.concatenate([[tape.cost], tape.truths, tape.watched])])
    return np.asarray((outputs[:, None] >> bits) & 1 > 0)


def _store(known: Enclosure, registers: Array, found: Enclosure) -> None:
    """Each of the two kinds of bound mends the other."""
    reach = swing(found.slope)
    is_affine = found.above - found.below + 0 * reach < found.high - found.low
    low, high = np.maximum(found.low, found.below - reach), np.minimum(found.high, found.above + reach)
    known.low[registers] = low = np.where(is_affine, np.minimum(low, found.high), found.low)
    known.high[registers] = high = np.where(is_affine, np.maximum(high, low), found.high)
    known.below[registers] = np.where(is_affine, found.below, low)
    known.above[registers] = np.where(is_affine, found.above, high)
    known.slope[registers] = found.slope if is_affine.all() else np.where(is_affine[..., None], found.slope, 0.0)


def _enclosed(step: Step, known: Enclosure) -> Enclosure:
    function = step.function
    if function == "linear":
        *ends, slope = (step.reduced(np.add, part) for part in known.at(step.operand).times(step.coef[:, None]))
        return Enclosure(*(end + step.const[:, None] for end in ends), slope)  # type: ignore[call-arg]
    if function in REDUCTIONS:
        items = known.at(step.operand)
        return _least(step, items) if function == "min" else _least(step, items.negated()).negated()
    if function == "ordered":
        return _ordered(step, known.at(step.operand))
    if function == "length":
        return _length(step.data, known.at(step.columns))
    a, *others = (known.at(column) for column in step.columns)
    if function == "if":
        return _either(a, *others)
    if function == "compare":
        return a.ranged(*_compared(a, others[0], *step.data))
    if function == "*":
        return _product(a, others[0])
    if function == "/":
        return _quotient(a, others[0])
    if function == "^":
        return _power(a, others[0])
    if function in ("sin", "cos"):
        return _wave(function, a)
    low, high = elementwise(function, a.low), elementwise(function, a.high)
    return _bent(function, a, low, high) if function in _SLOPES else a.ranged(low, high)


def _least(step: Step, items: Enclosure) -> Enclosure:
    """Takes the slope of the item that is least in the middle. No item falls further below that than its own form."""
    row, middle = ragged.owners(step.ptr), np.nan_to_num((items.below + items.above) / 2, nan=np.finfo(float).max)
    is_least = middle <= step.reduced(np.minimum, middle)[row]
    pick = step.reduced(np.maximum, is_least * np.arange(len(row))[:, None]).astype(np.int64)
    slope = items.slope[pick, np.arange(pick.shape[1])]
    apart, high = swing(items.slope - slope[row]), step.reduced(np.minimum, items.high)
    # An item that is never the least does not count.
    below = step.reduced(np.minimum, np.where(items.low > high[row], np.inf, items.below - apart))
    return Enclosure(
        step.reduced(np.minimum, items.low), high, below, step.reduced(np.minimum, items.above + apart), slope
    )


def _ordered(step: Step, items: Enclosure) -> Enclosure:
    """The sum rises with every item, for weights of one sign. Its ranks in the middle bound it if it bends."""
    shape = len(step.out), -1, items.low.shape[1]
    low, high = (np.sort(end.reshape(shape), axis=1).reshape(end.shape) for end in items[:2])
    ends = [arithmetic.times(end, step.coef[:, None]) for end in (low, high)]
    low, high = (step.reduced(np.add, pick(*ends)) for pick in (np.minimum, np.maximum))
    weights = step.coef.reshape(len(step.out), -1)
    rank = np.argsort(np.argsort((items.below + items.above).reshape(shape), axis=1), axis=1)
    held = items.times(weights[np.arange(len(weights))[:, None, None], rank].reshape(items.low.shape))
    below, above, slope = (step.reduced(np.add, part) for part in held[2:])
    rises, reach = np.diff(weights, axis=1), swing(slope)
    below = np.where((rises >= 0).all(axis=1, keepdims=True), below, low - reach)
    return Enclosure(low, high, below, np.where((rises <= 0).all(axis=1, keepdims=True), above, high + reach), slope)


def _length(norm: Norm, parts: Enclosure) -> Enclosure:
    """A norm lies above its tangent at the middle, and is furthest from it at a corner."""
    middle, half = (parts.low + parts.high) / 2, (parts.high - parts.low) / 2
    tangent = norm.slope(middle.reshape(len(middle), -1)).reshape(middle.shape)
    along = Enclosure(*(part.sum(axis=0) for part in parts.times(tangent)))
    if len(middle) > _MOST_DIMENSIONS_FOR_CORNERS:
        excess = 2 * np.tensordot(norm.length(np.eye(len(middle))), half, 1)
    else:
        corners = (np.array(corner) for corner in product(*zip(parts.low, parts.high)))
        excess = np.max([norm.length(corner) - (tangent * corner).sum(axis=0) for corner in corners], axis=0)
    if isinstance(norm, LpNorm):
        low, high = norm.length(np.clip(0.0, parts.low, parts.high)), norm.length(np.maximum(-parts.low, parts.high))
        high = np.where(np.isnan(high), np.inf, high)
    else:
        ends = [arithmetic.times(norm.polar_corners[..., None, None], end) for end in parts[:2]]
        low, high = (pick(*ends).sum(axis=1).max(axis=0) for pick in (np.minimum, np.maximum))
        low = np.maximum(low, np.abs(np.clip(0.0, parts.low, parts.high)).max(axis=0) / norm.stretch)
    return Enclosure(low, high, along.below, along.above + excess, along.slope)


def _either(truth: Enclosure, then: Enclosure, otherwise: Enclosure) -> Enclosure:
    both = then.ranged(np.minimum(then.low, otherwise.low), np.maximum(then.high, otherwise.high))
    return _where(truth.low > 0, then, _where(truth.high <= 0, otherwise, both))


def _where(mask: Array, a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(*(np.where(mask if x.ndim == mask.ndim else mask[..., None], x, y) for x, y in zip(a, b)))


def allowance(a: Enclosure, b: Enclosure, relative: Array | float, absolute: Array | float) -> Array:
    """The most by which two values can differ and yet count as equal."""
    size = np.minimum(np.maximum(-a.low, a.high), np.maximum(-b.low, b.high))
    return np.asarray((arithmetic.times(size, np.asarray(relative)) + absolute) / (1 - relative))


def _compared(a: Enclosure, b: Enclosure, relation: str, tolerance: Tolerance) -> tuple[Array, Array]:
    """Whether it surely holds, and whether it may."""
    apart = a.plus(b.negated())
    reach, slack = swing(apart.slope), allowance(a, b, tolerance.relative, tolerance.absolute)
    low, high = np.fmax(apart.low, apart.below - reach), np.fmin(apart.high, apart.above + reach)
    size = np.maximum(np.abs(np.clip(0.0, a.low, a.high)), np.abs(np.clip(0.0, b.low, b.high)))
    tie = np.where(size < np.inf, tolerance.relative * size, 0.0) + tolerance.absolute
    slack = np.where(np.isinf(apart.low) & (apart.low == apart.high), 0.0, slack)
    surely = {"<=": high <= tie, ">": low > slack, ">=": low >= -tie, "<": high < -slack}
    surely |= {"==": surely["<="] & surely[">="], "!=": surely["<"] | surely[">"]}
    return surely[relation] * 1.0, 1.0 - surely[_OPPOSITES[relation]]


def _product(a: Enclosure, b: Enclosure) -> Enclosure:
    ends = np.array([arithmetic.times(x, y) for x in a[:2] for y in b[:2]])
    x, y = (a.low + a.high) / 2, (b.low + b.high) / 2
    plane, rest = a.times(y).plus(b.times(x)), (a.high - x) * (b.high - y)
    return Enclosure(*_extremes(ends), plane.below - x * y - rest, plane.above - x * y + rest, plane.slope)


def _extremes(values: Array) -> tuple[Array, Array]:
    return values.min(axis=0), values.max(axis=0)


def _quotient(a: Enclosure, b: Enclosure) -> Enclosure:
    """A divisor of 0 gives plus infinity, and 0 / 0 is undefined."""
    found = _product(a, _power(b, b.ranged(*np.full((2, *b.low.shape), -1.0))))
    may_be_undefined = (a.low <= 0) & (a.high >= 0) & (b.low <= 0) & (b.high >= 0)
    return _where(may_be_undefined, a.ranged(*np.full((2, *a.low.shape), np.nan)), found)


def _power(a: Enclosure, b: Enclosure) -> Enclosure:
    """Over a base of one sign it is monotone in each operand, and bends one way in each."""
    ends = np.array([elementwise("^", x, y) for x in a[:2] for y in b[:2]])
    low, high = _extremes(ends)
    is_fixed, spans_zero = b.low == b.high, (a.low < 0) & (a.high >= 0)
    low = np.where(spans_zero, np.minimum(low, 0.0), low)
    is_wild = ((a.low < 0) & ~is_fixed) | (spans_zero & (b.low < 0))
    low, high = np.where(is_wild, np.nan, low), np.where(is_wild, np.nan, high)
    x, y = (a.low + a.high) / 2, (b.low + b.high) / 2
    middle = elementwise("^", x, y)
    slope = np.where(is_fixed, y * elementwise("^", x, y - 1), middle * np.log(x))
    bends = np.where(is_fixed, ~spans_zero | (y % 2 == 0), a.low == a.high)
    inner = _where(is_fixed, a, b)
    return _along(inner, np.where(bends, slope, np.nan), (ends[0], middle, ends[3]), low, high)


def _bent(function: str, a: Enclosure, low: Array, high: Array) -> Enclosure:
    middle = (a.low + a.high) / 2
    slope = np.where((function != "arc") | (a.high < 2), _SLOPES[function](middle), np.nan)
    return _along(a, slope, (low, elementwise(function, middle), high), low, high)


def _along(a: Enclosure, slope: Array, values: tuple[Array, Array, Array], low: Array, high: Array) -> Enclosure:
    """A function that bends one way, less its tangent at the middle, is extreme there and at an end."""
    middle, half = (a.low + a.high) / 2, (a.high - a.low) / 2
    least, most = _extremes(np.array([value - slope * half * side for value, side in zip(values, (-1, 0, 1))]))
    line = Enclosure(a.low, a.high, a.below - middle, a.above - middle, a.slope).times(slope)
    return Enclosure(low, high, line.below + least, line.above + most, line.slope)


def _wave(function: str, a: Enclosure) -> Enclosure:
    """By Taylor's theorem, since no second derivative exceeds 1."""
    middle, half = (a.low + a.high) / 2, (a.high - a.low) / 2
    value, slope = elementwise(function, middle), np.cos(middle) if function == "sin" else -np.sin(middle)
    rest, line = half**2 / 2, a.times(slope)
    reach, base = np.abs(slope) * half + rest, value - slope * middle
    low, high = np.fmax(value - reach, -1.0), np.fmin(value + reach, 1.0)
    return Enclosure(low, high, line.below + base - rest, line.above + base + rest, line.slope)


_OPPOSITES = {"<=": ">", ">": "<=", ">=": "<", "<": ">=", "==": "!=", "!=": "=="}
_SLOPES: dict[str, Callable[[Array], Array]] = {
    "exp": np.exp,
    "log": np.reciprocal,
    "arc": lambda chord: 1 / np.sqrt(1 - chord**2 / 4),
}
"""Of the rising functions that bend one way."""
