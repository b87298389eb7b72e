"""Any function of "the first option that holds": nearest distances, coverage by distance, capture, least costs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.terms import literals as lit
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.literals import FALSE, TRUE
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class Curve:
    """Row i is the level of the first literal of its list that holds, or `fallback[i]` if none does."""

    ptr: Array
    literal: Array
    level: Array
    fallback: Array

    @staticmethod
    def constant(values: Array) -> "Curve":
        return Curve(np.zeros(len(values) + 1, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0), values)

    @staticmethod
    def chain(parts: Sequence["Curve"]) -> "Curve":
        ptr = ragged.pointers(np.concatenate([part.sizes for part in parts]))
        fields = ("literal", "level", "fallback")
        return Curve(ptr, *(np.concatenate([getattr(part, name) for part in parts]) for name in fields))

    def __len__(self) -> int:
        return len(self.fallback)

    @property
    def sizes(self) -> Array:
        return ragged.lengths(self.ptr)

    def __getitem__(self, rows: Array) -> "Curve":
        if len(rows) == len(self) and (rows == np.arange(len(rows))).all():
            return self
        ptr, at = ragged.select(self.ptr, rows)
        return Curve(ptr, self.literal[at], self.level[at], self.fallback[rows])

    def spread(self, values: Array) -> Array:
        """Each row's value at each of its entries."""
        return np.repeat(values, self.sizes)

    def mapped(self, function: Callable[[Array], Array]) -> "Curve":
        return replace(self, level=function(self.level), fallback=function(self.fallback))

    def combined(self, other: "Curve", function: Callable[[Array, Array], Array]) -> "Curve | None":
        """None unless, in each row, the two have the same options or one has none."""
        mine, theirs = self.sizes, other.sizes
        shared = (mine > 0) & (theirs > 0)
        if shared.any() and not (
            (mine == theirs)[shared].all()
            and np.array_equal(self.literal[self.spread(shared)], other.literal[other.spread(shared)])
        ):
            return None
        sizes = np.maximum(mine, theirs)

        def widened(curve: Curve, flat: Array, filler: Array) -> Array:
            if len(flat) == sizes.sum():
                return flat
            result = np.repeat(filler, sizes)
            if len(flat):
                result[np.repeat(curve.sizes > 0, sizes)] = flat
            return result

        whole = next((curve.literal for curve in (self, other) if len(curve.literal) == sizes.sum()), None)
        if whole is None:
            whole = np.maximum(*(widened(c, c.literal, lit.always(len(self))) for c in (self, other)))
        level = function(widened(self, self.level, self.fallback), widened(other, other.level, other.fallback))
        return Curve(ragged.pointers(sizes), whole, level, function(self.fallback, other.fallback))

    def next_levels(self) -> Array:
        """For each entry, the level that follows it."""
        following = np.empty(len(self.level))
        following[:-1] = self.level[1:]
        filled = self.sizes > 0
        following[self.ptr[1:][filled] - 1] = self.fallback[filled]
        return following

    def ascends(self) -> Array:
        return ragged.first_marked(~(self.level <= self.next_levels()), self.ptr) == self.ptr[1:]

    def extremes(self) -> tuple[Array, Array]:
        low, high = ragged.least(self.level, self.ptr), ragged.greatest(self.level, self.ptr)
        return np.minimum(low, self.fallback), np.maximum(high, self.fallback)

    def first_levels(self) -> Array:
        first, filled = self.fallback.copy(), self.sizes > 0
        first[filled] = self.level[self.ptr[:-1][filled]]
        return first

    def cut(self, ends: Array) -> "Curve":
        """Each list up to a flat position, whose level becomes the fallback."""
        short = ends < self.ptr[1:]
        if not short.any():
            return self
        fallback = self.fallback.copy()
        fallback[short] = self.level[ends[short]]
        ptr, at = ragged.spans(self.ptr[:-1], ends - self.ptr[:-1])
        return Curve(ptr, self.literal[at], self.level[at], fallback)

    def trimmed(self) -> "Curve":
        """Without the last options, where they make no difference."""
        differs = np.append(-1, np.flatnonzero(self.level != self.spread(self.fallback)))
        return self.cut(np.maximum(differs[np.searchsorted(differs, self.ptr[1:]) - 1] + 1, self.ptr[:-1]))


def first_holding(
    graph: TermGraph, ptr: Array, literal: Array, key: Array, level: Array, fallback: Array, are_distinct: bool = False
) -> Curve:
    """The level of the option with the least key. Equal keys keep their order unless the key is the level.

    Where no literal stands twice in a list, the decisions' counts can tell that one of the first few must hold.
    """
    if (literal == FALSE).any():
        keep = literal != FALSE
        ptr, literal, is_own_key = ragged.filtered(ptr, keep), literal[keep], key is level
        level = level[keep]
        key = level if is_own_key else key[keep]
    order = ragged.sort_order(key, ptr) if key is level else np.lexsort((key, ragged.owners(ptr)))
    curve = Curve(ptr, literal[order], level[order], fallback)
    ends = ragged.first_marked(curve.literal == TRUE, ptr)
    for term, fewest, most in graph.counts if are_distinct else ():
        for flipped, enough in ((0, term.size - fewest + 1), (1, most + 1)):
            if enough <= min(term.size, curve.sizes.max(initial=0)):
                ends = np.minimum(ends, _nth(curve, 2 * term.first + flipped, term.size, enough))
    return curve.cut(ends)


def _nth(curve: Curve, first: int, size: int, nth: int) -> Array:
    """The flat position in each list of the nth of the literals first, first + 2, …, or beyond the list."""
    is_own = np.zeros(max(first + 2 * size, int(curve.literal.max()) + 1), dtype=bool)
    is_own[first : first + 2 * size : 2] = True
    marked = is_own[curve.literal]
    if marked.all():
        return curve.ptr[:-1] + nth - 1
    at = np.append(np.flatnonzero(marked), curve.ptr[-1])
    return at[np.minimum(np.searchsorted(at, curve.ptr[:-1]) + nth - 1, len(at) - 1)]


def interleaved(
    graph: TermGraph, a: Curve, b: Curve, keys: Callable[[Array], Array], levels: tuple[float, float] | None = None
) -> Curve:
    """The first of two ascending curves' options together. b's are ranked by `keys`, and a's go first on a tie.

    Its level is that option's own, or one of `levels` for a's and b's.
    """
    count = np.arange(len(a))
    row = np.concatenate([ragged.owners(a.ptr), count, ragged.owners(b.ptr), count])
    literal = np.concatenate([a.literal, lit.always(len(a)), b.literal, lit.always(len(a))])
    ours, theirs = np.append(a.level, a.fallback), np.append(b.level, b.fallback)
    level = np.append(ours, theirs) if levels is None else np.repeat(levels, [len(ours), len(theirs)])
    order = np.argsort(row, kind="stable")
    key = np.append(ours, keys(theirs))[order]
    return first_holding(graph, ragged.grouped(row, len(a)), literal[order], key, level[order], np.zeros(len(a)))
