"""Clients that must be covered or served, but that no site reaches."""

import math

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.slots import Slot
from locant.evaluator.spatial import once_each
from locant.evaluator.task import Task
from locant.evaluator.values import Bag, numbers_of
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.model import Assignment, ChosenSet, Requirement
from locant.lang.nodes import Node, Op, walk
from locant.solve.infeasible.trace import Trace, all_open
from locant.solve.infeasible.wording import amount, note, some

_DIGITS = 4


def out_of_reach(task: Task) -> list[Diagnostic]:
    found = [_uncovered(task, requirement) for requirement in task.requirements if requirement.implied_by is None]
    found += [_unserved(task, slot) for slot in task.slots if isinstance(slot.decision, Assignment)]
    return [diagnostic for diagnostic in found if diagnostic is not None]


def _grows_with_sites(task: Task, facilities: Node) -> bool:
    """Whether opening every site makes this set as large as it can be."""
    if facilities.op is Op.UNION:
        return all(_grows_with_sites(task, side) for side in facilities.args)
    is_chosen = facilities.op is Op.FACILITIES and isinstance(facilities.data, ChosenSet)
    known = {slot.decision for slot in (*task.slots, *task.fixed)}
    return not facilities.decisions or (is_chosen and facilities.decisions <= known)


def _uncovered(task: Task, requirement: Requirement) -> Diagnostic | None:
    """For `covered(t, F)` and `dist(t, F) <= r`, in loops that no decision bears on."""
    truth = requirement.truths
    while truth.op in (Op.FOR, Op.WHEN) and not truth.args[0].decisions:
        truth = truth.args[1]
    if truth.op is not Op.LIST or [item.op for item in truth.args] != [Op.COMPARE]:
        return None
    truth = truth.args[0]
    measure, limit = truth.args[0], truth.args[1]
    if (measure.op, truth.data[0]) not in ((Op.COVERING, ">="), (Op.DIST, "<="), (Op.DIST, "<")):
        return None
    others = (limit, measure.args[0], *measure.args[2:])
    if any(node.decisions for node in others) or not _grows_with_sites(task, measure.args[1]):
        return None
    trace = Trace(task, all_open(task), [Op.COMPARE])
    trace(requirement.truths)
    step = next((step for step in trace.steps if step.node is truth and not step.result.all()), None)
    if step is None:
        return None
    frame = step.frame.subset(np.flatnonzero(step.result == 0))
    times = trace.value(limit, frame) if measure.op is Op.COVERING else np.ones(frame.size)
    clients, sites = trace.values(measure.args[:2], frame)
    return _explained(trace, clients, sites, np.ceil(times).clip(1, 2**31).astype(int), requirement.span, measure)


def _unserved(task: Task, slot: Slot) -> Diagnostic | None:
    who, where = slot.decision.axes
    if "optional" in slot.decision.flags or who.decisions or slot.bindings or not _grows_with_sites(task, where):
        return None
    trace = Trace(task, all_open(task), [])
    clients = trace(who).spread().items
    clients = clients[~np.isin(numbers_of(clients), slot.axes[0][slot.indices()[0]])]
    if not len(clients):
        return None
    sites = trace(where)[np.zeros(len(clients), dtype=np.int64)]
    return _explained(trace, clients, sites, np.ones(len(clients), dtype=int), slot.decision.span, where)


def _explained(trace: Trace, clients: Array, sites: Bag, times: Array, span: Span, measure: Node) -> Diagnostic:
    instance, reach = trace.instance, once_each(trace.geometry.reach(clients, sites))
    ascending = np.append(reach.distance[np.lexsort((reach.distance, ragged.owners(reach.ptr)))], np.inf)
    needed = ascending[np.where(times <= ragged.lengths(reach.ptr), reach.ptr[:-1] + times - 1, -1)]
    order = np.argsort(-needed, kind="stable")
    names = list(dict.fromkeys(instance.labels(clients[order])))
    subject = "no site covers" if (times == 1).all() else "too few sites cover"
    message = f"{subject} {some(names)} of {instance.data.owner(int(numbers_of(clients)[order[0]])).name}"
    if needed.max() == np.inf:
        return note(
            message, span, f"no radius would do for `{names[0]}`: add a site that it can reach, or leave it out"
        )
    metrics, choice = instance.roles.own_metrics(sites.items)
    unit = (metrics[choice[0]] or instance.metric).unit(instance.space)
    message += f": the smallest radius that would work is {_rounded_up(needed.max())}{f' {unit}' if unit else ''}"
    chosen = (node.data for node in walk([measure]) if node.op is Op.FACILITIES and "radius" in node.data.options)
    radii = (
        [] if measure.op is Op.DIST or len(measure.args) > 2 else [(d.span, "the radius is set here") for d in chosen]
    )
    return note(message, span, f"`{names[0]}` is the farthest; widen the radius, or add a site near it", radii)


def _rounded_up(radius: float) -> str:
    step = 10.0 ** min(0, math.floor(math.log10(radius or 1.0)) + 1 - _DIGITS)
    return amount(math.ceil(radius / step * (1 - 1e-12)) * step)
