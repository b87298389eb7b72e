"""A task on its way to the normal form, with the way back."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from locant.compiler.normal.rewriting import Rewriter, Rule
from locant.data.metrics import Metric
from locant.data.ragged import Array
from locant.evaluator.equivalents import Equivalents
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.lang.maker import Maker
from locant.lang.model import Decision, Objective, Requirement
from locant.lang.nodes import Node, Op, walk

Step = Callable[[Plan], Plan]


@dataclass(frozen=True)
class Form:
    task: Task
    rewriter: Rewriter
    steps_back: tuple[Step, ...] = ()
    """The latest first."""

    @staticmethod
    def of(task: Task) -> "Form":
        return Form(task, Rewriter(Maker(task.instance.model), task.instance.units.originals))

    @property
    def make(self) -> Maker:
        return self.rewriter.make

    @property
    def goals(self) -> list[Objective]:
        """Its objectives, and the earlier ones that are held to a cost."""
        return [*self.task.objectives, *(objective for objective, _ in self.task.limits)]

    @property
    def roots(self) -> list[Node]:
        return [*(requirement.truths for requirement in self.task.requirements), *(goal.value for goal in self.goals)]

    def slots_of_kind(self, kind: type[Decision]) -> list[Slot]:
        """Those that stand alone: with no copies, and named in no other decision's declaration."""
        named = {d for slot in self.task.instance.slots for node in slot.decision.nodes for d in node.decisions}
        return [
            slot
            for slot in self.task.slots
            if isinstance(slot.decision, kind) and slot.size and not slot.decision.each and slot.decision not in named
        ]

    def readings(self, decision: Decision, roots: Iterable[Node]) -> list[Node]:
        return [node for node in walk(roots) if node.op is Op.VALUE and node.data is decision]

    def restored(self, plan: Plan) -> Plan:
        for step in self.steps_back:
            plan = step(plan)
        return plan

    def requiring(self, requirements: Iterable[Requirement]) -> "Form":
        return replace(self, task=replace(self.task, requirements=tuple(requirements)))

    def rewritten(self, rule: Rule) -> "Form":
        """This very form if the rule changes nothing."""
        task, roots = self.task, {root: rule(root) for root in self.roots}
        if all(new is old for old, new in roots.items()):
            return self

        def aim(goal: Objective) -> Objective:
            return replace(goal, value=self.rewriter.standing_for(roots[goal.value], goal.value))

        task = replace(
            task,
            requirements=tuple(replace(r, truths=roots[r.truths]) for r in task.requirements),
            objectives=tuple(map(aim, task.objectives)),
            limits=tuple((aim(goal), cost) for goal, cost in task.limits),
        )
        return replace(self, task=task)._on_an_instance(task.instance.slots_of)

    def without(self, slot: Slot, value: Callable[[Plan], Array]) -> "Form":
        """`value` gives its value from the rest of a plan."""
        return self._exchanged(slot, None, lambda plan: {**plan, slot: value(plan)}, {})

    def exchanging(self, old: Slot, new: Slot, cells: Array, scale: Array | float = 1.0) -> "Form":
        """`cells` gives each old cell's place among the new ones, and `scale` its multiple of the value there."""
        value = (self.task.start or {}).get(old)
        start = {} if value is None else {new: (value / scale)[cells.argsort()]}
        return self._exchanged(old, new, partial(_moved, old, new, cells, scale), start)

    def _exchanged(self, old: Slot, new: Slot | None, step: Step, start: Plan) -> "Form":
        task, added = self.task, [] if new is None else [new]
        slots_of = {
            decision: slots for decision, slots in task.instance.slots_of.items() if decision is not old.decision
        }
        task = replace(
            task,
            slots=(*(slot for slot in task.slots if slot is not old), *added),
            start=task.start and {**{slot: value for slot, value in task.start.items() if slot is not old}, **start},
        )
        form = replace(self, task=task, steps_back=(step, *self.steps_back))
        return form._on_an_instance(slots_of | {slot.decision: [slot] for slot in added})

    def measured_by(self, metric: Metric) -> "Form":
        return self._on_an_instance(self.task.instance.slots_of, metric)

    def _on_an_instance(self, slots_of: Mapping[Decision, list[Slot]], metric: Metric | None = None) -> "Form":
        """Some routes read the instance's model, which must then say what the task does."""
        task = self.task
        twin: Instance = copy.copy(task.instance)
        leader = replace(twin.model.leader, objectives=self.goals, requirements=list(task.requirements))
        twin.model = replace(twin.model, leader=leader, decisions=list(slots_of), reports=[])
        twin.slots_of, twin.metric = dict(slots_of), metric or twin.metric
        twin.equivalent = Equivalents(twin, self.make)
        return replace(self, task=replace(task, instance=twin))


def _moved(old: Slot, new: Slot, cells: Array, scale: Array | float, plan: Plan) -> Plan:
    return {**{slot: value for slot, value in plan.items() if slot is not new}, old: scale * plan[new][cells]}
