"""Terms held from below by cuts: at each point, a linear function that never exceeds the term and meets it if whole.

Cuts add up. So a long sum of such terms may be a few pools with one cut each, in place of a column and a cut for every
term: the single-cut and multi-cut forms of Benders' method, and all between (Birge and Louveaux 1988). The bound is the
same. Fewer pools take more rounds, on a far smaller program. Of many rows with pools, only those that bind get cuts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.data import ragged
from locant.data.ragged import Array
from locant.runtime.jit import Runner
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

FEWEST_POOLS = 16
_FEWEST_TO_POOL, _ROWS_A_ROUND = 32, 16
_MOST_SHARING = 16
"""Of more rows, few bind at once, so each keeps this share of the pools."""
_ENTRIES_WORTH_COMPILING = 20_000
T = TypeVar("T")


class Support(NamedTuple):
    heights: Array
    """Of each row's best cut, at the point."""
    lines: Callable[[Array], Affine]
    """The cuts of some rows."""


class Minorant(ABC):
    """For some atoms of one term, each times the same sign. It keeps no state, since threads share it."""

    pulls: Affine
    """The cuts rise only with these."""

    @abstractmethod
    def at(self, values: Array) -> Support: ...

    @abstractmethod
    def pools(self) -> tuple[int, Array]:
        """How many pools suit it, and a key that puts rows with similar cuts next to each other."""


MINORANTS: dict[type, Callable[[TermGraph, Any, Array, float], tuple[Array, Minorant | None]]] = {}
"""From a term, some of its atoms numbered from 0, and a sign: which of them have cuts, and those cuts."""


class ThriftyRunner(Runner):
    """Interprets until its calls, of so many entries each, have cost about what loading the machine code does."""

    def __init__(self, entries: int) -> None:
        super().__init__(Limits(), is_compiled=False)
        self._entries, self._done = entries, 0

    def __call__(self, loop: Callable[..., T], *arguments: Any) -> T:
        self._done += self._entries
        self.is_compiled = self._done > threshold(_ENTRIES_WORTH_COMPILING, 0)
        return super().__call__(loop, *arguments)


class OwnCuts:
    """A cut for each atom."""

    def __init__(self, minorant: Minorant, atoms: Array, sign: float) -> None:
        self._minorant, self._atoms, self._sign = minorant, atoms, sign

    def separate(self, values: Array) -> Affine:
        heights, lines = self._minorant.at(values)
        rows = np.flatnonzero(self._sign * values[self._atoms] < heights - 1e-12 * np.abs(heights))
        return lines(rows) - Affine.of_atoms(self._atoms[rows]) * self._sign

    def complete(self, values: Array) -> None:
        values[self._atoms] = self._sign * np.maximum(self._sign * values[self._atoms], self._minorant.at(values)[0])


class _Part(NamedTuple):
    """Pool k is the sum over `ptr[k]:ptr[k + 1]` of a weight times a member, which is one of the minorant's rows."""

    minorant: Minorant
    ptr: Array
    member: Array
    weight: Array
    atoms: Array
    row: Array

    def heights(self, support: Support) -> Array:
        return ragged.total(self.weight * support.heights[self.member], self.ptr)


class Pools:
    """The long sums in some rows `excess <= 0`, or in the cost."""

    def __init__(self, graph: TermGraph, excess: Affine, contested: Array, is_cost: bool) -> None:
        self.parts: list[_Part] = []
        self.excess, self._is_cost = excess, is_cost
        is_long = excess.sizes > 2
        if not is_long.any():
            return
        row, is_kept = excess.rows, np.ones(len(excess.atom), dtype=bool)
        may_join = np.isfinite(graph.upper - graph.lower)
        may_join[contested] = False
        entries = np.flatnonzero(is_long[row] & may_join[excess.atom])
        for term, at, _ in list(graph.split(excess.atom[entries])):
            for sign in (1.0, -1.0) if type(term) in MINORANTS else ():
                own = entries[at][sign * excess.coef[entries[at]] > 0]
                is_kept[self._add(graph, term, own, row[own], sign)] = False
        self.excess = excess.keeping(is_kept)
        for part in self.parts:
            self.excess += Affine.of_atoms(part.atoms).summed(ragged.grouped(part.row, len(excess)))
        low, high = graph.bounds(excess.keeping(~is_kept))
        self._range = np.where(high > low, high - low, 1.0)

    def _add(self, graph: TermGraph, term: Any, entries: Array, row: Array, sign: float) -> Array:
        """Returns the entries that it has pooled."""
        if len(entries) < threshold(_FEWEST_TO_POOL, 2):
            return entries[:0]
        atoms = self.excess.atom[entries]
        first, member = ragged.distinct(atoms)
        fits, minorant = MINORANTS[type(term)](graph, term, atoms[first] - term.first, sign)
        if minorant is None:
            return entries[:0]
        entries, row, member = entries[fits[member]], row[fits[member]], (np.cumsum(fits) - 1)[member[fits[member]]]
        (wanted, key), rows = minorant.pools(), ragged.grouped(row, len(self.excess))
        sizes = ragged.lengths(rows)
        each = max(threshold(wanted, 2) // min(int(np.count_nonzero(sizes)), _MOST_SHARING), 1)
        if threshold(2, 1) * np.minimum(sizes, each).sum() > fits.sum():
            return entries[:0]
        order = np.lexsort((key[member], row))
        entries, member = entries[order], member[order]
        pool = row * each + ragged.ranks(rows) * each // sizes[row]
        ptr = np.append(np.flatnonzero(np.diff(pool, prepend=-1)), len(pool))
        coef = self.excess.coef[entries]
        low, high = graph.bounds(Affine(ptr, self.excess.atom[entries], coef, np.zeros(len(ptr) - 1)))
        pools = graph.free("pool", low, high)
        self.parts.append(_Part(minorant, ptr, member, np.abs(coef), pools, row[ptr[:-1]]))
        return entries

    def separate(self, values: Array) -> Affine:
        supports = [part.minorant.at(values) for part in self.parts]
        heights = [part.heights(support) for part, support in zip(self.parts, supports)]
        is_due, cuts = self._due(values, heights), []
        for part, support, height in zip(self.parts, supports, heights):
            due = np.flatnonzero(is_due[part.row] & (values[part.atoms] < height - 1e-12 * np.abs(height)))
            ptr, at = ragged.select(part.ptr, due)
            lines = support.lines(part.member[at])
            weight = part.weight[at]
            lines = replace(lines, coef=lines.coef * np.repeat(weight, lines.sizes), const=lines.const * weight)
            cuts.append(lines.summed(ptr).merged() - Affine.of_atoms(part.atoms[due]))
        return Affine.chain(cuts)

    def _due(self, values: Array, heights: list[Array]) -> Array:
        """The few rows that the pools' true values break the most."""
        if self._is_cost:
            return np.ones(1, dtype=bool)
        true = values.copy()
        for part, height in zip(self.parts, heights):
            true[part.atoms] = height
        broken = self.excess.value(true) / self._range
        is_short = np.zeros(len(broken), dtype=bool)
        for part, height in zip(self.parts, heights):
            is_short[part.row[values[part.atoms] < height - 1e-12 * np.abs(height)]] = True
        broken[~is_short] = 0.0
        is_due = np.zeros(len(broken), dtype=bool)
        is_due[np.argsort(-broken)[: max(_ROWS_A_ROUND, len(broken) // 10)]] = True
        return is_due & (broken > 0)

    def complete(self, values: Array) -> None:
        for part in self.parts:
            values[part.atoms] = part.heights(part.minorant.at(values))
