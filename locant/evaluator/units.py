"""The sizes that a model's quantities have, on which its absolute tolerances depend.

An absolute 1e-6 would make all numbers near 1e-12 equal. So a comparison or an objective that is far below 1 in every
plan measures its tolerance in a unit of its own. That unit is read off a few sample plans, and is the same for all.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Bindings, Frame
from locant.evaluator.slots import TINY, Plan, Slot
from locant.evaluator.values import Bag
from locant.lang.diagnostics import LocantError
from locant.lang.model import Assignment, ChosenSet, PlacedSet, Player
from locant.lang.nodes import Node, Op, Tolerance, walk

if TYPE_CHECKING:
    from locant.evaluator.instance import Instance

_FULLNESS = (0.5, 0.0, 1.0, 0.25)
"""Of the sets in each sample plan."""


class _Measuring(threading.local):
    is_on = False


class Units:
    def __init__(self, instance: "Instance") -> None:
        self._instance = instance
        self._measure: Callable[[], dict[Slot, float]] = dict
        self.originals: dict[Node, Node] = {}
        """For a rewritten comparison or objective, the model's own, whose unit it has."""
        self._slots: dict[Slot, float] | None = None
        self._sizes: dict[Node, float] = {}
        self._sampled = {False: 0, True: 0}
        self._measuring = _Measuring()

    def measure_by(self, measure: Callable[[], dict[Slot, float]]) -> None:
        """The size of each continuous `var` takes the model's rows, so whoever solves the instance supplies it."""
        if self._measure is dict:
            self._measure, self._slots, self._sizes, self._sampled = measure, None, {}, {False: 0, True: 0}

    def of_slot(self, slot: Slot) -> float:
        if self._slots is None and slot.decision.is_continuous and not self._measuring.is_on:
            with self._without_tolerances():
                self._slots = self._measure()
        return _unit((self._slots or {}).get(slot, 0.0))

    def of(self, node: Node) -> float:
        """1, unless the comparison or objective is tiny."""
        if self._measuring.is_on:
            return 0.0
        node = self.originals.get(node, node)
        goals = [o.value for player in self._players() for o in player[0].objectives]
        is_goal = node in goals
        while self._sizes.get(node, 0.0) < TINY and (k := self._sampled[is_goal]) < len(_FULLNESS):
            with self._without_tolerances():
                self._slots = self._measure() if self._slots is None else self._slots
                plan = self.sample(self._instance.slots, np.random.default_rng(k), _FULLNESS[k])
                for player, bindings in self._players():
                    _Probe(self._instance, plan, bindings, self._sizes).visit(player, is_goal)
            self._sampled[is_goal] = k + 1
        return _unit(self._sizes.get(node, 0.0))

    def tolerance(self, comparison: Node) -> Tolerance:
        given: Tolerance = comparison.data[1]
        return Tolerance(given.relative, given.absolute * self.of(comparison)) if given.absolute else given

    def _players(self) -> list[tuple[Player, Bindings]]:
        return [(self._instance.model.leader, {}), *((f.player, f.bindings) for f in self._instance.followers)]

    @contextmanager
    def _without_tolerances(self) -> Iterator[None]:
        self._measuring.is_on = True
        try:
            yield
        finally:
            self._measuring.is_on = False

    def sample(self, slots: Iterable[Slot], rng: np.random.Generator, share: float) -> Plan:
        """A plan, but not a feasible one. The share says how full its sets are."""
        plan = {}
        for slot in slots:
            count = max(round(slot.fewest + share * (slot.most - slot.fewest)), min(slot.most, 1))
            if isinstance(slot.decision, PlacedSet):
                plan[slot] = self._positions(rng, count)
            elif isinstance(slot.decision, ChosenSet):
                plan[slot] = (rng.permutation(slot.size) < count).astype(np.float64)
            elif isinstance(slot.decision, Assignment):
                plan[slot] = np.ones(slot.size)
            else:
                size = (self._slots or {}).get(slot, 1.0) * rng.uniform(0.5, 1.0, slot.size)
                value = size if slot.decision.is_continuous else np.round(size)
                plan[slot] = np.clip(np.where(slot.upper > 0, value, -value), slot.lower, slot.upper)
        return plan

    def _positions(self, rng: np.random.Generator, count: int) -> Array:
        space = self._instance.space
        for members in self._instance.data.sets.values():
            if members.is_located and len(members) and not space.is_geographic:
                return np.asarray(space.coordinates(members.first + rng.integers(len(members), size=count)).T)
        return np.zeros((count, space.dimension))


def _unit(size: float) -> float:
    return size if 0 < size < TINY else 1.0


class _Probe(Evaluator):
    """Notes the greatest size of each comparison and objective."""

    def __init__(self, instance: "Instance", plan: Plan, bindings: Bindings, sizes: dict[Node, float]) -> None:
        super().__init__(instance, plan, bindings)
        self._sizes = sizes

    def visit(self, player: Player, is_goal: bool) -> None:
        # A plan that is not feasible may well meet a `fail`, or a pair with no value.
        goals = [objective.value for objective in player.objectives]
        for node in goals if is_goal else [*goals, *(requirement.truths for requirement in player.requirements)]:
            with suppress(LocantError):
                if is_goal:
                    self._note(node, largest_term(self, node, self.root, _is_decided))
                elif any(map(_has_absolute_tolerance, walk([node]))):
                    self(node)

    def value(self, node: Node, frame: Frame) -> Any:
        # Its true value would take a solve, and a plan's own has the same size.
        if node.uses_best and frame.size:
            return self.value(node.args[0], frame) if node.op is Op.BEST else self.meaning_of(node, frame)
        return super().value(node, frame)

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        if _has_absolute_tolerance(node):
            sizes = np.maximum(*(largest_term(self, side, frame, is_continuous) for side in node.args))
            if not sizes.any():  # the data give its continuous terms no weight
                sizes = np.maximum(*(largest_term(self, side, frame, lambda _: True) for side in node.args))
            self._note(node, sizes)
        return super().meaning_of(node, frame)

    def _note(self, node: Node, sizes: Array) -> None:
        self._sizes[node] = max(self._sizes.get(node, 0.0), float(sizes.max(initial=0.0)))


def _has_absolute_tolerance(node: Node) -> bool:
    return node.op is Op.COMPARE and bool(node.data[1].absolute)


def _is_decided(node: Node) -> bool:
    return bool(node.decisions) or node.uses_best


def is_continuous(node: Node) -> bool:
    return any(decision.is_continuous for decision in node.decisions)


def largest_term(evaluate: Evaluator, node: Node, frame: Frame, counts: Callable[[Node], bool]) -> Array:
    """The size of the largest finite term of a sum or difference, among those that count."""
    largest, seen, ahead = np.zeros(frame.size), set(), [node]
    while ahead:
        # A sum that uses a part twice, at each of many levels, has exponentially many paths to it.
        if (term := ahead.pop()) in seen or not counts(term):
            continue
        seen.add(term)
        if term.op is Op.APPLY and term.data in ("+", "-", "negate"):
            ahead += term.args
        else:
            largest = np.maximum(largest, _term_size(evaluate, term, frame))
    return largest


def _term_size(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    # The least of some values is often 0, which says nothing of their unit.
    if node.op is Op.SUM or (node.op in (Op.MIN, Op.MAX) and not evaluate.value(node, frame).any()):
        bag: Bag = evaluate.value(node.args[0], frame)
        return np.asarray(ragged.greatest(_finite_size(bag.items), bag.ptr).clip(0)[bag.group])
    return _finite_size(evaluate.value(node, frame))


def _finite_size(values: Array) -> Array:
    return np.where(np.isfinite(values), np.abs(values), 0.0)
