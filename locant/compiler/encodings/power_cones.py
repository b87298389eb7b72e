"""Weighted geometric means, and an lp length for any rational p > 1, as second-order cones.

With p = r / s, the length of x is at most t exactly when some sizes m_i >= |x_i| and shares u_i >= 0 have

    sum_i u_i <= t   and   m_i^r <= u_i^s t^(r - s).

For 2^k >= r, the second says that m_i is at most the geometric mean of 2^k factors: s copies of u_i, r - s of t and
2^k - r of m_i itself. Equal factors pair off for free, so each binary digit of those counts leaves at most one pair
(a, b) to replace by a root w, with w^2 <= a b. That is the cone |(w, (a - b) / 2)| <= (a + b) / 2.

Ben-Tal and Nemirovski (2001) give the tower of roots; Blanco, Puerto and El-Haj Ben-Ali (2014) its use for lp norms.
"""

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from locant.compiler.program import Columns, Cones, Rows
from locant.data.ragged import Array

LARGEST_TERM = 10_000


def as_fraction(p: float) -> Fraction | None:
    """The ratio of whole numbers up to `LARGEST_TERM` that p is, but for rounding."""
    if not 1 <= p <= LARGEST_TERM:
        return None
    ratio = Fraction(p).limit_denominator(LARGEST_TERM)
    return ratio if ratio.numerator <= LARGEST_TERM and abs(ratio - p) <= 1e-13 * p else None


@dataclass
class PowerCones:
    """What to add to a program. The new columns are continuous and cost nothing."""

    columns: list[Columns] = field(default_factory=list)
    lower: Array = field(default_factory=lambda: np.zeros(0))
    upper: Array = field(default_factory=lambda: np.zeros(0))
    rows: list[Rows] = field(default_factory=list)
    cones: list[Cones] = field(default_factory=list)


def power_cones(name: str, p: Fraction, head: Array, body: Array, reach: Array, first_free: int) -> PowerCones:
    """Column `head[j]`, which never exceeds `reach[j]`, is at least the lp length of the columns `body[j]`.

    New columns are numbered from `first_free`.
    """
    count, dimension = body.shape
    if p == 2 or dimension == 1:
        return PowerCones(cones=[Cones(name, np.column_stack([head, body]))])
    tower = _Tower(name, np.repeat(reach, dimension), first_free)
    size, share = tower.columns("size"), tower.columns("share")
    tower.rows("size_above", [size, body.ravel()], [1.0, -1.0], np.inf)
    tower.rows("size_below", [size, body.ravel()], [1.0, 1.0], np.inf)
    tower.rows("shares", [head, *share.reshape(count, dimension).T], [1.0] + [-1.0] * dimension, np.inf)

    tower.bound_mean(size, share, np.repeat(head, dimension), 1 / p)
    return tower.result


def mean_cones(name: str, weight: Fraction, columns: tuple[Array, Array, Array], first_free: int) -> PowerCones:
    """For columns (m, u, t) from 0 up, m <= u^weight t^(1 - weight)."""
    tower = _Tower(name, np.full(len(columns[0]), np.inf), first_free)
    tower.bound_mean(*columns, weight)
    return tower.result


class _Tower:
    """Each block has a column, a row or a cone for every coordinate of every length."""

    def __init__(self, name: str, reach: Array, first_free: int) -> None:
        self.result, self._name, self._reach, self._first_free = PowerCones(), name, reach, first_free

    def columns(self, name: str, is_signed: bool = False) -> Array:
        result, reach = self.result, self._reach
        start = self._first_free + len(result.lower)
        result.columns.append(Columns(f"{self._name}_{name}", start, len(reach)))
        result.lower = np.append(result.lower, -reach if is_signed else np.zeros(len(reach)))
        result.upper = np.append(result.upper, reach)
        return np.arange(start, start + len(reach))

    def rows(self, name: str, terms: list[Array], coefs: list[float], upper: float) -> None:
        """The terms' weighted sum lies between 0 and `upper`."""
        count = len(terms[0])
        ptr, cols = np.arange(count + 1) * len(terms), np.column_stack(terms).ravel()
        limits = np.zeros(count), np.full(count, upper)
        self.result.rows.append(Rows(f"{self._name}_{name}", ptr, cols, np.tile(coefs, count), *limits))

    def bound_mean(self, mean: Array, first: Array, second: Array, weight: Fraction) -> None:
        r, s = weight.denominator, weight.numerator
        levels = (r - 1).bit_length()
        factors = [(first, s), (second, r - s), (mean, 2**levels - r)]
        carried: list[Array] = []
        for level in range(levels):
            unpaired = carried + [cols for cols, copies in factors if copies >> level & 1]
            carried = []
            for a, b in zip(unpaired[::2], unpaired[1::2]):
                carried.append(mean if level == levels - 1 else self.columns(f"root{len(self.result.cones)}"))
                self.bound_root(carried[-1], a, b)

    def bound_root(self, root: Array, first: Array, second: Array) -> None:
        number = len(self.result.cones)
        mean, spread = self.columns(f"mean{number}"), self.columns(f"spread{number}", is_signed=True)
        self.rows(f"is_mean{number}", [mean, first, second], [2.0, -1.0, -1.0], 0.0)
        self.rows(f"is_spread{number}", [spread, first, second], [2.0, -1.0, 1.0], 0.0)
        self.result.cones.append(Cones(f"{self._name}_cone{number}", np.column_stack([mean, spread, root])))
