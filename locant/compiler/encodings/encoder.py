"""Collects rows, and tracks from which side each atom must be held to its meaning.

An atom that some row or the cost would like smaller needs a floor: rows that keep it from falling below its true
value. One that is liked larger needs a cap. Terms are encoded last to first, so all uses are known by then, and most
atoms need one side only.
"""

from collections.abc import Callable
from textwrap import shorten
from typing import Any, NamedTuple

import numpy as np

from locant.compiler.encodings.cliques import with_cliques
from locant.compiler.encodings.failures import mean_failure
from locant.compiler.encodings.minorants import MINORANTS, OwnCuts, Pools
from locant.compiler.encodings.power_cones import PowerCones
from locant.compiler.program import BigM, Cones, Rows
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Condition, Free, Term, TermGraph
from locant.data.ragged import Array
from locant.data.sizes import require_memory
from locant.lang.diagnostics import Diagnostic, NotSupported

_BYTES_A_ROW = 100
ENCODINGS: dict[type, Callable[["Encoder", Any], None]] = {}
"""Free atoms need none, and placed facilities are encoded together, after all else."""


def encodes(kind: type) -> Callable[[Callable[["Encoder", Any], None]], None]:
    def register(encoding: Callable[["Encoder", Any], None]) -> None:
        ENCODINGS[kind] = encoding

    return register


class Block(NamedTuple):
    name: str
    excess: Affine
    is_equality: bool


class Lazy(NamedTuple):
    """Rows too many to list. Both functions take each atom's value."""

    separate: Callable[[Array], Affine]
    complete: Callable[[Array], None] | None


class Encoder:
    def __init__(self, graph: TermGraph, is_lazy: bool = False, is_conic: bool = False) -> None:
        self.graph, self.is_lazy, self.is_conic = graph, is_lazy, is_conic
        """With `is_conic`, powers become cones rather than tangent cuts."""
        self.blocks: list[Block] = []
        self.cones: list[Cones] = []
        self.lazy: list[Lazy] = []
        self.contested = np.zeros(0, dtype=np.int64)
        """Atoms that pools must leave alone."""
        self.separated: list[Array] = []
        """Atoms that the lazy rows may hold."""
        self.big_ms: list[BigM] = []
        self._needs = np.zeros((graph.size, 2), dtype=bool)

    @property
    def needs(self) -> Array:
        """For each atom, whether it needs a floor, and whether a cap."""
        if len(self._needs) < self.graph.size:
            self._needs = np.vstack([self._needs, np.zeros((len(self.graph.lower) - len(self._needs), 2), dtype=bool)])
        return self._needs[: self.graph.size]

    def sides(self, term: Term) -> tuple[Array, Array]:
        """The term's atoms, numbered from 0, that need a floor, and those that need a cap."""
        own = self.needs[term.first : term.first + term.size]
        return np.flatnonzero(own[:, 0]), np.flatnonzero(own[:, 1])

    def wants_less(self, affine: Affine) -> None:
        is_positive = affine.coef > 0
        self.needs[:, 0][affine.atom[is_positive]] = True
        self.needs[:, 1][affine.atom[~is_positive]] = True

    def rows(self, name: str, excess: Affine, is_equality: bool = False) -> None:
        if len(excess):
            excess = excess.merged() if is_equality else self.pooled(excess.merged())
            self.blocks.append(Block(name, excess, is_equality))
            if is_equality:
                self.needs[excess.atom] = True
            else:
                self.wants_less(excess)

    def pooled(self, excess: Affine, is_cost: bool = False) -> Affine:
        """With pools in place of its long sums of terms that have cuts."""
        if not self.is_lazy or not (pools := Pools(self.graph, excess, self.contested, is_cost)).parts:
            return excess
        for part in pools.parts:
            self._cut_on(part.minorant.pulls, part.atoms)
        self.lazy.append(Lazy(pools.separate, pools.complete))
        return pools.excess.merged()

    def by_cuts(self, term: Term, rows: Array, sign: float) -> Array:
        """Holds `sign` times those of the term's atoms that have cuts from below, and returns the others."""
        if not (self.is_lazy and len(rows)):
            return rows
        fits, minorant = MINORANTS[type(term)](self.graph, term, rows, sign)
        if minorant is not None:
            cuts = OwnCuts(minorant, term.first + rows[fits], sign)
            self._cut_on(minorant.pulls, term.first + rows[fits])
            self.lazy.append(Lazy(cuts.separate, cuts.complete))
        return rows[~fits]

    def _cut_on(self, pulls: Affine, atoms: Array) -> None:
        self.wants_less(pulls)
        self.separated += [pulls.atom, atoms]

    def rows_when(self, name: str, guard: Array, excess: Affine) -> None:
        rows, big_m = released(self.graph, guard, excess)
        self.rows(name, rows)
        if big_m.max(initial=0.0) > 0:
            span = self.graph.span
            where = f"`{shorten(span.text, 60, placeholder=' …')}` at {span}" if span else "its rows"
            self.big_ms.append(BigM(name, float(big_m.max()), f"the range of {where}, from the data and the bounds"))

    def tower(self, tower: PowerCones) -> None:
        """Its columns must be numbered from the graph's size."""
        first = self.graph.size
        for block in tower.columns:
            span = slice(block.start - first, block.start - first + block.size)
            self.graph.free(block.name, tower.lower[span], tower.upper[span])
        for rows in tower.rows:
            is_equality = bool(np.isfinite(rows.upper).all())
            self.rows(rows.name, Affine(rows.ptr, rows.cols, -rows.coefs, rows.lower), is_equality)
        for cones in tower.cones:
            self.cones.append(cones)
            self.needs[cones.cols[:, 1:]] = True
            self.needs[cones.cols[:, 0], 1] = True

    def condition(self, condition: Condition) -> None:
        self.graph.span = condition.span
        if condition.guard is None:
            excess = condition.excess if condition.is_equality else with_cliques(self.graph, condition.excess.merged())
            self.rows(condition.name, excess, condition.is_equality)
            if (mean := mean_failure(self.graph, excess, lit.always(len(excess)))) is not None:
                self.rows("mean_failure", mean)
            return
        for side in (1.0, -1.0)[: 1 + condition.is_equality]:
            self.rows_when(condition.name, condition.guard, condition.excess * side)

    def terms(self, terms: list[Term]) -> None:
        graph, pending = self.graph, list(terms)
        while pending:
            term, known = pending.pop(), len(graph.terms)
            if type(term) in ENCODINGS and (sides := np.count_nonzero(self.needs[term.first : term.first + term.size])):
                graph.span = term.span
                require_memory(int(sides), _BYTES_A_ROW, "rows of the program", term.span)
                ENCODINGS[type(term)](self, term)
                pending += graph.terms[known:]


def pulls(graph: TermGraph, cost: Affine) -> Encoder:
    """A trial encoding, whose `sides` tell which way the model would like each atom. It changes the graph."""
    probe = Encoder(graph)
    probe.wants_less(cost)
    for condition in graph.conditions:
        probe.condition(condition)
    probe.terms(graph.terms)
    return probe


def released(graph: TermGraph, guard: Array, excess: Affine) -> tuple[Affine, Array]:
    """Rows that say `excess <= 0` where the guard holds and nothing elsewhere, and the big-M of each."""
    excess = excess.merged()
    gate = np.repeat(guard, excess.sizes)
    when_off = excess.keeping(
        (graph.switch[excess.atom] != gate) & (lit.of_atoms(excess.atom) != gate) & (gate != lit.TRUE)
    )
    big_m = np.where(guard == lit.TRUE, 0.0, finite_high(graph, when_off))
    return excess - Affine.of_literals(lit.negated(guard)) * big_m, big_m


def finite_high(graph: TermGraph, affine: Affine) -> Array:
    """The most that each row can be. Refuses, naming the cause, if that is unbounded."""
    high = graph.bounds(affine)[1]
    if np.isfinite(high).all():
        return high
    is_open = np.isinf(np.where(affine.coef > 0, graph.upper[affine.atom], graph.lower[affine.atom]))
    atoms = affine.atom[is_open]
    while not isinstance(term := next(graph.split(atoms[:1]))[0], Free):
        atoms = term.inputs()
        if not len(atoms := atoms[np.isinf(graph.upper[atoms] - graph.lower[atoms])]):
            raise graph.refusal("an unlimited distance to a placed facility here", "give the facility a `region`")
    option = "max" if np.isinf(graph.upper[atoms[0]]) else "min"
    message = f"not supported: this needs a limit on `{term.name}`, which is unbounded"
    notes = ((term.span, "declared here"),) if term.span else ()
    raise NotSupported([Diagnostic(message, graph.span, f"give it one: `with {option} = …`", notes)])


def as_rows(name: str, excess: Affine, is_equality: bool, column_of: Array) -> Rows:
    upper = 0.0 - excess.const
    lower = upper if is_equality else np.full(len(excess), -np.inf)
    return Rows(
        name,
        excess.ptr,
        column_of[excess.atom],
        excess.coef,
        lower,
        upper,
        None if excess.minor is None else -excess.minor,
    )
