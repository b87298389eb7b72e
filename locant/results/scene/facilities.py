"""The facilities that stand in one scenario: those decided, and those that were there already."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.slots import Slot
from locant.evaluator.values import locate, numbers_of
from locant.lang.model import Decision, FacilitySet, PlacedSet, Player
from locant.lang.nodes import Node, Op
from locant.results.layout import figure, rounded
from locant.results.scene.holdings import Holdings
from locant.results.scene.stocks import Stock


@dataclass(eq=False)
class FacilityGroup:
    name: str
    members: Array
    status: str = "existing"
    """Or `open`, or `removed` for a decision that takes facilities away."""
    slot: Slot | None = None

    @property
    def player(self) -> Player | None:
        return None if self.slot is None else self.slot.decision.player


def _signs(node: Node, is_added: bool = True) -> Iterator[tuple[Decision, bool]]:
    """The decisions in a set of facilities, and whether each adds to it."""
    if node.op in (Op.FACILITIES, Op.VALUE):
        yield node.data, is_added
    for at, part in enumerate(node.args):
        if part.decisions:
            yield from _signs(part, is_added != (node.op is Op.NOT or (node.op is Op.DIFFERENCE and at == 1)))


class Facilities:
    """One row a facility, group after group. A site that two decisions hold has two rows."""

    def __init__(
        self, evaluate: Evaluator, slots: list[Slot], sides: list[tuple[Node, Array]], holdings: Holdings
    ) -> None:
        """`sides` are the sets of facilities that the model measures to, with their members."""
        signs = {sign for node, _ in sides for sign in _signs(node)}
        removing = {decision for decision, _ in signs if (decision, True) not in signs}
        self.stocks = {s: holdings.of[s.decision].stock(evaluate, s) for s in slots if s.decision in holdings.of}
        self.groups = [
            FacilityGroup(
                slot.name,
                self.stocks[slot].sites if slot in self.stocks else _held(slot, evaluate.plan[slot]),
                "removed" if slot.decision in removing else "open",
                slot,
            )
            for slot in sorted(slots, key=lambda slot: slot.decision.player.is_follower)
            if isinstance(slot.decision, FacilitySet) or (slot in self.stocks and slot.decision not in holdings.within)
        ]
        for node, members in sides:
            members = members[ragged.distinct(numbers_of(members))[0]]
            unknown = members[self.rows(node, members) < 0]
            for owner, which in evaluate.instance.data.split(numbers_of(unknown)):
                name = f"existing {owner.name}"
                if (group := next((group for group in self.groups if group.name == name), None)) is None:
                    self.groups.append(FacilityGroup(name, unknown[which]))
                else:
                    group.members = np.append(group.members, unknown[which])
        self.members: Array = np.concatenate([np.zeros(0, dtype=np.int64), *(group.members for group in self.groups)])
        self.group = ragged.owners(self._starts())
        self.counts, self.sizes = np.full((2, len(self)), np.nan)
        self.formats = np.full(len(self), "", dtype=object)
        for slot, stock in reversed(self.stocks.items()):
            self._note(slot, stock, holdings.within.get(slot.decision))

    def _note(self, slot: Slot, stock: Stock, within: Node | None) -> None:
        """What stands at its own rows, or at those of the set within which it is read."""
        owners = [
            g.slot is slot or bool(within and g.slot and g.slot.decision in within.decisions) for g in self.groups
        ]
        rows = np.flatnonzero(np.array(owners, dtype=bool)[self.group])
        at = locate(numbers_of(stock.sites), numbers_of(self.members[rows]))
        (self.counts if stock.is_whole else self.sizes)[rows] = np.append(stock.totals, 0.0)[at]
        self.formats[rows[at >= 0]] = [stock.described(amounts) for amounts in stock.amounts[at[at >= 0]]]

    def remarks(self) -> list[str]:
        """What follows a facility's name on a map: its formats, its size, or its count unless that is 1."""
        return [
            formats or (rounded(size) if size > 0 else f"×{figure(count)}" if count >= 0 and count != 1 else "")
            for formats, count, size in zip(self.formats, self.counts.tolist(), self.sizes.tolist())
        ]

    def __len__(self) -> int:
        return len(self.members)

    def _starts(self) -> Array:
        return ragged.pointers(np.array([len(group.members) for group in self.groups], dtype=np.int64))

    def rows(self, side: Node | None, members: Array) -> Array:
        """The rows of members of that set, or of any set. -1 for a stranger."""
        named = {decision for decision, is_added in (_signs(side) if side else ()) if is_added}
        pools = {pool for decision in named for axis in decision.axes for pool in axis.decisions}
        rows, groups = np.full(len(members), -1), list(zip(self.groups, self._starts()))
        for group, start in sorted(groups, key=lambda pair: not (pair[0].slot and pair[0].slot.decision in named)):
            if side is None or group.slot is None or group.slot.decision in named | pools:
                at = locate(numbers_of(group.members), numbers_of(members))
                rows = np.where((rows < 0) & (at >= 0), start + at, rows)
        return rows


def _held(slot: Slot, value: Array) -> Array:
    return slot.members[: len(value)] if isinstance(slot.decision, PlacedSet) else slot.members[value != 0]
