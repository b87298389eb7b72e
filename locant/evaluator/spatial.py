"""The meaning of distance, coverage, capture, links and regions."""

from collections.abc import Callable

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.data.sizes import count_in_batch
from locant.evaluator.arithmetic import close
from locant.evaluator.core import Evaluator, meaning
from locant.evaluator.frame import Frame
from locant.evaluator.geometry import Reach
from locant.evaluator.lists import without_repeats
from locant.evaluator.shapes import region_of
from locant.evaluator.values import Bag, numbers_of
from locant.lang.model import PlacedSet
from locant.lang.nodes import EXACT, PLACED, Node, Op, Tolerance

_PAIRS_AT_ONCE = 4_000_000


def _by_client(bag: Bag, answer: Callable[[Array], Array]) -> Array:
    """Answers for a few clients at a time, so that all their pairs fit in memory."""
    count_in_batch(pairs := int(bag.sizes.sum()))
    return np.concatenate([answer(rows) for rows in np.array_split(np.arange(len(bag)), pairs // _PAIRS_AT_ONCE + 1)])


def _nearest(evaluate: Evaluator, clients: Array, bag: Bag, own_radii: bool) -> Array:
    def answer(rows: Array) -> Array:
        reach = evaluate.geometry.reach(clients[rows], bag[rows], own_radii=own_radii)
        return ragged.least(reach.distance, reach.ptr)

    return _by_client(bag, answer)


@meaning(Op.DIST)
def _dist(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    clients, bag = evaluate.values(node.args, frame)
    distance = _nearest(evaluate, clients, bag, own_radii=False)
    return distance if node.data is None else np.minimum(distance, node.data[numbers_of(clients)])


def once_each(reach: Reach) -> Reach:
    """Drops the repeats of a member that covers in several roles."""
    key = ragged.owners(reach.ptr) * (int(reach.at.max(initial=0)) + 1) + reach.at
    if (key[1:] > key[:-1]).all():
        return reach
    keep = np.zeros(len(key), dtype=bool)
    keep[ragged.distinct(key)[0]] = True
    return reach.keeping(keep)


def just_short_of(radius: Array, tolerance: Tolerance) -> Array:
    """The radius that covers, with its tolerance, what is strictly nearer than this one."""
    return np.where(radius == 0, -np.finfo(float).tiny, radius * (1 - 2 * tolerance.relative * np.sign(radius)))


def radius_of(evaluate: Evaluator, covering: Node, frame: Frame) -> Array | None:
    """None where each member has its own."""
    radius: Array | None = evaluate.value(covering.args[2], frame) if covering.args[2:] else None
    return just_short_of(radius, tolerance_of(covering)) if covering.data and radius is not None else radius


@meaning(Op.COVERING)
def _covering(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    (clients, bag), within = evaluate.values(node.args[:2], frame), radius_of(evaluate, node, frame)
    bag = without_repeats(bag, evaluate.instance.roles)

    def answer(rows: Array) -> Array:
        limit = None if within is None else within[rows]
        reach = evaluate.geometry.reach(clients[rows], bag[rows], limit, own_radii=within is None, measure=False)
        return ragged.lengths(once_each(reach).ptr).astype(np.float64)

    return _by_client(bag, answer)


def tolerance_of(node: Node) -> Tolerance:
    return PLACED if any(isinstance(decision, PlacedSet) for decision in node.decisions) else EXACT


@meaning(Op.CAPTURED)
def _captured(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    clients, *sides = evaluate.values(node.args, frame)
    ours, theirs = (_nearest(evaluate, clients, bag, own_radii=True) for bag in sides)
    return np.where(ours < np.inf, np.where(close(ours, theirs, tolerance_of(node)), node.data, ours < theirs), 0.0)


@meaning(Op.CONNECTED)
def _connected(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    bag, reach = evaluate.values(node.args, frame)
    bag = bag.spread()
    row = ragged.owners(bag.ptr)
    near = evaluate.geometry.reach(bag.items, bag[row], reach[row])
    a, b = ragged.owners(near.ptr), near.at
    label = np.arange(len(row))
    while (label[a] != label[b]).any():
        np.minimum.at(label, a, label[b])
        np.minimum.at(label, b, label[a])
        label = label[label]
    return (ragged.total(label == np.arange(len(row)), bag.ptr) <= 1).astype(np.float64)


@meaning(Op.INSIDE)
def _inside(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    result = np.empty(frame.size)
    for row in range(frame.size):
        one = frame.subset(np.array([row]))
        members = evaluate.value(node.args[0], one).spread().items
        coordinates = evaluate.geometry.space.coordinates(numbers_of(members))
        result[row] = region_of(evaluate, node.args[1], one).holds(coordinates).all()
    return result
