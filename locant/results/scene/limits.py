"""Capacities and links, read off the requirements that state them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.lists import loop_frame
from locant.evaluator.values import Bag, numbers_of
from locant.lang.model import Assignment
from locant.lang.nodes import PLAN, Node, Op, Variable, walk
from locant.results.scene.mentions import ModelReader
from locant.results.scene.nearest import between
from locant.results.scene.shapes import at_most, variable_of


class Capacity(NamedTuple):
    side: Node
    facility: Array
    load: Array
    limit: Array


def _required(
    evaluate: Evaluator, reading: ModelReader, is_wanted: Callable[[Node], object]
) -> Iterator[tuple[Node, Frame]]:
    """Each wanted condition that must hold, with the bindings for which it must."""
    bound = set(evaluate.root.items)

    def descend(node: Node, frame: Frame) -> Iterator[tuple[Node, Frame]]:
        if not frame.size or not any(map(is_wanted, walk([node]))):
            return
        if node.op is Op.FOR:
            over = None if node.data in bound else evaluate.value(node.args[0], frame)
            yield from descend(node.args[1], frame if over is None else loop_frame(node, frame, over)[0])
        elif node.op is Op.WHEN and not node.args[0].uses_best:
            yield from descend(node.args[1], frame.subset(np.flatnonzero(evaluate.truths(node.args[0], frame))))
        elif node.op in (Op.LIST, Op.AND):
            for part in node.args:
                yield from descend(part, frame)
        elif is_wanted(node) and not node.uses_best:
            yield node, frame

    for truths in reading.requirements:
        if truths.free <= bound | {PLAN}:
            yield from descend(truths, evaluate.root)


def _serving(load: Node) -> tuple[Variable, Node] | None:
    """In a sum over clients of what one facility serves: that facility, and the term that says what it serves."""
    if not (load.op in (Op.SUM, Op.COUNT) or (load.op is Op.APPLY and load.data in ("+", "*"))):
        return None
    for node in walk([load]):
        is_share = node.op is Op.VALUE and isinstance(node.data, Assignment)
        if is_share or node.op in (Op.COVERING, Op.CAPTURED):
            client, facility = map(variable_of, node.args[-2:] if is_share else node.args[:2])
            if client and client not in load.free and facility and facility in load.free:
                return facility, node
    return None


def _as_capacity(node: Node) -> tuple[Variable, Node, tuple[Node, Node]] | None:
    sides = at_most(node)
    serving = sides and not _serving(sides[1]) and _serving(sides[0])
    return (*serving, sides) if serving and sides else None


def capacities(evaluate: Evaluator, reading: ModelReader) -> Iterator[Capacity]:
    for node, frame in _required(evaluate, reading, _as_capacity):
        if stated := _as_capacity(node):
            facility, term, sides = stated
            side = reading.servers(term.data) if term.op is Op.VALUE else reading.domains[facility]
            yield Capacity(side, frame.value(facility), *evaluate.values(sides, frame))


def links(evaluate: Evaluator, reading: ModelReader) -> tuple[Array, Array]:
    """The pairs of facilities that must be within reach of each other, and how far apart they are."""

    def is_link(node: Node) -> bool:
        sides = at_most(node)
        if sides is None or sides[0].op is not Op.DIST or sides[1].decisions:
            return node.op is Op.CONNECTED
        one, other = sides[0].args
        return other.op is Op.LIST and len(other.args) == 1 and all(map(reading.is_decided, (one, *other.args)))

    found = [np.zeros((0, 2), dtype=np.int64)]
    for node, frame in _required(evaluate, reading, is_link):
        if sides := at_most(node):
            one, other = sides[0].args
            found.append(np.column_stack(evaluate.values((one, *other.args), frame)))
        else:
            bag = evaluate.value(node.args[0], frame).spread()
            found += [_spanning_tree(evaluate, members) for members in np.split(bag.items, bag.ptr[1:-1])]
    pairs = np.concatenate(found)
    low, high = np.sort(numbers_of(pairs), axis=1).T
    first = ragged.distinct(low * evaluate.instance.member_count + high)[0]
    pairs = pairs[first[low[first] != high[first]]]
    return pairs, between(evaluate.geometry, *pairs.T) if len(pairs) else np.zeros(0)


def _spanning_tree(evaluate: Evaluator, members: Array) -> Array:
    """The shortest one, whose longest link is also the least possible."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    count = len(members)
    if count < 2:
        return np.zeros((0, 2), dtype=np.int64)
    reach = evaluate.geometry.reach(members, Bag(np.array([0, count]), members, np.zeros(count, dtype=np.int64)))
    # Ranks keep the order of the lengths and, unlike a length of 0, always count as an edge.
    ranks = np.unique(reach.distance, return_inverse=True)[1] + 1.0
    ends = ragged.owners(reach.ptr).astype(np.int32), reach.at.astype(np.int32)
    return members[np.column_stack(minimum_spanning_tree(coo_array((ranks, ends), (count, count))).nonzero())]
