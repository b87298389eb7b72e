"""Gives open decisions their atoms, and lowers their names and `best`."""

from collections.abc import Iterable, Iterator

import numpy as np

from locant.compiler.lowering.assignments import declare_assignment
from locant.compiler.lowering.core import Lowering, is_known, lowers
from locant.compiler.lowering.numbers import Number, simplest
from locant.compiler.lowering.requirements import Demand, require
from locant.compiler.program import Axis
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Count, Free
from locant.compiler.terms.placed import Positions
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.decided import cells_at, copies, in_row_order
from locant.evaluator.frame import Frame
from locant.evaluator.slots import Slot
from locant.evaluator.task import Task
from locant.evaluator.values import Bag
from locant.lang.model import Assignment, ChosenSet, PlacedSet, Requirement
from locant.lang.nodes import PLAN, Node, Op, walk


def declare(lower: Lowering, slot: Slot, owner: object = None) -> None:
    graph, decision = lower.graph, slot.decision
    graph.span = decision.span
    if isinstance(slot.decision, PlacedSet):
        _place(lower, slot, owner)
        return
    cells = None if slot.size == np.prod(slot.shape) else slot.cells
    axes = tuple(Axis(name, lower.instance.labels(keys)) for name, keys in zip(slot.axis_names, slot.axes))
    free = Free(slot.lower, slot.upper, axes, cells, owner, is_decision=True)
    is_whole = not decision.is_continuous
    lower.cells[slot] = term = graph.add(free, slot.name, slot.size, is_whole, is_whole)
    demand = Demand(graph, f"{slot.name}_count", decision.span, owner)
    if isinstance(slot.decision, ChosenSet):
        total = Affine.of_atoms(term.atoms).summed(np.array([0, term.size]))
        demand.rows(total - slot.most, is_equality=slot.fewest == slot.most)
        if slot.fewest != slot.most:
            demand.rows(-total + slot.fewest)
        if slot.fewest <= slot.most:
            graph.counts.append(Count(term, slot.fewest, slot.most))
    elif isinstance(slot.decision, Assignment):
        declare_assignment(lower, slot, owner)


def _place(lower: Lowering, slot: Slot, owner: object) -> None:
    graph, space, region = lower.graph, lower.instance.space, slot.region
    if not slot.most:
        return
    if (offer := lower.offers.get(slot)) is not None:
        sizes, limits = np.array(offer.groups).T
        points = (Axis(f"{slot.name}_point", offer.labels),)
        free = Free(np.zeros(sizes.sum()), np.full(sizes.sum(), float(offer.copies)), points, None, owner, True)
        lower.cells[slot] = term = graph.add(free, slot.name, len(free.lower), is_integer=True)
        taken = Affine.of_atoms(term.atoms).summed(ragged.pointers(sizes))
        Demand(graph, f"{slot.name}_count", graph.span, owner).rows(taken - limits)
        return
    axes = Axis(f"{slot.name}_facility", lower.instance.labels(slot.axes[0])), Axis("axis", space.axis_names)
    ends = (region.low, region.high) if region else np.repeat([[-np.inf], [np.inf]], space.dimension, axis=1)
    low, high = (np.tile(end, slot.most) for end in ends)
    positions = Positions(low, high, axes, None, owner, True, slot, are_exchangeable(lower, slot))
    lower.positions[slot] = graph.add(positions, slot.name, len(low), is_whole=False)
    if slot.fewest < slot.most:
        free = Free(np.zeros(slot.most), np.ones(slot.most), axes[:1], owner=owner, is_decision=True)
        lower.cells[slot] = term = graph.add(free, f"{slot.name}_used", slot.most, is_integer=True)
        positions.used = lit.of_atoms(term.atoms)
        in_order = Affine.of_atoms(term.atoms[1:]) - Affine.of_atoms(term.atoms[:-1])
        Demand(graph, f"{slot.name}_in_order", graph.span, owner).rows(in_order)


def are_exchangeable(lower: Evaluator, slot: Slot) -> bool:
    nodes = list(walk(lower.instance.model.nodes()))
    by_position = [
        n.args[n.op is Op.ORDERED]
        for n in nodes
        if n.op is Op.ITEM or (n.op is Op.ORDERED and n.args[1].op is not Op.FOR)
    ]
    by_position += [
        n.args[1].args[0]
        for n in nodes
        if n.op is Op.ORDERED and n.args[1].op is Op.FOR and n.args[1].args[0].op is not Op.RANGE
    ]
    by_position += [axis for held in lower.plan for axis in held.decision.axes]
    is_uniform = len(np.unique(lower.instance.roles.radii(slot.members))) == 1
    return is_uniform and not any(slot.decision in node.decisions for node in by_position)


def _is_built_in(lower: Lowering, requirement: Requirement) -> bool:
    """Whether `declare` has said it already, for every copy."""
    decision = requirement.implied_by
    if decision is None or any(slot in lower.plan for slot in lower.instance.slots_of[decision]):
        return False
    inner = requirement.truths
    while inner.op in (Op.FOR, Op.WHEN, Op.LIST):
        inner = inner.args[-1]
    if isinstance(decision, Assignment):
        return inner.args[0].op in (Op.SUM, Op.SHARES)
    return inner.op is Op.INSIDE or (inner.op is Op.COMPARE and not inner.args[1].decisions)


def require_all(lower: Lowering, requirements: Iterable[Requirement], frame: Frame, owner: object = None) -> None:
    for requirement in requirements:
        if not _is_built_in(lower, requirement):
            span, decision = requirement.span, requirement.implied_by
            demand = Demand(lower.graph, f"{decision.name}_rule" if decision else f"line_{span.line}", span, owner)
            require(lower, demand, requirement.truths, frame, lit.always(1))


def _copies(lower: Lowering, node: Node, frame: Frame) -> Iterator[tuple[Slot, Array]]:
    copy = lower.value(node.args[0], frame) if node.data.each else None
    if not is_known(copy):
        raise lower.graph.refusal("an index that depends on a decision")
    return copies(lower.instance, node, copy, frame.size)


@lowers(Op.FACILITIES)
def _facilities(lower: Lowering, node: Node, frame: Frame) -> Bag:
    bags, parts = [], []
    for slot, rows in _copies(lower, node, frame):
        members, present = slot.members, None
        lower.tells_apart |= slot in lower.positions
        if slot in lower.offers:
            raise lower.graph.refusal("this use of candidate points")
        if slot in lower.cells:
            present = lit.of_atoms(lower.cells[slot].atoms)
        elif slot in lower.literals_of:
            members, present = (
                part[lower.literals_of[slot] != lit.FALSE] for part in (members, lower.literals_of[slot])
            )
        elif slot not in lower.open_slots:
            value = lower.plan[slot]
            members = members[: len(value)] if isinstance(slot.decision, PlacedSet) else members[value != 0]
        bags.append(Bag(np.array([0, len(members)]), members, np.zeros_like(rows), present))
        parts.append(rows)
    bag: Bag = lower.chain(bags)
    return bag[in_row_order(parts)]


def _shares(lower: Lowering, slot: Slot, cells: Array) -> Affine:
    if slot in lower.cells:
        return Affine.of_atoms(lower.cells[slot].first + cells)
    return Affine.constant(lower.plan[slot][cells].astype(np.float64))


@lowers(Op.VALUE)
def _value(lower: Lowering, node: Node, frame: Frame) -> Number:
    keys = lower.values(node.args[bool(node.data.each) :], frame)
    if not all(map(is_known, keys)):
        raise lower.graph.refusal("an index that depends on a decision")
    result = Affine.constant(np.zeros(frame.size))
    for slot, rows in _copies(lower, node, frame):
        cell = cells_at(lower.instance, node, slot, [key[rows] for key in keys], len(rows))
        result += _shares(lower, slot, cell[cell >= 0]).placed(rows[cell >= 0], frame.size)
    return simplest(Quantity.of(result))


@lowers(Op.SHARES)
def _all_shares(lower: Lowering, node: Node, frame: Frame) -> Number:
    result = Affine.constant(np.zeros(frame.size))
    for slot, rows in _copies(lower, node, frame):
        total = _shares(lower, slot, np.arange(slot.size)).summed(np.array([0, slot.size]))
        result += total[np.zeros_like(rows)].placed(rows, frame.size)
    return simplest(Quantity.of(result))


@lowers(Op.BEST)
def _best(lower: Lowering, node: Node, frame: Frame) -> Number:
    """What another self of the leader reaches: exact where more is wanted, and a relaxation where less is."""
    values = []
    for row in range(frame.size):
        one = frame.subset(np.array([row]))
        bindings = {variable: one.value(variable) for variable in node.free if variable is not PLAN}
        task = Task.best(lower.instance, node, bindings, {})
        if any(isinstance(slot.decision, PlacedSet) for slot in task.slots):
            raise lower.graph.refusal("`best` against a follower, where the leader places facilities")
        rival = lower.beside({}, task.slots)
        for slot in task.slots:
            declare(rival, slot, rival)
        require_all(rival, task.requirements, rival.root, rival)
        values.append(rival.quantity(node.args[0], rival.frame(bindings)))
        rival.end = lower.graph.size
        lower.rivals.append(rival)
    return Quantity.chain(values)
