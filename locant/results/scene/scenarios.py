"""The alternatives that a plan is seen under: the copies of an `each` block, or a loop that changes the service."""

from dataclasses import dataclass, field

import numpy as np

from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Slot
from locant.evaluator.values import Bag, identity
from locant.lang.model import Each, NumberVar
from locant.lang.nodes import Node, Op, Variable, walk
from locant.results.names import captions
from locant.results.scene.demands import ClientSet, is_scenario
from locant.results.scene.mentions import ModelReader
from locant.results.scene.shapes import variable_of


@dataclass(eq=False)
class Scenario:
    """A model that has none is seen under one with no label."""

    label: str = ""
    caption: str = ""
    bindings: dict[Variable, Array] = field(default_factory=dict)
    slots: list[Slot] = field(default_factory=list)
    """Those that hold in it."""


def find_scenarios(instance: Instance, reading: ModelReader, demands: list[ClientSet]) -> list[Scenario]:
    indices = _copy_indices(reading.nodes)
    leading = {variable for demand in demands for variable in demand.scenario_variables}
    blocks = {block for variable, block in indices.items() if variable in leading}
    blocks |= {d.assignment.each for d in demands if d.assignment and d.assignment.each}
    blocks |= {slot.decision.each for slot in instance.slots if _is_recourse(slot) and slot.decision.each}
    leading |= {block.variable for block in blocks}
    following = {v for v in reading.domains if indices.get(v) in blocks or is_scenario(v)} - leading
    found: dict[tuple[str, float], Scenario] = {}
    for variable in [v for group in (leading, following) for v, over in reading.domains.items() if v in group]:
        over = reading.domains[variable]
        if over.free or isinstance(values := Evaluator(instance, {})(over).spread().items, Bag):
            continue
        named = zip(identity(values).tolist(), instance.labels(values), captions(instance, values))
        for at, (key, label, caption) in enumerate(named):
            if variable in leading:
                found.setdefault((values.dtype.kind, key), Scenario(label, caption))
            if scenario := found.get((values.dtype.kind, key)):
                scenario.bindings[variable] = values[at : at + 1]
    per_client = {
        block for d in demands for v, block in _copy_indices([d.rule.facilities]).items() if v is d.rule.client
    }
    shared = [slot for slot in instance.slots if slot.decision.each not in blocks | per_client]
    scenarios = list(found.values()) or [Scenario()]
    for scenario in scenarios:
        scenario.slots += shared
    for slot in instance.slots:
        if (block := slot.decision.each) is not None and block in blocks:
            value = slot.bindings[block.variable]
            found[value.dtype.kind, identity(value).item()].slots.append(slot)
    return scenarios


def _is_recourse(slot: Slot) -> bool:
    return not isinstance(slot.decision, NumberVar) and any(map(is_scenario, slot.bindings))


def _copy_indices(roots: list[Node]) -> dict[Variable, Each]:
    """The variables that pick a copy of a decision, as `f` in `drones[f]`."""
    copies = [node for node in walk(roots) if node.op in (Op.FACILITIES, Op.VALUE) and node.data.each]
    return {variable: node.data.each for node in copies if (variable := variable_of(node.args[0]))}


def at_each(evaluate: Evaluator, node: Node, variable: Variable, members: Array) -> "Array | Bag":
    """The node's value with the variable at each of the members."""
    rows = np.arange(len(members))
    value: Array | Bag = evaluate.value(node, evaluate.root.extended(np.zeros_like(rows), variable, members, rows))
    return value
