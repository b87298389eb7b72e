"""Recognises fair covering: facilities, an assignment to them, and an ordered average of the loads' utilities."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from locant.compiler.geometry.demands import Balls
from locant.compiler.lowering.placed import as_norm
from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import Mismatch, belongs
from locant.compiler.structure.rules import site_rows, site_rules
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.values import Bag, locate, numbers_of, tags_of
from locant.families.fair.objective import ObjectiveReader
from locant.families.fair.problem import Clusters, Fair
from locant.lang.model import Assignment, PlacedSet
from locant.lang.nodes import Node, Op, Variable

_Lists = Callable[[Callable[[], bool]], tuple[Array, Array, Array]]


@dataclass(frozen=True)
class _Sites:
    slot: Slot | None
    """None where the facilities stand already."""
    counts: range
    required: Array
    """Site numbers."""
    lists: _Lists
    """Each site's place on the assignment's axis or its coordinates, then pointers and the clients that it reaches."""


@dataclass(frozen=True)
class FairModel:
    assignment: Slot
    facilities: Slot | None
    may_open_none: bool
    problem: Callable[[Callable[[], bool]], tuple[Fair, Array]]
    """With where each site is. It may have to find candidate points, unless its argument says that time is up."""

    def plan(self, clusters: Clusters, where: Array) -> Plan:
        slot, assignment, at = self.facilities, self.assignment, where[clusters.site]
        plan = {assignment: np.zeros(assignment.size)}
        if slot is not None and isinstance(slot.decision, PlacedSet):
            plan[slot], at = at, np.arange(len(at))
        elif slot is not None:
            plan[slot] = np.isin(slot.axes[0], assignment.axes[1][at]).astype(np.float64)
        served = np.flatnonzero(clusters.owner >= 0)
        keys = [assignment.axes[0][served], assignment.axes[1][at[clusters.owner[served]]]]
        plan[assignment][assignment.find(keys, len(served))] = 1.0
        return plan


def find_fair(lowered: Lowered) -> FairModel:
    task = lowered.task
    assignment, slot = _decisions(lowered)
    sites = (
        _placed(lowered, assignment, slot)
        if slot and isinstance(slot.decision, PlacedSet)
        else _given(lowered, assignment, slot)
    )
    weights = cache(partial(_weights, lowered, assignment))
    loads: list[Array] = []
    undecided, utilities, averages = frozenset(own.decision for own in task.slots), set(), {}
    for count in filter(None, sites.counts):
        reader = ObjectiveReader(
            assignment.decision.axes[1],
            count,
            undecided,
            task.evaluator({own: _any_value(lowered, own, count) for own in task.slots}),
            lambda load, facility: loads.append(weights(load, facility)),
        )
        utility, averages[count] = reader.read(task.objective.value, -task.objective.sign)
        utilities.add(utility)
    if len(utilities) != 1 or any(not np.array_equal(loads[0], other) for other in loads):
        raise Mismatch("the objective does not have just one kind of load and one utility")

    def problem(is_expired: Callable[[], bool]) -> tuple[Fair, Array]:
        where, ptr, client = sites.lists(is_expired)
        required = np.isin(np.arange(len(where)), sites.required)
        rules = slot is not None and isinstance(slot.decision, PlacedSet), "optional" not in assignment.decision.flags
        return Fair(ptr, client, loads[0], utility, averages, required, *rules), where

    return FairModel(assignment, slot, 0 in sites.counts, problem)


def _decisions(lowered: Lowered) -> tuple[Slot, Slot | None]:
    slots = lowered.task.slots
    assignments, others = (
        [slot for slot in slots if (isinstance(slot.decision, Assignment)) == wanted] for wanted in (True, False)
    )
    if len(assignments) != 1 or len(others) > 1 or any(slot.decision.each for slot in slots):
        raise Mismatch("the model does not decide just one set of facilities and one assignment to them")
    assignment, slot = assignments[0], next(iter(others), None)
    clients, facilities = assignment.decision.axes
    if assignment.decision.flags - {"optional"}:
        raise Mismatch(f"`{assignment.name}` is split, or to the nearest facility")
    if slot is not None and (facilities.op is not Op.FACILITIES or facilities.data is not slot.decision):
        raise Mismatch(f"`{assignment.name}` is not an assignment to just `{slot.name}`")
    if clients.decisions or not assignment.size or tags_of(lowered.lowering(clients).items).any():
        raise Mismatch(f"the clients of `{assignment.name}` depend on a decision, or none can be served")
    return assignment, slot


def _any_value(lowered: Lowered, slot: Slot, count: int) -> Array:
    """Of a plan with so many facilities, which need not be legal."""
    if isinstance(slot.decision, PlacedSet):
        return np.zeros((count, lowered.task.instance.space.dimension))
    return (np.arange(slot.size) < count).astype(np.float64)


def _refuse_requirements(lowered: Lowered) -> None:
    task = lowered.task
    implied = [slot.decision for slot in task.slots]
    others = [r for r in task.requirements if r.implied_by not in implied and lowered.lowering.is_open(r.truths)]
    held = [r for r in task.requirements if not lowered.lowering.is_open(r.truths)]
    if others or task.limits or task.pinned or not all(lowered.lowering(r.truths).spread().items.all() for r in held):
        raise Mismatch("a requirement bears on the facilities or on the assignment")


def _given(lowered: Lowered, assignment: Slot, slot: Slot | None) -> _Sites:
    lower = lowered.lowering
    if slot is None:
        _refuse_requirements(lowered)
        members = lower(assignment.decision.axes[1]).spread().items
        if len(np.unique(numbers_of(members))) < len(members):
            raise Mismatch("a facility is listed twice")
        counts, required = range(len(members), len(members) + 1), np.arange(len(members))
    else:
        conditions = [c for c in lowered.graph.conditions if c.span is not assignment.decision.span]
        rules = site_rules(site_rows(lowered.graph, conditions, lower.cells[slot]), slot.size)
        if len(rules.rows) or (rules.required & ~rules.allowed).any():
            raise Mismatch(f"a requirement does more than count, require or bar members of `{slot.name}`")
        members, required = slot.members[rules.allowed], np.flatnonzero(rules.required[rules.allowed])
        counts = range(max(rules.fewest, len(required)), min(rules.most, len(members)) + 1)

    def lists(is_expired: Callable[[], bool]) -> tuple[Array, Array, Array]:
        clients = assignment.axes[0]
        bag = Bag(np.array([0, len(members)]), members, np.zeros(len(clients), dtype=np.int64))
        reach = lower.geometry.reach(clients, bag, own_radii=True, measure=False)
        site, client = np.divmod(np.unique(reach.at * len(clients) + ragged.owners(reach.ptr)), len(clients))
        return locate(assignment.axes[1], numbers_of(members)), ragged.grouped(site, len(members)), client

    return _Sites(slot, counts, required, lists)


def _placed(lowered: Lowered, assignment: Slot, slot: Slot) -> _Sites:
    """A facility can move to a candidate that lies in all its clients' balls, and several can share one."""
    from locant.compiler.templates.candidates import dominating_points, why_no_candidates

    _refuse_requirements(lowered)
    instance, clients = lowered.task.instance, assignment.axes[0]
    radii = np.unique(instance.roles.radii(slot.members))
    if len(radii) != 1:
        raise Mismatch(f"the members of `{slot.name}` differ in radius")
    limited = clients if radii[0] < np.inf else clients[:0]
    norm = as_norm(lowered.lowering, instance.roles.of_tag[slot.tag].metric)
    balls = Balls(norm, instance.space.coordinates(limited), np.full(len(limited), radii[0]))
    if (reason := why_no_candidates(balls, slot.region)) is not None:
        raise Mismatch(reason)

    def lists(is_expired: Callable[[], bool]) -> tuple[Array, Array, Array]:
        found = dominating_points(balls, slot.region, is_expired)
        if not len(limited):
            return found.positions, np.array([0, len(clients)]), np.arange(len(clients))
        return found.positions, found.ptr, found.ball

    return _Sites(slot, range(slot.fewest, slot.most + 1), np.zeros(0, dtype=np.int64), lists)


def _weights(lowered: Lowered, assignment: Slot, load: Node, facility: Variable) -> Array:
    """What each client adds to the load of whichever facility serves it."""
    lower, cells = lowered.lowering, lowered.lowering.cells[assignment]
    members = lower(assignment.decision.axes[1]).spread().items
    rows = np.arange(len(members))
    value = lower.quantity(load, lower.frame(lowered.task.bindings).extended(0 * rows, facility, members, rows))
    total, at = value.finite.merged(), locate(assignment.axes[1], numbers_of(members))
    unlike = Mismatch("a facility's load is not the sum of its clients' weights, the same anywhere and 0 or more")
    if not value.is_finite or total.const.any() or not belongs(total.atom, cells).all() or (total.coef < 0).any():
        raise unlike
    client, server = assignment.indices()
    cell, coef, weight = total.atom - cells.first, np.zeros(assignment.size), np.zeros(assignment.shape[0])
    coef[cell] = weight[client[cell]] = total.coef
    if (server[cell] != at[total.rows]).any() or (coef != weight[client])[np.isin(server, at)].any():
        raise unlike
    if not weight.any():
        raise Mismatch("no client has any weight")
    return weight
