"""What a `var` puts at each site: as a set that the evaluator can measure to, and as amounts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.slots import Slot
from locant.evaluator.values import identity
from locant.lang.model import Decision
from locant.lang.nodes import NUMBER, Node, Op, Tolerance, Variable, list_of
from locant.results.layout import figure
from locant.results.names import names


class Stock(NamedTuple):
    """The sites in use, and how much of each format they hold: a row for a site, and a column for a format."""

    sites: Array
    amounts: Array
    formats: list[str]
    """Empty if the `var` has none."""
    is_whole: bool

    @property
    def totals(self) -> Array:
        totals: Array = self.amounts.sum(axis=1)
        return totals

    def described(self, amounts: Array) -> str:
        """One row by its formats, as in `large` or `2 small + 1 large`."""
        held = [(amount, name) for amount, name in zip(amounts.tolist(), self.formats) if amount]
        if len(held) == 1 and self.is_whole and held[0][0] == 1:
            return held[0][1]
        return " + ".join(f"{figure(amount)} {name}" for amount, name in held)


@dataclass(frozen=True)
class Holding:
    """How one mention of a `var` reads."""

    decision: Decision
    axis: int
    """That of the sites."""
    copy: tuple[Node, ...]
    outer: tuple[Node | None, ...]
    """For each axis, the key if a loop outside the service picks it, as for a period. The others are formats."""

    @cached_property
    def in_use(self) -> Node:
        """The set of the sites that hold something."""
        decision, span = self.decision, self.decision.span
        variables = [Variable("key", axis.type.element or NUMBER) for axis in decision.axes]
        own = [Node(Op.VARIABLE, (), variable, variable.type, span) for variable in variables]
        keys = (outer or key for outer, key in zip(self.outer, own))
        cells = Node(
            Op.LIST, (Node(Op.VALUE, (*self.copy, *keys), decision, NUMBER, span),), None, list_of(NUMBER), span
        )
        for at, axis in enumerate(decision.axes):
            if at != self.axis and self.outer[at] is None:
                cells = Node(Op.FOR, (axis, cells), variables[at], cells.type, span)
        sides = Node(Op.SUM, (cells,), None, NUMBER, span), Node(Op.CONSTANT, (), 0.0, NUMBER, span)
        sites, is_used = decision.axes[self.axis], Node(Op.COMPARE, sides, (">", Tolerance(0.0)), NUMBER, span)
        site = Node(Op.LIST, (own[self.axis],), None, sites.type, span)
        kept = Node(Op.WHEN, (is_used, site), None, sites.type, span)
        return Node(Op.FOR, (sites, kept), variables[self.axis], sites.type, span)

    def stock(self, evaluate: Evaluator, slot: Slot) -> Stock:
        instance, indices, value = evaluate.instance, slot.indices(), evaluate.plan[slot]
        is_held, formats = value != 0, []
        for at, outer in enumerate(self.outer):
            if outer is not None and outer.free <= evaluate.root.items.keys():
                is_held &= identity(slot.axes[at])[indices[at]] == identity(evaluate(outer))[0]
            elif at != self.axis:
                formats.append(at)
        cells = np.flatnonzero(is_held)
        sites, row = np.unique(indices[self.axis][cells], return_inverse=True)
        keys = np.column_stack([np.zeros_like(cells), *(indices[at][cells] for at in formats)])
        kinds, column = np.unique(keys, axis=0, return_inverse=True)
        amounts = np.zeros((len(sites), len(kinds)))
        amounts[row, column.ravel()] = value[cells]
        words = []
        for at, positions in zip(formats, kinds.T[1:]):
            members = slot.axes[at][positions]
            words.append([name or label for name, label in zip(names(instance, members), instance.labels(members))])
        used, called = amounts.sum(axis=1) > 0, [", ".join(parts) for parts in zip(*words)]
        return Stock(slot.axes[self.axis][sites[used]], amounts[used], called, not self.decision.is_continuous)
