"""The compiler's result: a mixed-integer program in sparse labelled blocks, and the separators that complete it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class Axis:
    name: str
    labels: Sequence[str]


@dataclass(frozen=True)
class Columns:
    """A named run of variables. With axes, it fills their grid in row-major order, or just the `cells` of it."""

    name: str
    start: int
    size: int
    axes: tuple[Axis, ...] = ()
    cells: Array | None = None


@dataclass(frozen=True)
class Rows:
    """`lower <= A x <= upper`, with A in compressed sparse rows and no column twice in a row."""

    name: str
    ptr: Array
    cols: Array
    coefs: Array
    lower: Array
    upper: Array
    minor: Array | None = None
    """The part of each upper limit that a big-M has rounded away."""

    def __len__(self) -> int:
        return len(self.lower)

    def activity(self, x: Array) -> Array:
        return ragged.total(self.coefs * x[self.cols], self.ptr)

    def broken(self, x: Array) -> Array:
        """Which rows x breaks by more than rounding."""
        slack = 1e-9 * ragged.total(np.abs(self.coefs * x[self.cols]), self.ptr)
        activity = self.activity(x)
        return (activity < self.lower - slack) | (activity > self.upper + slack)

    def take(self, which: Array) -> "Rows":
        ptr, at = ragged.select(self.ptr, which)
        return Rows(self.name, ptr, self.cols[at], self.coefs[at], self.lower[which], self.upper[which])

    @staticmethod
    def dense(name: str, matrix: Array, lower: Array | float, upper: Array | float) -> "Rows":
        row, col = np.nonzero(matrix)
        count = len(matrix)
        limits = (np.full(count, limit, dtype=np.float64) for limit in (lower, upper))
        return Rows(name, ragged.grouped(row, count), col, matrix[row, col].astype(np.float64), *limits)

    @staticmethod
    def stack(name: str, blocks: Sequence["Rows"]) -> "Rows":
        if len(blocks) == 1:
            return replace(blocks[0], name=name)
        whole, real = np.zeros(0, dtype=np.int64), np.zeros(0)
        return Rows(
            name,
            ragged.pointers(np.concatenate([whole, *(ragged.lengths(b.ptr) for b in blocks)])),
            np.concatenate([whole, *(b.cols for b in blocks)]),
            np.concatenate([real, *(b.coefs for b in blocks)]),
            np.concatenate([real, *(b.lower for b in blocks)]),
            np.concatenate([real, *(b.upper for b in blocks)]),
        )


@dataclass(frozen=True)
class Cones:
    """Second-order cones, one a row of `cols`: the first column is at least the Euclidean length of the others."""

    name: str
    cols: Array


@dataclass(frozen=True)
class Exclusive:
    """Pairs of columns, one a row of `cols`, of which at most one is not zero (SOS1)."""

    name: str
    cols: Array


@dataclass(frozen=True)
class BigM:
    rows: str
    largest: float
    origin: str


Separator = Callable[[Array], Rows]
"""Given a point, valid rows that it breaks.

At a whole point, no rows means that it meets them all; a separator that cannot tell in time raises `OutOfTime`. At a
fractional point it may miss some. If it returns only some of the broken rows, the worst must be among them.
"""

Completion = Callable[[Array], Array | None]
"""From a point that meets the listed rows, a nearby whole one that meets the separators' too, if one is at hand."""


def not_a_separator(x: Array) -> Rows:
    """Marks a program as a relaxation that rows alone cannot complete. It is for export, never for solving."""
    raise AssertionError("this relaxation has no separator")


@dataclass
class Program:
    """Minimise `cost @ x + offset`. With `maximize`, that is minus the model's objective."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    rows: list[Rows]
    offset: float = 0.0
    maximize: bool = False
    columns: list[Columns] = field(default_factory=list)
    cones: list[Cones] = field(default_factory=list)
    exclusive: list[Exclusive] = field(default_factory=list)
    separators: list[Separator] = field(default_factory=list)
    completion: Completion | None = None
    wants_one_tree: bool = False
    """Whether the separators' rows are so many that a solver with lazy rows beats solving again and again."""
    latest_start: Callable[[], tuple[Array, Array] | None] | None = None
    """Columns and values from a heuristic that runs meanwhile, each given once. Only a program that has this may be
    solved in Locant's own tree."""
    is_tight: bool = False
    """Whether its relaxation is so strong that a plain tree beats a MILP solver's presolve and general cuts."""
    big_ms: list[BigM] = field(default_factory=list)
    is_loose: Array | None = None
    """The continuous columns whose bounds may say little of their size. By default, those with vast ones."""
    is_whole: Array | None = None
    """The integer columns, and those that some optimum has whole without being told."""
    is_separated: Array | None = None
    """Of the loose columns, those that the separators' rows may hold. By default, all."""
    sizes: Array | None = None
    """How large each column gets, where that is known better than from its bounds."""
    is_wary: bool = False
    """Whether a solver has erred on it, and should do without its presolve."""

    @property
    def is_relaxation(self) -> bool:
        return bool(self.separators)

    def value(self, x: Array) -> float:
        return float(self.cost @ x) + self.offset

    def size(self) -> dict[str, int]:
        return {
            "variables": len(self.cost),
            "integer": int(self.integer.sum()),
            "rows": sum(map(len, self.rows)),
            "nonzeros": sum(len(block.cols) for block in self.rows),
            "cones": sum(len(block.cols) for block in self.cones),
        }
