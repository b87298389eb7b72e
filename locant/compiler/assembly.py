"""Encodes a draft, and numbers the atoms that turned out to be needed as a program's columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from locant.compiler.encodings import integers, nearest, steps, switches  # noqa: F401  (they register themselves)
from locant.compiler.encodings.encoder import Encoder, Lazy, as_rows
from locant.compiler.encodings.limits import tighten
from locant.compiler.lowering.task import Lowered
from locant.compiler.program import Columns, Exclusive, Program, Rows
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.draft import Draft, Free
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot


@dataclass(frozen=True)
class Compiled:
    program: Program
    columns: Mapping[Slot, Array]

    def plan(self, x: Array) -> dict[Slot, Array]:
        plan = {}
        for slot, cols in self.columns.items():
            value = np.clip(x[cols], slot.lower, slot.upper)
            whole = np.round(value)
            is_whole = np.abs(value - whole) < 1e-9 if slot.decision.is_continuous else True
            plan[slot] = np.where(is_whole, whole, value) + 0.0
        return plan

    def start(self, plan: Plan) -> tuple[Array, Array] | None:
        given = [slot for slot in self.columns if slot in plan]
        if not given:
            return None
        return np.concatenate([self.columns[s] for s in given]), np.concatenate([plan[s] for s in given]).astype(float)


def assemble(lowered: Lowered, draft: Draft, is_lazy: bool = False, exclusive: Sequence[Array] = ()) -> Compiled:
    """`draft` is the lowered task's, with whatever a route has added. `exclusive` holds pairs of atoms."""
    draft, cost = draft.copy(), lowered.cost.finite
    tighten(draft)
    encoder = Encoder(draft, is_lazy)
    encoder.wants_less(cost)
    for pairs in exclusive:
        encoder.needs[pairs] = True
    for condition in draft.conditions:
        encoder.condition(condition)
    encoder.terms(draft.terms)

    is_used = encoder.needs[:, 0] | encoder.needs[:, 1]
    for term in lowered.lowering.cells.values():
        is_used[term.first : term.first + term.size] = True
    atoms, column_of = np.flatnonzero(is_used), np.cumsum(is_used) - 1
    costs = np.zeros(len(atoms))
    costs[column_of[cost.atom]] = cost.coef
    program = Program(
        costs,
        draft.lower[atoms],
        draft.upper[atoms],
        draft.is_integer[atoms],
        [as_rows(*block, column_of) for block in encoder.blocks],
        offset=float(cost.const[0]),
        maximize=lowered.task.objective.sign < 0,
        columns=list(_named(draft, atoms)),
        exclusive=[Exclusive("complementary", column_of[pairs]) for pairs in exclusive if len(pairs)],
        big_ms=encoder.big_ms,
    )
    if encoder.lazy:
        _add_lazy_rows(program, encoder.lazy, atoms, column_of)
    return Compiled(program, {slot: column_of[term.atoms] for slot, term in lowered.lowering.cells.items()})


def _named(draft: Draft, atoms: Array) -> Iterator[Columns]:
    for term in draft.terms:
        start, end = np.searchsorted(atoms, [term.first, term.first + term.size]).tolist()
        if isinstance(term, Free) and end - start == term.size:
            yield Columns(term.name, start, term.size, term.axes, term.cells)
        elif end > start:
            yield Columns(term.name, start, end - start)


def _add_lazy_rows(program: Program, families: list[Lazy], atoms: Array, column_of: Array) -> None:
    def by_atom(x: Array) -> Array:
        values = np.zeros(len(column_of))
        values[atoms] = x
        return values

    def separate(x: Array) -> Rows:
        values = by_atom(x)
        return as_rows("benders", Affine.chain([f.separate(values) for f in families]).merged(), False, column_of)

    def complete(x: Array) -> Array | None:
        if (np.abs(x - np.round(x))[program.integer] > 1e-7).any():
            return None
        values = by_atom(np.where(program.integer, np.round(x), x))
        for family in reversed(families):
            family.complete(values)
        return values[atoms]

    program.separators, program.completion = [separate], complete
