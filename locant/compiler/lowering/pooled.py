"""Lowers a placed set as a whole, where the model does not tell its facilities apart.

Without candidates the result is only for recognising. With them, the set is a choice among the candidates.
"""

from dataclasses import dataclass

import numpy as np

from locant.compiler.lowering.core import Lowering
from locant.compiler.lowering.placed import as_norm
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.placed import Closest, Covers
from locant.data.metrics import GreatCircle, Metric
from locant.data.ragged import Array
from locant.evaluator.decided import copies
from locant.evaluator.frame import Frame
from locant.evaluator.slots import Slot
from locant.evaluator.values import numbers_of
from locant.lang.model import PlacedSet
from locant.lang.nodes import Node, Op, walk


@dataclass(frozen=True)
class Parts:
    """A union, as whole placed sets with the rows that mean each, and the rest."""

    placed: list[tuple[Slot, Array]]
    rest: Node | None


def _sides(node: Node) -> list[Node]:
    return list(dict.fromkeys(side for arg in node.args for side in _sides(arg))) if node.op is Op.UNION else [node]


def pooled_parts(lower: Lowering, node: Node, frame: Frame, clients: Array) -> Parts | None:
    if not lower.is_pooled or (numbers_of(clients) >= lower.instance.data.size).any():
        return None
    placed, rest = [], []
    for side in _sides(node):
        if (
            side.op is Op.FACILITIES
            and isinstance(side.data, PlacedSet)
            and not any(arg.decisions for arg in side.args)
        ):
            found = list(
                copies(lower.instance, side, lower.value(side.args[0], frame) if side.args else None, frame.size)
            )
            if all(slot in lower.open_slots for slot, _ in found):
                placed += found
                continue
        rest.append(side)
    slots = [slot for slot, _ in placed]
    is_tangled = any(d is slot.decision for side in rest for d in side.decisions for slot in slots)
    if not placed or is_tangled or len(set(slots)) < len(slots):
        return None
    union = Node(Op.UNION, tuple(rest), None, node.type, node.span) if rest else None
    return Parts([(slot, rows) for slot, rows in placed if slot.most], union)


def _norm(lower: Lowering, slot: Slot, clients: Array) -> Metric:
    roles = lower.instance.roles
    metrics, choice = roles.own_metrics(clients)
    if roles.of_tag[slot.tag].metric is None and (choice != choice[0]).any():
        raise lower.graph.refusal("clients with several metrics")
    metric = roles.of_tag[slot.tag].metric or metrics[choice[0]] or lower.instance.metric
    is_on_the_globe = isinstance(metric, GreatCircle) and lower.instance.space.is_geographic
    return metric if is_on_the_globe else as_norm(lower, metric)


def most_needed(lower: Lowering, slot: Slot) -> int:
    """Past this many, more facilities that cover a client make no difference."""
    nodes = [n for n in walk(lower.instance.model.nodes()) if n.op is Op.COMPARE and slot.decision in n.decisions]
    times = [n.args[1] for n in nodes if n.args[0].op is Op.COVERING]
    return int(min(slot.most, max([1.0, *(np.ceil(n.data) if n.op is Op.CONSTANT else np.inf for n in times)])))


def covering_count(lower: Lowering, parts: Parts, clients: Array, limit: Array, own_radii: bool) -> Affine:
    total = Affine.constant(np.zeros(len(clients)))
    for slot, rows in parts.placed:
        members, norm = numbers_of(clients[rows]), _norm(lower, slot, clients[rows])
        if slot in lower.offers:
            counts = lower.offers[slot].covering(lower.cells[slot].first, members, limit[rows], own_radii)
        else:
            anchor = lower.positions[slot].atoms[:1]
            term = Covers(slot, norm, members, anchor, limit[rows], own_radii, most_needed(lower, slot))
            counts = Affine.of_atoms(lower.graph.add(term, "covers", len(rows)).atoms)
        total += counts.placed(rows, len(clients))
    return total


def closest(lower: Lowering, parts: Parts, clients: Array, cap: Array) -> Affine | None:
    if len(parts.placed) != 1 or len(parts.placed[0][1]) != len(clients) or lower.offers:
        return None
    slot = parts.placed[0][0]
    if slot.fewest != slot.most:
        return None
    term = Closest(slot, _norm(lower, slot, clients), numbers_of(clients), lower.positions[slot].atoms[:1], cap)
    return Affine.of_atoms(lower.graph.add(term, "closest", len(clients), is_whole=False).atoms)
