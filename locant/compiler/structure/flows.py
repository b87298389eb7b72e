"""How much of a task is continuous, which decides whether it is best decomposed."""

from locant.evaluator.slots import Slot
from locant.evaluator.task import Task

MANY_FLOWS = 300
FLOWS_A_CHOICE = 8
_FEW_OTHERS = 20


def count_flows(task: Task) -> int:
    return sum(slot.size for slot in task.slots if slot.decision.is_continuous)


def is_mostly_flows(task: Task) -> bool:
    choices = sum(slot.size for slot in task.slots if not slot.decision.is_continuous)
    return count_flows(task) > max(MANY_FLOWS, FLOWS_A_CHOICE * choices)


def is_one_of_several_flows(task: Task, slot: Slot) -> bool:
    """Then it is a part of a network, and not the whole of an allocation."""
    return slot.decision.is_continuous and is_mostly_flows(task) and count_flows(task) - slot.size > _FEW_OTHERS
