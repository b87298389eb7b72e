"""What a model says, before it is written as a program: atoms, the terms that define them, and conditions on them."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar, cast

import numpy as np

from locant.compiler.program import Axis
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array
from locant.lang.diagnostics import NotSupported, Span

Bounds = tuple[Array, Array]


@dataclass(eq=False, kw_only=True)
class Term:
    """A run of atoms, each a function of earlier atoms. How it becomes rows is the business of the encodings."""

    name: str = ""
    first: int = 0
    size: int = 0
    span: Span | None = None
    is_integer: ClassVar[bool] = False
    """Whether the solver must be told so. Other whole atoms come out whole by themselves."""
    rounding: ClassVar[float] = 0.0
    """Two terms whose numbers differ by no more than this share are one."""

    @property
    def atoms(self) -> Array:
        return np.arange(self.first, self.first + self.size)

    def bounds(self, graph: "TermGraph") -> Bounds:
        return np.zeros(self.size), np.ones(self.size)

    def inputs(self) -> Array:
        """The atoms that it is a function of."""
        return np.zeros(0, dtype=np.int64)


@dataclass(eq=False)
class Free(Term):
    """Atoms that the solver chooses: a decision's cells, or the helpers of an encoding."""

    lower: Array
    upper: Array
    axes: tuple[Axis, ...] = ()
    cells: Array | None = None
    owner: object = None
    is_decision: bool = False

    def bounds(self, graph: "TermGraph") -> Bounds:
        return self.lower, self.upper


class Count(NamedTuple):
    """In any plan, this many of the term's atoms are 1."""

    term: Free
    fewest: int
    most: int


@dataclass(frozen=True, eq=False)
class Condition:
    """`excess <= 0`, or `== 0`, in each row whose guard holds."""

    name: str
    excess: Affine
    is_equality: bool = False
    guard: Array | None = None
    span: Span | None = None
    owner: object = None
    """The follower that must meet it, or None for the decision maker."""


T = TypeVar("T", bound=Term)
_FIELDS = {"lower": 1.0, "upper": 1.0, "is_whole": True, "is_integer": False, "switch": lit.TRUE}


@dataclass(eq=False)
class TermGraph:
    lower: Array = field(init=False)
    upper: Array = field(init=False)
    is_whole: Array = field(init=False)
    is_integer: Array = field(init=False)
    switch: Array = field(init=False)
    """For each atom, a literal without which it is 0."""
    terms: list[Term] = field(default_factory=list)
    counts: list[Count] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    size: int = 1
    span: Span | None = None
    """The expression being lowered, which new terms and refusals point to."""
    _shared: dict[tuple[object, ...], list[Term]] | None = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, default in _FIELDS.items():
            setattr(self, name, np.full(1024, default))

    def copy(self) -> "TermGraph":
        """A copy is for encoding, where an earlier term may be encoded already. So it shares no new terms."""
        twin = copy.copy(self)
        twin._shared = None
        for name in (*_FIELDS, "terms", "counts", "conditions"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def add(self, term: T, name: str, size: int, is_whole: Array | bool = True, is_integer: bool = False) -> T:
        """Or returns an equal term from before, so that what a model says twice has one set of atoms."""
        if self._shared is not None and len(inputs := term.inputs()):
            alike = self._shared.setdefault((type(term), size, len(inputs), inputs[:32].tobytes()), [])
            if (twin := next((other for other in alike if _are_equal(term, other, term.rounding)), None)) is not None:
                return cast(T, twin)
            alike.append(term)
        term.name, term.first, term.size, term.span = name, self.size, size, self.span
        self.size += size
        if self.size > len(self.lower):
            for column, default in _FIELDS.items():
                grown = np.full(self.size + self.size // 4, default)
                grown[: term.first] = getattr(self, column)[: term.first]
                setattr(self, column, grown)
        own = slice(term.first, self.size)
        self.lower[own], self.upper[own] = term.bounds(self)
        if not isinstance(term, Free):
            # The two ends of a value that cannot vary may cross by rounding, which a solver takes for infeasibility.
            lower, upper = self.lower[own], self.upper[own]
            np.copyto(upper, lower, where=(lower > upper) & (lower * (1 - 1e-12 * np.sign(lower)) <= upper + 1e-15))
        self.is_whole[own], self.is_integer[own] = is_whole, is_integer or term.is_integer
        if size:
            self.terms.append(term)
        return term

    def free(self, name: str, lower: Array, upper: Array, is_integer: bool = False) -> Array:
        return self.add(Free(lower, upper), name, len(lower), is_integer, is_integer).atoms

    def binaries(self, name: str, size: int) -> Array:
        return self.free(name, np.zeros(size), np.ones(size), is_integer=True)

    def is_binary(self, atoms: Array) -> Array:
        return self.is_whole[atoms] & (self.lower[atoms] >= 0) & (self.upper[atoms] <= 1)

    def bounds(self, affine: Affine) -> Bounds:
        ends = affine.coef * self.lower[affine.atom], affine.coef * self.upper[affine.atom]
        low, high = (ragged.total(pick(*ends), affine.ptr) + affine.const for pick in (np.minimum, np.maximum))
        if affine.minor is None:
            return low, high
        rounding = np.where(affine.minor != 0, 1e-15 * np.abs(affine.const), 0.0)
        return low - rounding, high + rounding

    def split(self, atoms: Array) -> Iterator[tuple[Term, Array, Array]]:
        """Each term that defines some of these atoms: their positions here, and their numbers within the term."""
        which = np.searchsorted([term.first for term in self.terms], atoms, side="right") - 1
        for k in np.flatnonzero(np.bincount(which[which >= 0])).tolist():
            at = np.flatnonzero(which == k)
            yield self.terms[k], at, atoms[at] - self.terms[k].first

    def refusal(self, what: str, help: str | None = None) -> NotSupported:
        return NotSupported(f"not supported: {what}", self.span, help)


def _are_equal(a: Any, b: Any, rounding: float) -> bool:
    if rounding and isinstance(a, np.ndarray) and a.dtype == float and np.shape(a) == np.shape(b):
        return bool(np.allclose(a, b, rtol=rounding, atol=0.0))
    if not is_dataclass(a):
        return bool(np.array_equal(a, b))
    return all(_are_equal(getattr(a, f.name), getattr(b, f.name), rounding) for f in fields(a) if not f.kw_only)
