"""Powers of two that bring a program into the range where solvers' absolute tolerances make sense.

Numbers already in that range are left alone, since whole coefficients help a MILP solver. A column whose range lies
far from zero, like a northing in metres, is measured from its lower bound: tolerances relative to 5,000,000 would
blur whole metres.
"""

import numpy as np

from locant.backends.session import HiddenLimit, SolverFailure
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array

INFINITY = 1e20
"""HiGHS, SCIP and Clarabel all read a limit of this size as none."""
_LOOSE = 2.0**20
UNREACHED = 2.0**24
"""A bound this many times a column's size only harms the solver's arithmetic."""
_LEAST_COEFFICIENT, _LEAST_COST = 2.0**-26, 2.0**-16
"""Clear of 1e-9, below which solvers drop a coefficient, and of 1e-7, below which they overlook a cost."""
_NOISE, _OVERLOOKED = 1e-13, 1e-6
_TOO_LARGE = "solvers read 1e20 and more as infinite. Use larger units, or `inf` for no limit."


def _excess(magnitude: Array, low: float, high: float) -> Array:
    """The power of two to divide by, to land between low and high."""
    usable = np.where(np.isfinite(magnitude) & (magnitude > 0), magnitude, low)
    return np.exp2(np.round(np.log2(usable / np.clip(usable, low, high))))


def _power_below(size: Array | float) -> Array:
    with np.errstate(divide="ignore"):
        return np.exp2(np.floor(np.log2(size)))


def _origin(program: Program) -> Array:
    nearest = np.clip(0.0, program.lower, program.upper)
    is_far = np.isfinite(nearest) & ~program.integer
    is_far[is_far] = np.abs(nearest[is_far]) > 4 * np.maximum(program.upper[is_far] - program.lower[is_far], 1.0)
    return np.where(is_far & ~_is_paired(program), program.lower, 0.0)


def _is_paired(program: Program) -> Array:
    """The columns of cones and exclusive pairs, which mean something only about zero."""
    is_paired = np.zeros(len(program.cost), dtype=bool)
    for cols in [cones.cols for cones in program.cones] + [pairs.cols for pairs in program.exclusive]:
        is_paired[cols] = True
    return is_paired


def _finite_size(limits: Array) -> Array:
    return np.where(np.isfinite(limits), np.abs(limits), 0.0)


class Scaling:
    """At the solver's y, the program's x is `origin + column * y`. Its objective is `objective` times as large."""

    def __init__(self, program: Program) -> None:
        self.origin = _origin(program)
        # Cones are met to an absolute tolerance. With lengths in the thousands, SCIP then cut off optima.
        self._largest = 2.0 if program.cones else 2.0**13
        # Where sizes are known the bounds are final, so a column with one value is a constant, and sets no scale.
        is_held = (program.lower == program.upper) & (program.sizes is not None) & ~_is_paired(program)
        self.origin[is_held] = program.lower[is_held]
        self._is_shifted = bool(self.origin.any())
        lower, upper = program.lower - self.origin, program.upper - self.origin
        reach = np.maximum(np.abs(lower), np.abs(upper))
        sizes = reach if program.sizes is None else np.minimum(program.sizes, reach)
        self.column = np.where(program.integer, 1.0, _excess(sizes, 1.0, self._largest))
        self._weight = np.where(is_held, 0.0, self.column)
        # A reduced cost within the tolerance counts as zero, but adds up over a range of thousands.
        self._span = np.ones(len(reach))
        if program.sizes is not None:
            self._span = np.clip(sizes / self.column, 1.0, np.where(program.integer, 1.0, self._largest))
        self._is_spanned = bool((self._span > 1).any())
        # Along these, a coefficient that is too small to see adds up to something that matters.
        self._is_long = reach / self.column > _LOOSE
        with np.errstate(over="ignore"):
            cost, offset = program.cost * self._weight, program.value(self.origin)
        if not (np.isfinite(cost).all() and np.isfinite(offset)):
            raise SolverFailure(f"the objective is too large: {_TOO_LARGE}")
        self.objective = self._objective_unit(np.abs(cost), abs(offset))
        self.cost, self.offset = cost / self.objective, offset / self.objective
        self.lower, self.upper = lower / self.column, upper / self.column
        self._hides_a_limit = False
        self._check_limits(self.lower, self.upper)
        for end, sign in ((self.lower, -1.0), (self.upper, 1.0)):
            is_unreached = (sign * end > UNREACHED) & (sizes < reach) & ~program.integer
            self._hides_a_limit |= bool(np.isfinite(end[is_unreached]).any())
            end[is_unreached] = sign * np.inf

    def _objective_unit(self, cost: Array, offset: float) -> float:
        largest = cost.max(initial=0.0)
        faintest = cost[
            (self._is_long | (cost < _OVERLOOKED * np.clip(largest, 0.0, 1.0))) & (cost > _NOISE * largest)
        ].min(initial=np.inf)
        unit = min(
            float(_excess(largest, self._span.max(initial=1.0), 2.0**20)), float(_power_below(faintest / _LEAST_COST))
        )
        return max(unit, float(_power_below(largest / 2.0**20)), float(_power_below(offset / 2.0**50)))

    def _check_limits(self, lower: Array, upper: Array) -> None:
        if max(_finite_size(lower).max(initial=0.0), _finite_size(upper).max(initial=0.0)) < INFINITY:
            return
        self._hides_a_limit = True
        if (lower >= INFINITY).any() or (upper <= -INFINITY).any():
            raise SolverFailure(f"the model demands too large a value: {_TOO_LARGE}")

    def confirm_ray(self) -> None:
        """Raises if a solver's `unbounded` may be due to a limit that it could not see."""
        if self._hides_a_limit:
            raise HiddenLimit(f"the model is unbounded, or held only by too large a limit: {_TOO_LARGE}")

    def point(self, scaled: Array) -> Array:
        return self.origin + self.column * scaled

    def values(self, cols: Array, values: Array) -> Array:
        """As the solver sees them."""
        return (values - self.origin[cols]) / self.column[cols]

    def shifts(self, rows: Rows) -> Array | float:
        return rows.activity(self.origin) if self._is_shifted else 0.0

    def divisors(self, rows: Rows) -> Array:
        sizes = np.abs(rows.coefs * self._weight[rows.cols])
        largest = ragged.greatest(sizes * self._span[rows.cols] if self._is_spanned else sizes, rows.ptr)
        if not self._weight.all():
            held = ragged.greatest(np.abs(rows.coefs * self.origin[rows.cols]), rows.ptr)
            limit = np.maximum(_finite_size(rows.lower), _finite_size(rows.upper))
            largest = np.where(largest > 0, np.maximum(largest, _NOISE**0.5 * held), np.maximum(held, limit))
        divisor = _excess(largest, 1.0, self._largest)
        if not self._is_long.any():
            return divisor
        matters = self._is_long[rows.cols] & (sizes > _NOISE * np.repeat(largest, ragged.lengths(rows.ptr)))
        faintest = ragged.least(np.where(matters, sizes, np.inf), rows.ptr)
        return np.minimum(divisor, _power_below(faintest / _LEAST_COEFFICIENT))

    def rows(self, rows: Rows) -> tuple[Rows, Array]:
        """The scaled rows, and what each was divided by."""
        if not np.isfinite(rows.coefs).all() or np.isnan(rows.lower).any() or np.isnan(rows.upper).any():
            raise SolverFailure(f"a number in the rows '{rows.name}' overflows. Use larger units, or tighter bounds.")
        divisor = self.divisors(rows)
        coefs = rows.coefs * self._weight[rows.cols] / np.repeat(divisor, ragged.lengths(rows.ptr))
        shift = self.shifts(rows)
        lower, upper = (rows.lower - shift) / divisor, (rows.upper - shift) / divisor
        self._check_limits(lower, upper)
        return Rows(rows.name, rows.ptr, rows.cols, coefs, lower, upper), divisor
