"""Lowers distance, coverage and capture."""

from functools import partial

import numpy as np

from locant.compiler.lowering.aggregates import are_distinct
from locant.compiler.lowering.core import Lowering, lowers, presence
from locant.compiler.lowering.lists import any_by_key, with_roles
from locant.compiler.lowering.numbers import Number, quantity, simplest
from locant.compiler.lowering.placed import are_within, distances, open_pairs
from locant.compiler.lowering.pooled import closest, covering_count, pooled_parts
from locant.compiler.lowering.scalars import AGAINST_KNOWN, compare, truth, widened
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.curve import Curve, first_holding, interleaved
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.logic import both, fingerprints
from locant.compiler.terms.quantity import Quantity
from locant.data import ragged
from locant.data.metrics import PAIRS
from locant.data.ragged import Array
from locant.data.sizes import require_memory
from locant.evaluator.frame import Frame
from locant.evaluator.geometry import Reach
from locant.evaluator.lists import member_keys, refuse_huge
from locant.evaluator.spatial import once_each, radius_of, tolerance_of
from locant.evaluator.values import TAG_SHIFT, Bag, numbers_of
from locant.lang.diagnostics import NotSupported
from locant.lang.nodes import EXACT, PLACED, Node, Op
from locant.runtime.thresholds import threshold

MOST_LISTED = 100_000_000
PAIRS_AT_ONCE = 30_000_000
"""Of which a radius leaves few."""
_BYTES_TO_RANK, _BYTES_TO_COVER, _BYTES_TO_CHAIN, _BYTES_TO_INTERLEAVE = 56, 38, 16, 60
"""For each pair that is listed."""


def _batches(bag: Bag) -> list[Array]:
    count = int(bag.sizes.sum()) // threshold(PAIRS_AT_ONCE, 20) + 1
    return np.array_split(np.arange(len(bag)), min(len(bag), count))


def _settled_reach(
    lower: Lowering, clients: Array, bag: Bag, within: Array | None, own_radii: bool, measure: bool
) -> tuple[Reach, Bag]:
    """Among the pairs in which neither end is an open placed facility."""
    bag, rows = bag.keeping(~lower.are_open(bag.items)), np.flatnonzero(~lower.are_open(clients))
    limit, bytes_each = None if within is None else within[rows], _BYTES_TO_RANK if measure else _BYTES_TO_COVER
    reach = lower.geometry.reach(clients[rows], bag[rows], limit, own_radii, measure, bytes_each)
    sizes = np.zeros(len(clients), dtype=np.int64)
    sizes[rows] = ragged.lengths(reach.ptr)
    return reach._replace(ptr=ragged.pointers(sizes)), bag


def _nearest(lower: Lowering, node: Node, clients: Array, bag: Bag, own_radii: bool) -> Curve:
    if not own_radii:
        refuse_huge(bag.sizes.sum(), node)
    return _nearest_within(lower, clients, bag, None, own_radii)


def _nearest_within(lower: Lowering, clients: Array, bag: Bag, horizon: Array | None, own_radii: bool) -> Curve:
    (ptr, at, distance), bag = _settled_reach(lower, clients, bag, horizon, own_radii, measure=True)
    # A member with several roles at once comes back once for each.
    is_distinct = are_distinct(bag) and len(lower.instance.roles.separated(bag)[1]) == len(bag.items)
    if horizon is None:
        horizon = np.full(len(clients), np.inf)
    else:
        distance = np.minimum(distance, np.repeat(horizon, ragged.lengths(ptr)))
    return first_holding(lower.graph, ptr, presence(bag)[at], distance, distance, horizon, is_distinct)


def _up_to_horizons(lower: Lowering, clients: Array, bag: Bag, horizon: Array) -> Curve:
    parts, listed = [], 0
    for rows in _batches(bag):
        parts.append(_nearest_within(lower, clients[rows], bag[rows], horizon[rows], own_radii=False))
        if (listed := listed + len(parts[-1].level)) > MOST_LISTED:
            message = f"not supported: more than {MOST_LISTED:,} pairs of a client and a site that may serve it"
            raise NotSupported(message, lower.graph.span, "merge nearby clients, or use fewer candidate sites")
        require_memory(listed, _BYTES_TO_CHAIN, PAIRS)
    return Curve.chain(parts)


@lowers(Op.DIST)
def _dist(lower: Lowering, node: Node, frame: Frame) -> Number:
    clients = lower.value(node.args[0], frame)
    if node.data is not None:
        bag = with_roles(lower, node.args[1], frame)
        return simplest(_up_to_horizons(lower, clients, bag, node.data[numbers_of(clients)]))
    if (parts := pooled_parts(lower, node.args[1], frame, clients)) is not None:
        cap: Number = np.full(len(clients), np.inf)
        if parts.rest is not None:
            cap = simplest(_nearest(lower, node, clients, with_roles(lower, parts.rest, frame), own_radii=False))
        is_plain = parts.rest is None or not lower.is_open(parts.rest)
        if is_plain and isinstance(cap, np.ndarray) and (pooled := closest(lower, parts, clients, cap)) is not None:
            return Quantity.of(pooled)
    bag = with_roles(lower, node.args[1], frame)
    settled = simplest(_nearest(lower, node, clients, bag, own_radii=False))
    if not lower.has_open(clients, bag.items):
        return settled
    pairs = open_pairs(lower, clients, bag)
    apart = Quantity.of(distances(lower, pairs))
    placed = -greatest(lower.graph, ragged.grouped(pairs.row, len(clients)), -apart, pairs.present)
    return (
        simplest(placed)
        if isinstance(settled, np.ndarray) and (settled == np.inf).all()
        else lower.algebra(node).apply("min", placed, settled)
    )


def covering(
    lower: Lowering, clients: Array, bag: Bag, within: Array | None, own_radii: bool
) -> tuple[Array, Array, Array]:
    """For each client, the members that may cover it, once each, and whether they do."""
    reach, settled = _settled_reach(lower, clients, bag, within, own_radii, measure=False)
    reach = once_each(reach)
    members, literals = numbers_of(settled.items)[reach.at], presence(settled)[reach.at]
    has_open = lower.has_open(clients, bag.items)
    if not has_open and len(ragged.distinct(member_keys(bag))[0]) == len(bag.items):
        return reach.ptr, members, literals
    row = ragged.owners(reach.ptr)
    if has_open:
        pairs = open_pairs(lower, clients, bag)
        radius = lower.instance.roles.radii(pairs.member) if own_radii else np.full(len(pairs.row), np.inf)
        near = are_within(lower, pairs, radius if within is None else np.minimum(radius, within[pairs.row]))
        row, members = np.append(row, pairs.row), np.append(members, numbers_of(pairs.member))
        literals = np.append(literals, both(lower.graph, pairs.present, near))
    first, literals = any_by_key(lower, (row << TAG_SHIFT) | members, literals)
    return ragged.grouped(row[first], len(clients)), members[first], literals


def _how_many_cover(lower: Lowering, node: Node, frame: Frame, within: Array | None, own_radii: bool) -> Number:
    clients, total = lower.value(node.args[0], frame), Affine.constant(np.zeros(frame.size))
    facilities: Node | None = node.args[1]
    if (parts := pooled_parts(lower, node.args[1], frame, clients)) is not None:
        limit = np.full(frame.size, np.inf) if within is None else within
        total, facilities = covering_count(lower, parts, clients, limit, own_radii), parts.rest
    if facilities is not None:
        ptr, _, literals = covering(lower, clients, with_roles(lower, facilities, frame), within, own_radii)
        total += Affine.of_literals(literals).summed(ptr)
    return simplest(Quantity.of(total))


@lowers(Op.COVERING)
def _covering(lower: Lowering, node: Node, frame: Frame) -> Number:
    within = radius_of(lower, node, frame)
    if isinstance(within, Curve | Quantity):
        raise lower.graph.refusal("a radius that depends on a decision", "compare `dist(…)` with it instead")
    return _how_many_cover(lower, node, frame, within, own_radii=within is None)


def _any_nearer(lower: Lowering, node: Node, frame: Frame, limit: Array, is_strict: bool, own_radii: bool) -> Array:
    if is_strict:
        limit = np.where(limit > 0, limit * (1 - 2 * PLACED.relative), -1.0)
    count = _how_many_cover(lower, node, frame, limit, own_radii)
    return lower.literals(compare(lower, count, ">=", np.ones(frame.size), EXACT))


def _distance_against(lower: Lowering, node: Node, relation: str, limit: Array, frame: Frame) -> Number | None:
    """Where a facility is placed, a limit on distance is coverage, which has routes of its own."""
    if not lower.has_open_places(node) or not np.isfinite(limit).all():
        return None
    nearer = _any_nearer(lower, node, frame, limit, is_strict=relation in ("<", ">="), own_radii=False)
    return truth(nearer if relation[0] == "<" else lit.negated(nearer))


def _covering_against(lower: Lowering, node: Node, relation: str, limit: Array, frame: Frame) -> Number | None:
    """Of very many clients, most share their sites with others, and only one of each kind needs a list."""
    is_small = frame.size * lower.instance.data.size <= threshold(PAIRS_AT_ONCE, 20)
    if is_small or lower.has_open_places(node) or any(map(lower.is_open, node.args[2:])):
        return None
    clients, bag = lower.value(node.args[0], frame), with_roles(lower, node.args[1], frame)
    if bag.sizes.sum() <= threshold(PAIRS_AT_ONCE, 20) or lower.has_open(clients, bag.items):
        return None
    within, kinds = radius_of(lower, node, frame), []
    for rows in _batches(bag):
        radius = None if within is None else within[rows]
        ptr, _, literals = covering(lower, clients[rows], bag[rows], radius, own_radii=within is None)
        kinds.append(fingerprints(ptr, literals))
    kind = np.unique(np.concatenate(kinds), return_inverse=True)[1]
    first, number = ragged.distinct(kind * frame.size + np.unique(limit, return_inverse=True)[1])
    rows = np.sort(first)
    count = lower.value(node, frame.subset(rows))
    return compare(lower, count, relation, limit[rows], EXACT)[np.searchsorted(rows, first)[number]]


AGAINST_KNOWN[Op.DIST] = _distance_against
AGAINST_KNOWN[Op.COVERING] = _covering_against


@lowers(Op.CAPTURED)
def _captured(lower: Lowering, node: Node, frame: Frame) -> Number:
    graph, clients = lower.graph, lower.value(node.args[0], frame)
    if lower.has_open_places(node) and (lower.is_open(node.args[2]) or lower.has_open(clients)):
        raise graph.refusal("capture between a placed facility and another decision", "`choose` among candidate points")
    theirs = _nearest(lower, node, clients, with_roles(lower, node.args[2], frame), own_radii=True)
    keys = partial(widened, tolerance=tolerance_of(node))

    def on_a_tie(wins: bool) -> Number:
        if lower.has_open_places(node):
            return truth(_any_nearer(lower, node, frame, theirs.fallback, is_strict=not wins, own_radii=True))
        ours = _nearest(lower, node, clients, with_roles(lower, node.args[1], frame), own_radii=True)
        require_memory(len(ours.level) + len(theirs.level), _BYTES_TO_INTERLEAVE, PAIRS)
        if not wins:
            return interleaved(graph, theirs, ours, keys, (0.0, 1.0))
        # A client that neither side covers is no tie.
        return interleaved(graph, ours, theirs, lambda far: np.minimum(keys(far), np.finfo(float).max), (1.0, 0.0))

    if node.data in (0.0, 1.0):
        return simplest(on_a_tie(node.data == 1.0))
    win, lose = (quantity(graph, on_a_tie(wins)).finite for wins in (True, False))
    return simplest(Quantity.of(win * node.data + lose * (1 - node.data)))
