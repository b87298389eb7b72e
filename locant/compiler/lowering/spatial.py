"""Lowers distance, coverage and capture."""

from functools import partial

import numpy as np

from locant.compiler.lowering.aggregates import are_distinct
from locant.compiler.lowering.core import Lowering, lowers, presence
from locant.compiler.lowering.lists import any_by_key, with_roles
from locant.compiler.lowering.numbers import Number, quantity, simplest
from locant.compiler.lowering.scalars import widened
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve, first_holding, interleaved
from locant.compiler.terms.norm import Reaching
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.frame import Frame
from locant.evaluator.geometry import Reach
from locant.evaluator.lists import member_keys, refuse_huge
from locant.evaluator.spatial import once_each, tolerance_of
from locant.evaluator.values import TAG_SHIFT, Bag, numbers_of
from locant.lang.nodes import Node, Op


def _has_open_places(lower: Lowering, *members: Array) -> bool:
    placed = list(lower.slots_holding())
    return bool(placed) and any(np.isin(numbers_of(some), placed).any() for some in members)


def refuse_open_places(lower: Lowering, *members: Array) -> None:
    if _has_open_places(lower, *members):
        raise lower.draft.refusal("this use of a placed facility", "`choose` among candidate points instead")


def _nearest(lower: Lowering, node: Node, clients: Array, bag: Bag, own_radii: bool) -> Curve:
    refuse_open_places(lower, clients, bag.items)
    if not own_radii:
        refuse_huge(bag.sizes.sum(), node)
    ptr, at, distance = lower.geometry.reach(clients, bag, own_radii=own_radii)
    # A member with several roles at once comes back once for each.
    is_distinct = are_distinct(bag) and len(lower.instance.roles.separated(bag)[1]) == len(bag.items)
    nowhere = np.full(len(clients), np.inf)
    return first_holding(lower.draft, ptr, presence(bag)[at], distance, distance, nowhere, is_distinct)


@lowers(Op.DIST)
def _dist(lower: Lowering, node: Node, frame: Frame) -> Number:
    clients, bag = lower.value(node.args[0], frame), with_roles(lower, node.args[1], frame)
    if _has_open_places(lower, clients, bag.items) and (bag.sizes == 1).all() and not presence(bag).any():
        return _to_one_place(lower, clients, bag.spread().items)
    return simplest(_nearest(lower, node, clients, bag, own_radii=False))


def _to_one_place(lower: Lowering, clients: Array, targets: Array) -> Quantity:
    instance, holders = lower.instance, lower.slots_holding()
    ends = numbers_of(clients), numbers_of(targets)
    given, placed = np.minimum(*ends), np.maximum(*ends)
    metrics, choice = instance.roles.own_metrics(np.append(clients, targets))
    ours, theirs = np.split(choice, 2)
    choice = np.where(theirs > 0, theirs, ours)
    if (given >= instance.data.size).any() or not np.isin(placed, list(holders)).all():
        refuse_open_places(lower, placed)
    atoms = np.empty(len(given), dtype=np.int64)
    for number, kind in np.unique(np.column_stack([placed, choice]), axis=0).tolist():
        key = holders[number], metrics[kind] or instance.metric
        if key[0].most != 1:
            refuse_open_places(lower, placed)
        if key not in lower.reaching:
            lower.reaching[key] = lower.draft.add(Reaching(*key), "distance", instance.data.size, is_whole=False)
        rows = (placed == number) & (choice == kind)
        atoms[rows] = lower.reaching[key].first + given[rows]
    return Quantity.of(Affine.of_atoms(atoms))


def covering(lower: Lowering, reach: Reach, bag: Bag) -> tuple[Array, Array, Array]:
    """For each client, the members that may cover it, once each, and whether they do."""
    reach = once_each(reach)
    members, literals = numbers_of(bag.items)[reach.at], presence(bag)[reach.at]
    if len(ragged.distinct(member_keys(bag))[0]) == len(bag.items):
        return reach.ptr, members, literals
    row = ragged.owners(reach.ptr)
    first, literals = any_by_key(lower, (row << TAG_SHIFT) | members, literals)
    return ragged.grouped(row[first], len(reach.ptr) - 1), members[first], literals


@lowers(Op.COVERING)
def _covering(lower: Lowering, node: Node, frame: Frame) -> Number:
    clients, bag = lower.value(node.args[0], frame), with_roles(lower, node.args[1], frame)
    refuse_open_places(lower, clients, bag.items)
    within = lower.value(node.args[2], frame) if node.args[2:] else None
    if isinstance(within, Curve | Quantity):
        raise lower.draft.refusal("a radius that depends on a decision", "compare `dist(…)` with it instead")
    reach = lower.geometry.reach(clients, bag, within, own_radii=within is None, measure=False)
    ptr, _, literals = covering(lower, reach, bag)
    return simplest(Quantity.of(Affine.of_literals(literals).summed(ptr)))


@lowers(Op.CAPTURED)
def _captured(lower: Lowering, node: Node, frame: Frame) -> Number:
    draft, clients = lower.draft, lower.value(node.args[0], frame)
    ours, theirs = (_nearest(lower, node, clients, with_roles(lower, side, frame), True) for side in node.args[1:])
    keys = partial(widened, tolerance=tolerance_of(node))

    def on_a_tie(wins: bool) -> Curve:
        if not wins:
            return interleaved(draft, theirs, ours, keys, (0.0, 1.0))
        # A client that neither side covers is no tie.
        return interleaved(draft, ours, theirs, lambda far: np.minimum(keys(far), np.finfo(float).max), (1.0, 0.0))

    if node.data in (0.0, 1.0):
        return simplest(on_a_tie(node.data == 1.0))
    win, lose = (quantity(draft, on_a_tie(wins)).finite for wins in (True, False))
    return simplest(Quantity.of(win * node.data + lose * (1 - node.data)))
