"""The neighbours of a plan: one cell of a decision lowered, one raised, or both. For a set: drop, add and swap."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Slot
from locant.evaluator.values import Bag, numbers_of
from locant.lang.diagnostics import LocantError
from locant.lang.model import Assignment, ChosenSet, NumberVar
from locant.lang.nodes import Kind

NO_CELL = -1
_MOST_PAIRS = 200_000
_SMALL_RANGE = 8


@dataclass(frozen=True)
class Moves:
    down: Array
    up: Array
    step: Array

    def __len__(self) -> int:
        return len(self.step)

    def __getitem__(self, which: Array | slice) -> "Moves":
        return Moves(self.down[which], self.up[which], self.step[which])

    def changes(self, size: int) -> Array:
        """A row for each move."""
        changes, rows = np.zeros((len(self), size + 1)), np.arange(len(self))
        changes[rows, self.down] -= self.step
        changes[rows, self.up] += self.step
        return changes[:, :size]

    def disjoint(self) -> "Moves":
        """Those that share no cell with an earlier one."""
        taken, kept = {NO_CELL}, []
        for at, cells in enumerate(zip(self.down.tolist(), self.up.tolist())):
            if all(cell == NO_CELL or cell not in taken for cell in cells):
                taken.update(cells)
                kept.append(at)
        return self[np.array(kept, dtype=np.int64)]


def is_searchable(slot: Slot) -> bool:
    return isinstance(slot.decision, ChosenSet | NumberVar) and not slot.decision.is_continuous


def moves_from(instance: Instance, slot: Slot, value: Array, rng: np.random.Generator) -> Moves:
    """In an order that favours swaps with nearby sites. Of very many, a sample."""
    down, up = rng.permutation(np.flatnonzero(value > slot.lower)), np.flatnonzero(value < slot.upper)
    count, is_a_set = value.sum(), isinstance(slot.decision, ChosenSet)
    drops = down[: 0 if is_a_set and count <= slot.fewest else None]
    adds = up[: 0 if is_a_set and count >= slot.most else None]
    down = down[: 0 if is_a_set and count < slot.fewest else max(1, _MOST_PAIRS // max(len(up), 1))]
    sites = sites_of(slot)
    apart = rng.random((len(down), len(up))) if sites is None else distances(instance, sites[down], sites[up], rng)
    rank = apart.argsort(axis=1).argsort(axis=1).ravel()
    lowered = np.concatenate([np.repeat(down, len(up)), drops, np.full(len(adds), NO_CELL)])
    raised = np.concatenate([np.tile(up, len(down)), np.full(len(drops), NO_CELL), adds])
    lateness = np.append(rank + 1.0, np.full(len(drops) + len(adds), 2.0)) * rng.exponential(size=len(raised))
    order = np.argsort(lateness)
    order = order[lowered[order] != raised[order]]
    lowered, raised = lowered[order], raised[order]
    room = np.minimum(np.append(value - slot.lower, np.inf)[lowered], np.append(slot.upper - value, np.inf)[raised])
    longest = np.minimum(room, 4 * np.abs(value).max(initial=0.0) + 64)
    step = np.where(room > _SMALL_RANGE, np.floor(longest ** np.maximum(rng.uniform(-1, 1, len(room)), 0)), 1.0)
    return Moves(lowered, raised, step)


def sites_of(slot: Slot) -> Array | None:
    """The site that each cell belongs to, if it has one. For an assignment, its facility."""
    kinds = [axis.type.element and axis.type.element.kind for axis in slot.decision.axes]
    if Kind.MEMBER not in kinds or not slot.size:
        return None
    axis = 1 if isinstance(slot.decision, Assignment) else kinds.index(Kind.MEMBER)
    return numbers_of(slot.axes[axis])[slot.indices()[axis]]


def distances(instance: Instance, some: Array, others: Array, rng: np.random.Generator) -> Array:
    """Between sites. Random where the data does not tell."""
    (some, row), (others, column) = (np.unique(sites, return_inverse=True) for sites in (some, others))
    apart = np.where(some[:, None] == others, 0.0, np.inf)
    if apart.size and max(some.max(), others.max()) < instance.data.size:
        bag = Bag(np.array([0, len(others)]), others, np.zeros(len(some), dtype=np.int64))
        with suppress(LocantError):
            reach = instance.geometry({}).reach(some, bag)
            apart[ragged.owners(reach.ptr), reach.at] = reach.distance
    is_known = np.isfinite(apart)
    apart = np.where(is_known, apart, (1 + apart[is_known].max(initial=0.0)) * (1 + rng.random(apart.shape)))
    return np.asarray(apart[row[:, None], column])
