"""Traces coordinates, distance, coverage, capture and regions."""

import numpy as np

from locant.compiler.tape.tracer import Tracer, traces
from locant.data.metrics import GreatCircle
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.sizes import check_size
from locant.evaluator.core import MEANINGS
from locant.evaluator.frame import Frame
from locant.evaluator.lists import member_keys
from locant.evaluator.scalars import placed_axis
from locant.evaluator.shapes import region_of
from locant.evaluator.spatial import tolerance_of
from locant.evaluator.values import Bag, locate, numbers_of
from locant.lang.nodes import EXACT, PLACED, Node, Op, Tolerance

_CHORD = LpNorm(2.0, 3)

_BYTES_A_PAIR = 200
_MOST_PAIRS = 2_000_000
_NO_TOLERANCE = Tolerance(0.0)


def _coordinates(tracer: Tracer, numbers: Array) -> Array:
    """A row for each dimension."""
    layout, found = tracer.layout, tracer.geometry.space.coordinates(numbers).astype(complex)
    at = locate(layout.members, numbers)
    found[:, at >= 0] = tracer.variables[at[at >= 0] * layout.dimension + np.arange(layout.dimension)[:, None]]
    return found


@traces(Op.COLUMN)
def _column(tracer: Tracer, node: Node, frame: Frame) -> Array:
    numbers, found = (
        numbers_of(tracer.value(node.args[0], frame)),
        MEANINGS[node.op](tracer, node, frame).astype(complex),
    )
    if (is_open := np.isin(numbers, tracer.layout.members)).any():
        found[is_open] = _coordinates(tracer, numbers[is_open])[placed_axis(tracer, node)]
    return np.asarray(found)


def _on_the_sphere(tracer: Tracer, numbers: Array) -> list[Array]:
    apply, (members, number) = tracer.record.apply, np.unique(numbers, return_inverse=True)
    lon, lat = (apply("*", angle, np.full(len(members), np.pi / 180)) for angle in _coordinates(tracer, members))
    is_open, parts = np.isin(members, tracer.layout.members), np.zeros((3, len(members)), dtype=complex)
    for some in (is_open, ~is_open):
        level = [apply("*", apply("cos", lat[some]), apply(wave, lon[some])) for wave in ("cos", "sin")]
        parts[:, some] = [*level, apply("sin", lat[some])]
    return list(parts[:, number])


def _pairs(tracer: Tracer, node: Node, clients: Array, bag: Bag, own_radii: bool) -> tuple[Bag, Array, Array]:
    """Each client's list of distances, and for each pair the member's radius and the tolerance on it."""
    roles, record, space = tracer.instance.roles, tracer.record, tracer.geometry.space
    if len(roles.separated(bag)[1]) > len(bag.items) or bag.sizes.sum() > _MOST_PAIRS:
        raise tracer.refusal(node)
    check_size(bag.sizes.sum(), _BYTES_A_PAIR, "pairs with a placed facility")
    bag = bag.spread()
    ours = np.repeat(clients, bag.sizes)
    metrics, theirs = roles.own_metrics(bag.items)
    choice, a, b = np.where(theirs > 0, theirs, roles.own_metrics(ours)[1]), numbers_of(ours), numbers_of(bag.items)
    is_open, found = np.isin(a, tracer.layout.members) | np.isin(b, tracer.layout.members), np.zeros(len(a), complex)
    a, b = np.where(is_open, np.minimum(a, b), a), np.where(is_open, np.maximum(a, b), b)
    is_placed = np.maximum(a, b) >= space.data.size
    for kind in np.unique(choice).tolist():
        metric = metrics[kind] or tracer.instance.metric
        is_on_a_sphere = isinstance(metric, GreatCircle) and space.is_geographic
        if is_placed[choice == kind].any() and not (is_on_a_sphere or isinstance(metric, Norm)):
            raise tracer.refusal(node)
        if len(at := np.flatnonzero((choice == kind) & ~is_open)):
            found[at] = metric.between(space, a[at], b[at])
        if len(at := np.flatnonzero((choice == kind) & is_open & (a != b))):
            ends = [(_on_the_sphere if is_on_a_sphere else _coordinates)(tracer, end[at]) for end in (a, b)]
            offsets = [record.apply("-", *both) for both in zip(*ends)]
            found[at] = record.step("length", *offsets, data=_CHORD if is_on_a_sphere else metric)
            found[at] = record.apply("arc", found[at]) if is_on_a_sphere else found[at]
            spans = zip(a[at].tolist(), b[at].tolist(), [metric] * len(at))
            record.distances.update(zip(record.registers(found[at]).tolist(), spans))
            if isinstance(metric, GreatCircle):
                found[at] = record.apply("*", found[at], np.full(len(at), metric.radius))
    radius = roles.radii(bag.items) if own_radii else np.full(len(a), np.inf)
    return Bag.of(bag.ptr, found, bag.present), radius, is_placed


def _within(tracer: Tracer, pairs: Bag, radius: Array, is_placed: Array) -> Array:
    """Whether each pair is present, and within the radius."""
    near = np.where(pairs.items.real < np.inf, 1.0 + 0j, 0.0)
    for tolerance, some in ((PLACED, is_placed), (EXACT, ~is_placed)):
        at = np.flatnonzero(some & (radius != np.inf))
        near[at] = tracer.record.compare(pairs.items[at], "<=", radius[at], tolerance)
    return near if pairs.present is None else tracer.record.apply("min", near, pairs.present)


def _nearest(tracer: Tracer, node: Node, clients: Array, bag: Bag, own_radii: bool) -> Array:
    pairs, *reach = _pairs(tracer, node, clients, bag, own_radii)
    reached = Bag.of(pairs.ptr, pairs.items, _within(tracer, pairs, *reach))
    return tracer.record.extreme("min", pairs.ptr, tracer.where_present(reached, np.inf))


@traces(Op.DIST)
def _dist(tracer: Tracer, node: Node, frame: Frame) -> Array:
    clients, bag = tracer.values(node.args, frame)
    found = _nearest(tracer, node, clients, bag, own_radii=False)
    return found if node.data is None else tracer.record.apply("min", found, node.data[numbers_of(clients)])


@traces(Op.COVERING)
def _covering(tracer: Tracer, node: Node, frame: Frame) -> Array:
    clients, bag, *within = tracer.values(node.args, frame)
    if len(np.unique(member_keys(bag))) < len(bag.items):
        raise tracer.refusal(node)
    pairs, radius, is_placed = _pairs(tracer, node, clients, bag, own_radii=not within)
    near = _within(tracer, pairs, np.repeat(within[0], pairs.sizes) if within else radius, is_placed)
    return tracer.record.total(pairs.ptr, near)


@traces(Op.CAPTURED)
def _captured(tracer: Tracer, node: Node, frame: Frame) -> Array:
    record, (clients, *sides) = tracer.record, tracer.values(node.args, frame)
    ours, theirs = (_nearest(tracer, node, clients, bag, own_radii=True) for bag in sides)
    wins, ties = (record.compare(ours, relation, theirs, tolerance_of(node)) for relation in ("<", "<="))
    shares = (
        record.apply("*", truth, np.full(frame.size, share))
        for truth, share in ((wins, 1 - node.data), (ties, node.data))
    )
    is_reached = record.compare(ours, "<", np.full(frame.size, np.inf), _NO_TOLERANCE)
    return record.apply("*", is_reached, record.apply("+", *shares))


@traces(Op.INSIDE)
def _inside(tracer: Tracer, node: Node, frame: Frame) -> Array:
    record, result = tracer.record, np.ones(frame.size, dtype=complex)
    for row in range(frame.size):
        one = frame.subset(np.array([row]))
        members, region = tracer.value(node.args[0], one).spread(), region_of(tracer, node.args[1], one)
        if members.present is not None:
            raise tracer.refusal(node)
        points, units = _coordinates(tracer, numbers_of(members.items)), np.eye(len(region.low))
        normals, widths = np.vstack([region.normals, units, -units]), region.high - region.low
        limits = np.tile(np.concatenate([region.limits, region.high, -region.low]), points.shape[1])
        terms = record.apply(
            "*", np.repeat(points.T, len(normals), axis=0).ravel(), np.tile(normals.ravel(), points.shape[1])
        )
        heights = record.total(len(units) * np.arange(len(limits) + 1), terms)
        slack = Tolerance(1e-12, 1e-6 * widths[np.isfinite(widths)].max(initial=0.0))
        sides = record.compare(heights, "<=", limits, slack)[limits < np.inf]
        if len(sides):
            result[row] = record.extreme("min", np.array([0, len(sides)]), sides)[0]
    return result
