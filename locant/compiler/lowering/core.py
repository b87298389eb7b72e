"""Lowering is evaluation with some decisions left open. What no open decision touches is simply evaluated."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from locant.compiler.lowering.numbers import Algebra, Number, chain_numbers, quantity
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Free, TermGraph
from locant.compiler.terms.placed import Positions
from locant.compiler.terms.quantity import Quantity, as_literals
from locant.data.ragged import Array
from locant.data.sizes import SMALLER, require_memory
from locant.evaluator.core import MEANINGS, Evaluator
from locant.evaluator.frame import Bindings, Frame
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.values import Bag, chain, chain_bags, numbers_of
from locant.lang.diagnostics import Diagnostic
from locant.lang.model import PlacedSet
from locant.lang.nodes import PLAN, Node, Op

Rule = Callable[["Lowering", Node, Frame], Any]
_RULES: dict[Op, Rule] = {}
MOST_VARIABLES = 50_000_000
_BYTES_TO_GO_ON = 32
"""What the next rule takes at least, for each row of an open value."""


def lowers(*ops: Op) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        _RULES.update(dict.fromkeys(ops, rule))
        return rule

    return register


class Offer(Protocol):
    """Candidate points that stand in for a placed set. An atom counts the facilities at each."""

    copies: int

    @property
    def groups(self) -> list[tuple[int, int]]:
        """Runs of candidates, each with how many facilities may take them."""

    @property
    def labels(self) -> list[str]:
        """Each candidate's coordinates."""

    def covering(self, first: int, members: Array, limit: Array, own_radii: bool) -> Affine: ...

    def positions(self, picked: Array) -> Array: ...


class Lowering(Evaluator):
    def __init__(self, instance: Instance, fixed: Plan, open_slots: Sequence[Slot], graph: TermGraph) -> None:
        super().__init__(instance, fixed)
        self.graph, self.open_slots = graph, set(open_slots)
        self._open_decisions = frozenset(slot.decision for slot in open_slots)
        self.cells: dict[Slot, Free] = {}
        """For a placed set, its candidates, or else whether each of at most so many facilities is used."""
        self.literals_of: dict[Slot, Array] = {}
        """Chosen sets that are not decided here, but follow from other decisions."""
        self.positions: dict[Slot, Positions] = {}
        self._placed = np.array(
            [k for slot in open_slots if isinstance(slot.decision, PlacedSet) for k in slot.axes[0]], dtype=int
        )
        self.is_pooled, self.tells_apart = False, False
        """Whether placed sets are taken as wholes where they can be, and whether some could not."""
        self.offers: Mapping[Slot, Offer] = {}
        self.trees: list[tuple[Slot, float]] = []
        """The pooled sets that must be connected, with their reach."""
        self.rivals: list[Lowering] = []
        """The leader's other selves, one for each `best` that depends on an open follower."""
        self.end = 0
        """In such a self, the first atom after its own."""
        self.clients: dict[Slot, Array] = {}
        """For each assignment, whether each of its possible clients is one."""
        self.impossible: list[Diagnostic] = []

    def beside(self, fixed: Plan, open_slots: Sequence[Slot]) -> "Lowering":
        """A lowering into the same graph, with these decisions fixed or made afresh and the others shared."""
        kept = [slot for slot in self.open_slots if slot not in fixed and slot not in open_slots]
        held = {slot: value for slot, value in {**self.plan, **fixed}.items() if slot not in open_slots}
        other = Lowering(self.instance, held, [*kept, *open_slots], self.graph)
        other.cells = {slot: self.cells[slot] for slot in kept if slot in self.cells}
        other.literals_of = {slot: self.literals_of[slot] for slot in kept if slot in self.literals_of}
        return other

    def frame(self, bindings: Bindings) -> Frame:
        zero = np.zeros(1, dtype=np.int64)
        return Frame.single(bindings).extended(zero, PLAN, zero, zero) if bindings else self.root

    def is_open(self, node: Node) -> bool:
        return not self._open_decisions.isdisjoint(node.decisions)

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        if not self.is_open(node):
            return MEANINGS[node.op](self, node, frame)
        outer, self.graph.span = self.graph.span, node.span
        try:
            lowered = _RULES.get(node.op, only_if_known)(self, node, frame)
            self.refuse_huge(self.graph.size)
            require_memory(frame.size, _BYTES_TO_GO_ON, "values")
            return self._without_repeats(lowered) if isinstance(lowered, Quantity) else lowered
        finally:
            self.graph.span = outer

    def _without_repeats(self, number: Quantity) -> Quantity:
        """Sums list their terms as they come, so each `x + x` would double them."""
        if len(number.finite.atom) <= 2 * len(number) * self.graph.size:
            return number
        return Quantity(number.finite.merged(), number.up, number.down)

    def refuse_huge(self, variables: int) -> None:
        if variables > MOST_VARIABLES:
            raise self.graph.refusal(
                f"a program of {variables:,} variables, past the limit of {MOST_VARIABLES:,}", SMALLER
            )

    def algebra(self, node: Node) -> Algebra:
        return Algebra(self.graph, any(d.is_continuous for d in node.decisions & self._open_decisions))

    def quantity(self, node: Node, frame: Frame) -> Quantity:
        key = (Quantity, self._token), node
        if key not in frame.known:
            outer, self.graph.span = self.graph.span, node.span
            frame.known[key] = quantity(self.graph, self.value(node, frame))
            self.graph.span = outer
        result: Quantity = frame.known[key]
        return result

    def literals(self, truth: Number) -> Array:
        if isinstance(truth, np.ndarray):
            return lit.known(truth != 0)
        found = as_literals(self.graph, quantity(self.graph, truth).finite.merged())
        assert found is not None, "a condition is 0 or 1"
        return found

    def chain(self, columns: Sequence[Any]) -> Any:
        columns = [column for column in columns if len(column)] or columns[:1]
        if len(columns) == 1 or all(map(is_known, columns)):
            return chain(columns)
        if not isinstance(columns[0], Bag):
            return chain_numbers(self.graph, columns)
        present = np.concatenate([presence(bag) for bag in columns])
        return chain_bags(columns, self.chain([bag.items for bag in columns]), present)

    def are_open(self, members: Array) -> Array:
        """Which members are placed facilities whose position is still to be decided."""
        return np.isin(numbers_of(members), self._placed) if len(self._placed) else np.zeros(len(members), dtype=bool)

    def has_open(self, *members: Array) -> bool:
        return any(self.are_open(some).any() for some in members)

    def has_open_places(self, node: Node) -> bool:
        return any(isinstance(decision, PlacedSet) for decision in node.decisions & self._open_decisions)


def presence(bag: Bag) -> Array:
    return lit.always(len(bag.items)) if bag.present is None else np.asarray(bag.present)


def is_known(value: Any) -> bool:
    if isinstance(value, Bag):
        return (value.present is None or not value.present.any()) and is_known(value.items)
    return not isinstance(value, Curve | Quantity)


def only_if_known(lower: Lowering, node: Node, frame: Frame) -> Any:
    if lower.has_open_places(node) or not all(map(is_known, lower.values(node.args, frame))):
        raise lower.graph.refusal("this, where it depends on a decision")
    return MEANINGS[node.op](lower, node, frame)
