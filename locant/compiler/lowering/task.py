"""Lowers a whole task: its decisions, and each player's requirements and objectives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from locant.compiler.lowering import connected, ranked  # noqa: F401  (they register their rules)
from locant.compiler.lowering.core import Lowering, Offer
from locant.compiler.lowering.decisions import declare, require_all
from locant.compiler.lowering.requirements import Demand, require_limit
from locant.compiler.terms import literals as lit
from locant.compiler.terms.graph import Condition, TermGraph
from locant.compiler.terms.quantity import Quantity
from locant.data.ragged import Array
from locant.data.sizes import require_memory, within_memory
from locant.evaluator.frame import Frame
from locant.evaluator.instance import Follower
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.lang.model import Assignment, ChosenSet, FacilitySet, NumberVar, Objective, PlacedSet

_BYTES_A_CELL = {ChosenSet: 32, NumberVar: 32, Assignment: 190}


@dataclass(frozen=True, eq=False)
class Lowered:
    """The followers' decisions are atoms like the leader's. That they answer optimally is for a route to add."""

    task: Task
    lowering: Lowering
    cost: Quantity
    follower_costs: dict[Follower, list[Quantity]]

    @property
    def graph(self) -> TermGraph:
        return self.lowering.graph

    def finite_graph(self) -> TermGraph:
        """A copy in which the leader's cost is finite, and no follower's is infinitely bad."""
        graph, span = self.graph.copy(), self.task.objective.span
        Demand(graph, "finite", span).literals(lit.negated(np.append(self.cost.up, self.cost.down)))
        for follower, costs in self.follower_costs.items():
            bad = np.concatenate([cost.up for cost in costs])
            Demand(graph, "finite", follower.player.span, follower).literals(lit.negated(bad))
        return graph

    def plan(self, values: Array) -> dict[Slot, Array]:
        """From each atom's value."""
        lower, plan = self.lowering, {}
        for slot in self.task.instance.slots:
            cells = values[lower.cells[slot].atoms] if slot in lower.cells else np.ones(slot.most)
            if slot in lower.offers:
                plan[slot] = lower.offers[slot].positions(cells)
            elif isinstance(slot.decision, PlacedSet) and slot in lower.open_slots:
                points = values[lower.positions[slot].atoms] if slot.most else np.zeros(0)
                plan[slot] = points.reshape(-1, self.task.instance.space.dimension)[: round(cells.sum())]
            elif slot in lower.cells:
                value = np.clip(cells, slot.lower, slot.upper)
                whole = np.round(value)
                noise = 1e-9 * self.task.instance.units.of_slot(slot) if isinstance(slot.decision, NumberVar) else 1e-9
                is_whole = np.abs(value - whole) < noise if slot.decision.is_continuous else True
                plan[slot] = np.where(is_whole, whole, value) + 0.0
        return plan

    def conditions_of(self, owner: object) -> list[Condition]:
        return [condition for condition in self.graph.conditions if condition.owner is owner]


def cost_of(lower: Lowering, objective: Objective, frame: Frame) -> Quantity:
    value = lower.quantity(objective.value, frame)
    value = Quantity(value.finite.merged(), value.up, value.down)
    return value if objective.sign > 0 else -value


def hold_to(lower: Lowering, task: Task, objective: Objective, cost: float, frame: Frame, owner: object = None) -> None:
    """Requires that the objective does no worse than this cost."""
    lower.graph.span = objective.span
    demand = Demand(lower.graph, f"line_{objective.span.line}", objective.span, owner)
    # A solver would spend all of a continuous allowance, and then its own tolerance on top.
    share = 1e-3 if any(decision.is_continuous for decision in objective.value.decisions) else 1.0
    require_limit(lower, demand, objective.value, objective.sign, float(task.allowance(objective, cost, share)), frame)


def lower_task(task: Task, is_pooled: bool = False, offers: Mapping[Slot, Offer] | None = None) -> Lowered:
    with within_memory(task.objective.span):
        return _lower_task(task, is_pooled, offers or {})


def _refuse_huge(lower: Lowering, slots: list[Slot]) -> None:
    """Before any is declared, at the line of the largest."""
    if slots := [slot for slot in slots if not isinstance(slot.decision, PlacedSet)]:
        lower.graph.span, count = max(slots, key=lambda slot: slot.size).decision.span, sum(slot.size for slot in slots)
        lower.refuse_huge(count)
        need = sum(slot.size * _BYTES_A_CELL[type(slot.decision)] for slot in slots)
        require_memory(count, need / max(count, 1), "variables", lower.graph.span)


def _lower_task(task: Task, is_pooled: bool, offers: Mapping[Slot, Offer]) -> Lowered:
    owners: dict[object, Follower | None] = dict.fromkeys(task.slots)
    owners |= {slot: follower for follower in task.followers for slot in follower.slots}
    slots = [slot for slot in task.instance.slots if slot in owners]
    lower = Lowering(task.instance, task.fixed, slots, TermGraph())
    lower.is_pooled, lower.offers = is_pooled, offers
    _refuse_huge(lower, slots)
    lower.graph.span = task.objective.span
    # Plain choices first, so that their atoms form one run.
    for slot in sorted(slots, key=lambda slot: not isinstance(slot.decision, FacilitySet)):
        declare(lower, slot, owners[slot])
    frame = lower.frame(task.bindings)
    require_all(lower, task.requirements, frame)
    for objective, cost in task.limits:
        hold_to(lower, task, objective, cost, frame)
    for follower, costs in task.pinned:
        theirs = lower.frame(follower.bindings)
        require_all(lower, follower.player.requirements, theirs)
        for objective, cost in zip(follower.player.objectives, costs):
            hold_to(lower, task, objective, cost, theirs)
    follower_costs = {}
    for follower in task.followers:
        theirs = lower.frame(follower.bindings)
        require_all(lower, follower.player.requirements, theirs, follower)
        follower_costs[follower] = [cost_of(lower, objective, theirs) for objective in follower.player.objectives]
    return Lowered(task, lower, cost_of(lower, task.objective, frame), follower_costs)
