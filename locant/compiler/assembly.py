"""Encodes a term graph, and numbers the atoms that turned out to be needed as a program's columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.encodings import bands, integers, nearest, pull_cuts, ranked, steps, switches, tangents  # noqa: F401  (they register)
from locant.compiler.encodings.encoder import Encoder, Lazy, as_rows
from locant.compiler.encodings.ladders import add_ladders
from locant.compiler.encodings.limits import refresh, tighten
from locant.compiler.encodings.oversized import without_oversized
from locant.compiler.encodings.placing import Coverage, Placing
from locant.compiler.encodings.shared_pools import share_pools
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Columns, Exclusive, Program, Rows
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.bent import Bent
from locant.compiler.terms.extreme import Greatest
from locant.compiler.terms.graph import Free, TermGraph
from locant.compiler.terms.placed import Positions
from locant.compiler.terms.ranked import Ranked
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot
from locant.lang.model import NumberVar, PlacedSet


@dataclass(frozen=True)
class Compiled:
    lowered: Lowered
    program: Program
    atoms: Array
    """The atom of each column."""
    coverage: Coverage | None = None

    def by_atom(self, x: Array) -> Array:
        values = np.zeros(max(self.lowered.graph.size, self.atoms.max(initial=0) + 1))
        values[self.atoms] = x
        return values

    def without(self, x: Array) -> "Compiled | None":
        """With a valid row that x breaks, if its coverage holds only within the solver's tolerance."""
        conflict = None if self.coverage is None else self.coverage.locate(self.by_atom(x))
        if conflict is None:
            return None
        row = as_rows("apart", conflict, False, np.searchsorted(self.atoms, np.arange(self.atoms[-1] + 1)))
        return replace(self, program=replace(self.program, rows=[*self.program.rows, row]))

    def plan(self, x: Array) -> dict[Slot, Array]:
        values = self.by_atom(x)
        if self.coverage is not None:
            self.coverage.locate(values)
        return self.lowered.plan(values)

    def start(self, plan: Plan) -> tuple[Array, Array] | None:
        cells = self.lowered.lowering.cells
        given = [slot for slot in cells if slot in plan and not isinstance(slot.decision, PlacedSet)]
        if not given:
            return None
        cols = np.searchsorted(self.atoms, np.concatenate([cells[slot].atoms for slot in given]))
        return cols, np.concatenate([plan[slot] for slot in given]).astype(float)


def assemble(
    lowered: Lowered, graph: TermGraph, is_lazy: bool = False, exclusive: Sequence[Array] = (), is_conic: bool = False
) -> Compiled:
    """`graph` is the lowered task's, with whatever a route has added. `exclusive` holds pairs of atoms."""
    graph, cost = graph.copy(), lowered.cost.finite
    placing = Placing(graph, cost) if any(isinstance(term, Positions) for term in graph.terms) else None
    refresh(graph)
    tighten(graph)
    encoder = Encoder(graph, is_lazy, is_conic)
    if is_lazy:
        cost, encoder.contested = share_pools(graph, cost)
    cost = encoder.pooled(cost, is_cost=True)
    encoder.wants_less(cost)
    for pairs in exclusive:
        encoder.needs[pairs] = True
    for condition in graph.conditions:
        encoder.condition(without_oversized(graph, condition))
    encoder.terms(graph.terms)
    add_ladders(encoder)
    coverage = placing.encode(encoder) if placing else None

    is_used = encoder.needs[:, 0] | encoder.needs[:, 1]
    for term in graph.terms:
        if isinstance(term, Free) and term.is_decision and not (coverage and is_lazy and isinstance(term, Positions)):
            is_used[term.first : term.first + term.size] = True
    atoms, column_of = np.flatnonzero(is_used), np.cumsum(is_used) - 1
    costs = np.zeros(len(atoms))
    costs[column_of[cost.atom]] = cost.coef
    program = Program(
        costs,
        graph.lower[atoms],
        graph.upper[atoms],
        graph.is_integer[atoms],
        [as_rows(*block, column_of) for block in encoder.blocks if len(block.excess)],
        offset=float(cost.const[0]),
        maximize=lowered.task.objective.sign < 0,
        columns=list(_named(graph, atoms)),
        cones=[replace(cones, cols=column_of[cones.cols]) for cones in encoder.cones],
        exclusive=[Exclusive("complementary", column_of[pairs]) for pairs in exclusive if len(pairs)],
        big_ms=encoder.big_ms,
        is_loose=loose_atoms(lowered, graph)[atoms],
        is_whole=graph.is_whole[atoms] | graph.is_integer[atoms],
    )
    # The big-M of an item that may be absent matters only once the tree has made it present.
    is_plain = is_lazy and all(big_m.rows == "greatest_floor" for big_m in encoder.big_ms)
    program.is_tight = is_plain and any(term.name in ("pool", "table_piece") for term in graph.terms)
    for cones in program.cones if placing else ():
        program.is_loose[cones.cols] = False  # type: ignore[index]
    compiled = Compiled(lowered, program, atoms, coverage)
    if encoder.lazy:
        _add_lazy_rows(compiled, encoder.lazy, column_of)
        curved = [np.append(term.atoms, term.inputs()) for term in graph.terms if isinstance(term, Bent)]
        program.is_separated = np.isin(atoms, np.concatenate([atoms[:0], *curved, *encoder.separated]))
        # A plain sum closes in a few rounds. Ranks, tangents and Helly cuts take many, each with a tree of its own.
        program.wants_one_tree = coverage is not None or any(
            isinstance(t, Greatest | Ranked | Bent | Bands) for t in graph.terms
        )
    return compiled


def loose_atoms(lowered: Lowered, graph: TermGraph) -> Array:
    """The continuous `var`s, what is made of them, and the encodings' own columns."""
    is_loose = np.zeros(graph.size, dtype=bool)
    for slot, cells in lowered.lowering.cells.items():
        is_loose[cells.atoms] = isinstance(slot.decision, NumberVar) and slot.decision.is_continuous
    for term in graph.terms if is_loose.any() else ():
        is_helper = isinstance(term, Free) and not term.is_decision and not lowered.lowering.positions
        if is_helper or is_loose[term.inputs()].any():
            is_loose[term.atoms] = True
    return np.asarray(is_loose & ~graph.is_whole[: graph.size] & ~graph.is_integer[: graph.size])


def _named(graph: TermGraph, atoms: Array) -> Iterator[Columns]:
    for term in graph.terms:
        start, end = np.searchsorted(atoms, [term.first, term.first + term.size]).tolist()
        if isinstance(term, Free) and end - start == term.size:
            yield Columns(term.name, start, term.size, term.axes, term.cells)
        elif end > start:
            yield Columns(term.name, start, end - start)


def _add_lazy_rows(compiled: Compiled, families: list[Lazy], column_of: Array) -> None:
    program = compiled.program
    completions = [family.complete for family in reversed(families) if family.complete]

    def separate(x: Array) -> Rows:
        values = compiled.by_atom(x)
        return as_rows("generated", Affine.chain([f.separate(values) for f in families]).merged(), False, column_of)

    def complete(x: Array) -> Array | None:
        if (np.abs(x - np.round(x))[program.integer] > 1e-7).any():
            return None
        values = compiled.by_atom(np.where(program.integer, np.round(x), x))
        for completion in completions:
            completion(values)
        return values[compiled.atoms]

    program.separators = [separate]
    if len(completions) == len(families):
        program.completion = complete
