"""One optimisation problem within an instance: the model itself, a follower's answer to a plan, or a `best`."""

from dataclasses import dataclass, field, replace

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Bindings
from locant.evaluator.instance import Follower, Instance
from locant.evaluator.slots import TINY, Plan, Slot
from locant.evaluator.units import is_continuous
from locant.lang.model import Objective, Requirement
from locant.lang.nodes import NUMBER, Node, Op


@dataclass(frozen=True, eq=False)
class Task:
    instance: Instance
    slots: tuple[Slot, ...]
    """The decision maker's own, still to be decided."""
    requirements: tuple[Requirement, ...]
    objectives: tuple[Objective, ...]
    fixed: Plan = field(default_factory=dict)
    bindings: Bindings = field(default_factory=dict)
    followers: tuple[Follower, ...] = ()
    limits: tuple[tuple[Objective, float], ...] = ()
    """Earlier objectives, each with a cost that it may not pass."""
    pinned: tuple[tuple[Follower, tuple[float, ...]], ...] = ()
    """Followers whose decisions are among the slots, each with the costs of its best answers."""
    start: Plan | None = None
    """A plan to try first, which may not be feasible."""
    is_hopeful: bool = False
    """Whether pessimistic followers are taken for optimistic ones, which gives a bound."""
    is_literal: bool = False
    """Whether it is to be solved as it is worded, and not in its normal form."""

    @staticmethod
    def of(instance: Instance) -> "Task":
        leader = instance.model.leader
        slots = tuple(slot for slot in instance.slots if slot.decision.player is leader)
        followers = tuple(instance.followers)
        return Task(instance, slots, tuple(leader.requirements), tuple(leader.objectives), followers=followers)

    @property
    def objective(self) -> Objective:
        return self.objectives[0]

    @property
    def pessimists(self) -> tuple[Follower, ...]:
        return tuple(f for f in self.followers if f.player.is_pessimistic and f.slots and not self.is_hopeful)

    @property
    def uses_best(self) -> bool:
        leader = self.instance.model.leader
        return any(o.value.uses_best for o in leader.objectives) or any(r.truths.uses_best for r in self.requirements)

    def holding(self, plan: Plan) -> "Task":
        def still_open(slots: tuple[Slot, ...]) -> tuple[Slot, ...]:
            return tuple(slot for slot in slots if slot not in plan)

        followers = tuple(replace(follower, slots=still_open(follower.slots)) for follower in self.followers)
        return replace(self, slots=still_open(self.slots), fixed={**self.fixed, **plan}, followers=followers)

    def stage(self, costs: list[float]) -> "Task":
        """The next objective alone, with those before it held to these costs."""
        limits = (*self.limits, *zip(self.objectives, costs))
        return replace(self, objectives=self.objectives[len(costs) : len(costs) + 1], limits=limits)

    def any_plan(self) -> "Task":
        span = self.objective.span
        return replace(self, objectives=(Objective("minimize", Node(Op.CONSTANT, (), 0.0, NUMBER, span), span),))

    def answer(self, follower: Follower, plan: Plan) -> "Task":
        """What the follower faces once the leader has made the plan."""
        seen = {slot: value for slot, value in {**self.fixed, **plan}.items() if slot not in follower.slots}
        player = follower.player
        goals = tuple(player.requirements), tuple(player.objectives)
        return Task(self.instance, follower.slots, *goals, seen, follower.bindings)

    @staticmethod
    def best(instance: Instance, node: Node, bindings: Bindings, held: Plan) -> "Task":
        whole = Task.of(instance)
        own = tuple(r for r in whole.requirements if not r.truths.uses_best and not mentions_follower(r.truths))
        return Task(instance, whole.slots, own, (Objective("maximize", node.args[0], node.span),), held, bindings)

    def evaluator(self, plan: Plan, count: int = 1) -> Evaluator:
        return Evaluator(self.instance, {**self.fixed, **plan}, self.bindings, count)

    def costs(self, evaluate: Evaluator) -> Array:
        """A row of objectives, as costs, for each plan; all infinite for a plan that is infeasible."""
        alive = np.arange(evaluate.root.size)
        frame = evaluate.root
        for requirement in self.requirements:
            truths = evaluate.value(requirement.truths, frame)
            meets = np.flatnonzero(ragged.total(truths.items == 0, truths.ptr)[truths.group] == 0)
            alive, frame = alive[meets], frame.subset(meets)
        for objective, limit in self.limits:
            cost = objective.sign * evaluate.value(objective.value, frame)
            meets = np.flatnonzero((cost <= self.allowance(objective, limit)) & (cost < np.inf))
            alive, frame = alive[meets], frame.subset(meets)
        for follower, best in self.pinned:
            player = follower.player
            limits = tuple(zip(player.objectives, best))
            theirs = Task(self.instance, (), tuple(player.requirements), tuple(player.objectives), limits=limits)
            meets = theirs.costs(Evaluator(self.instance, evaluate.plan, follower.bindings, evaluate.root.size))
            kept = np.flatnonzero(meets[alive, 0] < np.inf)
            alive, frame = alive[kept], frame.subset(kept)
        costs = np.full((evaluate.root.size, len(self.objectives)), np.inf)
        for k, objective in enumerate(self.objectives):
            costs[alive, k] = objective.sign * evaluate.value(objective.value, frame)
        costs[~(costs < np.inf).all(axis=1)] = np.inf
        return costs

    def allowance(self, objective: Objective, cost: Array | float, share: float = 1.0) -> Array | float:
        """The greatest cost that still counts as a tie with this one."""
        relative, absolute = (1e-6, 1e-6) if is_continuous(objective.value) else (1e-9, 1e-13)
        size = np.abs(np.where(np.isfinite(cost), cost, 0.0))
        if (np.isfinite(cost) & (size < TINY)).any():
            absolute *= self.instance.units.of(objective.value)
        return cost + share * (relative * size + absolute)

    def cost(self, plan: Plan) -> float:
        if not all(slot.admits(value) for slot, value in plan.items()):
            return np.inf
        return float(self.costs(self.evaluator(plan))[0, 0])

    def broken(self, plan: Plan) -> list[Requirement]:
        evaluate = self.evaluator(plan)
        return [r for r in self.requirements if not evaluate(r.truths).spread().items.all()]


def mentions_follower(node: Node) -> bool:
    return any(decision.player.is_follower for decision in node.decisions)
