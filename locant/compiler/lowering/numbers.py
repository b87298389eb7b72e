"""Arithmetic on columns of numbers, each known, a curve or a quantity. A result keeps the simplest form it can."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bent import Shape, bent
from locant.compiler.terms.curve import Curve, interleaved
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.levels import MOST_LEVELS, as_curve
from locant.compiler.terms.literals import FALSE
from locant.compiler.terms.logic import both, either
from locant.compiler.terms.nearest import settled
from locant.compiler.terms.product import Quotient, product
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.rounding import floor
from locant.compiler.terms.threshold import at_most_zero, grid_units
from locant.data.ragged import Array
from locant.evaluator import arithmetic
from locant.evaluator.values import interleaving
from locant.lang.nodes import CONTINUOUS, EXACT, Tolerance

Number = Array | Curve | Quantity
_FEW_LEVELS = 32


def quantity(graph: TermGraph, number: Number) -> Quantity:
    if isinstance(number, Curve):
        return settled(graph, number)
    return number if isinstance(number, Quantity) else Quantity.constant(number)


def simplest(number: Number) -> Number:
    if isinstance(number, Curve) and not len(number.level):
        return number.fallback
    known = number.known() if isinstance(number, Quantity) else None
    return number if known is None else known


def _curve(number: Array | Curve) -> Curve:
    return number if isinstance(number, Curve) else Curve.constant(number)


def chain_numbers(graph: TermGraph, parts: Sequence[Number]) -> Number:
    plain = [part for part in parts if not isinstance(part, Quantity)]
    if len(plain) == len(parts):
        return simplest(Curve.chain([_curve(part) for part in plain]))
    return Quantity.chain([quantity(graph, part) for part in parts])


def elementwise(function: Callable[..., Array], *operands: Number) -> Number | None:
    """The result, where it is a function of one list of options at most."""
    curves = [_curve(operand) for operand in operands if not isinstance(operand, Quantity)]
    if len(curves) < len(operands):
        return None
    result = curves[0].mapped(function) if len(curves) == 1 else curves[0].combined(curves[1], function)
    return None if result is None else simplest(result)


def are_ascending(*numbers: Number) -> bool:
    return all(isinstance(number, Curve) and number.ascends().all() for number in numbers)


def at_most(graph: TermGraph, a: Quantity, b: Quantity, tolerance: Tolerance) -> Array:
    holds = at_most_zero(graph, a.finite - b.finite, tolerance)
    if a.is_finite and b.is_finite:
        return holds
    holds = both(graph, holds, lit.negated(either(graph, a.up, b.down)))
    return both(graph, either(graph, holds, either(graph, a.down, b.up)), are_defined(graph, a, b))


def are_defined(graph: TermGraph, a: Quantity, b: Quantity) -> Array:
    return lit.negated(either(graph, a.undefined(graph), b.undefined(graph)))


def _is_uniform(number: Number, value: float) -> bool:
    return isinstance(number, np.ndarray) and bool((number == value).all())


def _shape(function: str, exponent: Number) -> Shape | None:
    if function == "^":
        power = float(exponent[0]) if isinstance(exponent, np.ndarray) else 0.0
        return Shape("^", power) if power and np.isfinite(power) and _is_uniform(exponent, power) else None
    return Shape("^", 0.5) if function == "sqrt" else Shape(function)


class Algebra:
    """The operators, for operands that are continuous or are not."""

    def __init__(self, graph: TermGraph, is_continuous: bool) -> None:
        self.graph, self.is_continuous = graph, is_continuous

    def apply(self, function: str, *operands: Number) -> Number:
        graph = self.graph
        if (direct := elementwise(partial(arithmetic.apply, function), *operands)) is not None:
            return direct
        a, b = operands[0], operands[-1]
        if function == "min" and isinstance(a, Curve) and isinstance(b, Curve) and are_ascending(a, b):
            return interleaved(graph, a, b, keys=lambda level: level)
        if function == "^" and _is_uniform(b, 1):
            return operands[0]
        if function in _BY_RULE:
            return simplest(_BY_RULE[function](self, *(quantity(graph, operand) for operand in operands)))
        if (tabled := self._by_levels(function, operands, _FEW_LEVELS)) is not None:
            return tabled
        if function == "^" and isinstance(a, Quantity) and _is_uniform(b, 2) and graph.is_binary(a.finite.atom).all():
            return self.times(a, a)
        if (shape := _shape(function, b)) and isinstance(a, Quantity) and a.is_finite:
            curved = bent(graph, shape, a.finite)
            if curved is not None:
                return curved
        if (tabled := self._by_levels(function, operands)) is not None:
            return tabled
        if function == "^" and isinstance(a, np.ndarray) and ((a > 0) & (a < np.inf)).all():
            return self.apply("exp", self.apply("*", np.log(a), b))
        help = f"it takes a nearest distance, or a sum that {'stays positive or ' * bool(shape)}"
        help += f"has at most {MOST_LEVELS:,} values"
        raise graph.refusal(f"`{function}` of this quantity", help)

    def as_curve(self, number: Number) -> Curve | None:
        return self._levels(number, MOST_LEVELS) if isinstance(number, Quantity) else _curve(number)

    def _by_levels(self, function: str, operands: Sequence[Number], most: int = MOST_LEVELS) -> Number | None:
        curves = [self._levels(operand, most) if isinstance(operand, Quantity) else operand for operand in operands]
        known = [curve for curve in curves if curve is not None]
        return elementwise(partial(arithmetic.apply, function), *known) if len(known) == len(curves) else None

    def _levels(self, value: Quantity, most: int) -> Curve | None:
        curve = as_curve(self.graph, value.finite, most)
        if curve is None or value.is_finite:
            return curve
        # The infinite cases go first in each list.
        flags = np.column_stack([value.undefined(self.graph), value.up, value.down]).ravel()
        levels = np.tile([np.nan, np.inf, -np.inf], len(value))
        at = np.repeat(curve.ptr[:-1], 3)
        ptr = curve.ptr + 3 * np.arange(len(value) + 1)
        return Curve(ptr, np.insert(curve.literal, at, flags), np.insert(curve.level, at, levels), curve.fallback)

    def _signs(self, value: Quantity) -> tuple[Array, Array]:
        """Whether it is above zero, and whether below. An undefined value is both."""
        zero, tolerance = Quantity.constant(np.zeros(len(value))), CONTINUOUS if self.is_continuous else EXACT
        above, below = at_most(self.graph, value, zero, tolerance), at_most(self.graph, zero, value, tolerance)
        return lit.negated(above), lit.negated(below)

    def times(self, a: Quantity, b: Quantity) -> Quantity:
        graph = self.graph
        result = Quantity.of(product(graph, a.finite, b.finite))
        for wild, other in ((a, b), (b, a)):
            if len(rows := np.flatnonzero((wild.up != FALSE) | (wild.down != FALSE))):
                signs = self._signs(other[rows])
                for flag, (same, opposite) in ((result.up, signs), (result.down, signs[::-1])):
                    reached = either(graph, both(graph, wild.up[rows], same), both(graph, wild.down[rows], opposite))
                    flag[rows] = either(graph, flag[rows], reached)
        return result

    def over(self, a: Quantity, b: Quantity) -> Quantity:
        graph = self.graph
        if (divisor := b.known()) is not None:
            if (divisor != 0).all() and (a.is_finite or np.isfinite(divisor).all()):
                return self.times(a, Quantity.constant(1 / divisor))
        elif (known := a.known()) is not None and (tabled := self._by_levels("/", (known, b), _FEW_LEVELS)) is not None:
            return quantity(graph, tabled)
        below = b.finite.merged()
        low, high = graph.bounds(below)
        if a.is_finite and b.is_finite and (low > 0).all() and (share := self._as_share(a.finite, below)) is not None:
            return share
        is_inverse = a.known() is not None and a.is_finite and b.is_finite and (a.finite.const > 0).all()
        if is_inverse and (inverse := bent(graph, Shape("^", -1.0), below)) is not None:
            return self.times(a, inverse)
        sign = np.where(high < 0, -1.0, 1.0)
        least, unit = np.where(high < 0, -high, low), grid_units(graph, below)
        if not b.is_finite or (least < 0).any() or ((least == 0) & (unit == 0)).any():
            raise graph.refusal("dividing by a quantity that may be infinite, change sign or come near zero")
        is_zero = np.where(least > 0, FALSE, at_most_zero(graph, below, EXACT))
        a = self.times(a, Quantity.constant(sign))
        below = below * sign + Affine.of_literals(is_zero) * unit
        term = graph.add(Quotient(a.finite, below, np.where(least > 0, least, unit)), "quotient", len(a), False)
        positive, negative = self._signs(a)
        up = either(graph, a.up, both(graph, is_zero, lit.negated(negative)))
        down = either(graph, a.down, both(graph, is_zero, lit.negated(positive)))
        return Quantity(Affine.of_atoms(term.atoms), up, down)

    def _as_share(self, above: Affine, below: Affine) -> Quantity | None:
        """(k b + c) / b is k + c / b, which bends one way: a market share is concave in its attraction."""
        above, factor = above.merged(), np.zeros(len(above))
        rows = np.flatnonzero((above.sizes > 0) & (below.sizes > 0))
        factor[rows] = above.coef[above.ptr[rows]] / below.coef[below.ptr[rows]]
        rest = (above - below * factor).merged()
        inverse = (
            None if len(rest.atom) else bent(self.graph, Shape("^", -1.0), below * (1 / self.graph.bounds(below)[0]))
        )
        return inverse and Quantity.of(inverse.finite * (rest.const / self.graph.bounds(below)[0]) + factor)

    def greater(self, a: Quantity, b: Quantity) -> Quantity:
        pairs = Quantity.chain([a, b])[interleaving(2, len(a))]
        return greatest(self.graph, 2 * np.arange(len(a) + 1), pairs, lit.always(len(pairs)))

    def floor(self, a: Quantity) -> Quantity:
        return Quantity(floor(self.graph, a.finite, self.is_continuous), a.up, a.down)

    def remainder(self, a: Quantity, b: Quantity) -> Quantity:
        return a.plus(self.graph, -self.times(b, self.floor(self.over(a, b))))


_BY_RULE: dict[str, Callable[..., Quantity]] = {
    "+": lambda algebra, a, b: a.plus(algebra.graph, b),
    "-": lambda algebra, a, b: a.plus(algebra.graph, -b),
    "*": Algebra.times,
    "/": Algebra.over,
    "//": lambda algebra, a, b: algebra.floor(algebra.over(a, b)),
    "%": Algebra.remainder,
    "negate": lambda algebra, a: -a,
    "abs": lambda algebra, a: algebra.greater(a, -a),
    "floor": Algebra.floor,
    "ceil": lambda algebra, a: -algebra.floor(-a),
    "max": Algebra.greater,
    "min": lambda algebra, a, b: -algebra.greater(-a, -b),
}
