"""Reads, in a loop's body, the distance between its variable and a member from outside, and a limit on that."""

from dataclasses import dataclass

from locant.lang.loops import names, only_item
from locant.lang.nodes import Node, Op, Variable

MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_DENIED = {">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Pair:
    other: Node
    """The member that the loop does not vary."""
    is_outward: bool
    """Measured from the loop's variable to that member."""


@dataclass(frozen=True)
class Nearness:
    """`distance <= radius`, however it is worded."""

    distance: Node
    radius: Node
    is_strict: bool
    is_denial: bool
    """`not distance > radius`, which also holds where the radius is undefined."""
    comparison: Node


def pair_in(distance: Node, variable: Variable) -> Pair | None:
    """For `dist(a, b)` or `T[a, b]`."""
    if distance.op is Op.DIST and distance.data is None and (end := only_item(distance.args[1])):
        ends = distance.args[0], end
    elif distance.op is Op.TABLE:
        ends = distance.args[0], distance.args[1]
    else:
        return None
    for is_outward, (other, own) in ((False, ends), (True, ends[::-1])):
        if names(own, variable) and variable not in other.free:
            return Pair(other, is_outward)
    return None


def nearness_in(condition: Node, variable: Variable) -> tuple[Nearness, Pair] | None:
    is_denial = condition.op is Op.NOT
    comparison = condition.args[0] if is_denial else condition
    if comparison.op is not Op.COMPARE:
        return None
    (left, right), given = comparison.args, comparison.data[0]
    for distance, relation, radius in ((left, given, right), (right, MIRRORED[given], left)):
        relation = _DENIED.get(relation, "") if is_denial else relation
        is_a_limit = relation in ("<", "<=") and not (radius.decisions or radius.uses_best)
        if is_a_limit and (pair := pair_in(distance, variable)):
            return Nearness(distance, radius, relation == "<", is_denial, comparison), pair
    return None
