"""Gives a checked model its data: settles the metric, and works out each decision's slots."""

import numpy as np

from locant.data import ragged
from locant.data.dataset import Dataset
from locant.data.metrics import PAIRS, GreatCircle, NetworkMetric
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.sizes import require_memory, within_memory
from locant.evaluator import aggregates, decided, scalars, spatial  # noqa: F401  (they register their meanings)
from locant.evaluator.core import Evaluator
from locant.evaluator.equivalents import Equivalents
from locant.evaluator.instance import Follower, Instance
from locant.evaluator.lists import refuse_huge
from locant.evaluator.roles import Role
from locant.evaluator.shapes import metric_of, region_of
from locant.evaluator.slots import Slot
from locant.evaluator.values import Bag, identity, locate, numbers_of
from locant.lang.diagnostics import Diagnostic, ModelError
from locant.lang.maker import Maker
from locant.lang.model import (
    Assignment,
    CheckedModel,
    ChosenSet,
    Decision,
    FacilitySet,
    NumberVar,
    PlacedSet,
    SetDeclaration,
)
from locant.lang.nodes import Node, Op

_MOST_PLACED = _MOST_COPIES = 100_000
_MOST_CELLS = 50_000_000
_BYTES_A_CELL, _BYTES_TO_ASSIGN = 24, 48


def bind(model: CheckedModel, data: Dataset) -> Instance:
    instance = Instance(model, data)
    constants = Evaluator(instance, {})
    if model.metric is not None:
        instance.metric = metric_of(constants, model.metric, constants.root)
    for block in model.blocks:
        values = constants(block.over).spread().items
        if isinstance(values, Bag):
            raise ModelError("an `each` block runs over members, numbers or texts, not over lists", block.over.span)
        instance.copy_values[block] = _distinct(values)
        if len(instance.copy_values[block]) > _MOST_COPIES:
            raise ModelError(f"an `each` block has at most {_MOST_COPIES:,} copies", block.over.span)
        instance.copy_keys[block] = identity(instance.copy_values[block])
    for decision in model.decisions:
        instance.slots_of[decision] = slots_for(instance, decision)
    for player in model.followers:
        own = [slots for decision, slots in instance.slots_of.items() if decision.player is player]
        for k, (name, bindings) in enumerate(instance.copies(player.name, player.each)):
            mine = tuple(slot for slots in own for slot in (slots[k : k + 1] if player.each else slots))
            instance.followers.append(Follower(name, player, bindings, mine))
    instance.warnings += _remarks_on_geography(instance)
    instance.equivalent = Equivalents(instance, Maker(model))
    return instance


def slots_for(instance: Instance, decision: Decision) -> list[Slot]:
    slots = [Slot(name, decision, bindings) for name, bindings in instance.copies(decision.name, decision.each)]
    with within_memory(decision.span):
        for slot in slots:
            _SHAPES[type(decision)](slot, Evaluator(instance, {}, slot.bindings))
    return slots


def _remarks_on_geography(instance: Instance) -> list[Diagnostic]:
    space, remarks = instance.space, list(instance.space.notices)
    spans = {instance.metric: None} | {metric: node.span for node, metric in instance.metrics.items()}
    if norm := next((metric for metric in spans if isinstance(metric, Norm)), None):
        remarks += space.doubts_of_a_norm(norm.name, spans[norm])
    straight = GreatCircle() if space.is_geographic else LpNorm(2.0, space.dimension)
    for metric in spans:
        if isinstance(metric, NetworkMetric):
            remarks += metric.snap(space, straight)
    return list(dict.fromkeys(remarks))


def _distinct(values: Array) -> Array:
    keys = identity(values)
    return values if (keys[1:] > keys[:-1]).all() else values[np.sort(np.unique(keys, return_index=True)[1])]


def _possible(node: Node, evaluate: Evaluator) -> Array:
    """Everything that the list can hold under some plan, perhaps with repeats."""
    if not node.decisions:
        items = evaluate(node).spread().items
        if isinstance(items, Bag):
            raise ModelError("indices are members, numbers or texts, not lists", node.span)
        return np.asarray(items)
    if node.op is Op.FACILITIES and not any(arg.decisions for arg in node.args):
        copy = evaluate(node.args[0]) if node.args else None
        return next(decided.copies(evaluate.instance, node, copy, 1))[0].members
    if node.op in (Op.UNION, Op.IF):
        return np.concatenate([_possible(side, evaluate) for side in node.args[node.op is Op.IF :]])
    if node.op is Op.DIFFERENCE:
        left, right = _possible(node.args[0], evaluate), node.args[1]
        return left if right.decisions else left[~np.isin(numbers_of(left), numbers_of(_possible(right, evaluate)))]
    if node.op is Op.FOR and _only_filters(node):
        return _possible(node.args[0], evaluate)
    return _all_of_its_origins(node, evaluate.instance)


def _only_filters(loop: Node) -> bool:
    body = loop.args[1]
    while body.op is Op.WHEN:
        body = body.args[1]
    return body.op is Op.LIST and len(body.args) == 1 and body.args[0].data is loop.data


def _all_of_its_origins(node: Node, instance: Instance) -> Array:
    origins = node.type.element.origins if node.type.element else frozenset()
    declared = [members for d, members in instance.data.sets.items() if isinstance(d, SetDeclaration) and d in origins]
    parts = [members.first + np.arange(len(members)) for members in declared]
    parts += [
        slot.members
        for slot in instance.slots
        if slot.decision in origins | node.decisions and isinstance(slot.decision, FacilitySet)
    ]
    members = np.concatenate([np.zeros(0, dtype=np.int64), *parts])
    own = np.concatenate([np.zeros(0, dtype=np.int64), *parts[: len(declared)]])
    return members[np.isin(numbers_of(members), own) | (numbers_of(members) >= instance.data.size)]


def _set_limits(slot: Slot, evaluate: Evaluator, candidates: int) -> None:
    slot.fewest, slot.most = 0, candidates
    if slot.decision.size is None or slot.decision.size[1].decisions:
        return
    relation, node, span = slot.decision.size
    count = evaluate.number(node)
    if relation == "<=" and count == np.inf:
        return
    if not 0 <= count < np.inf or abs(count - round(count)) > 1e-9 * count:
        help = "round it with `floor` or `ceil`" if 0 < count < np.inf else None
        raise ModelError(f"the size of `{slot.name}` must be a whole number from 0 up, not {count:g}", span, help)
    if relation != "<=":
        slot.fewest = round(count)
    if relation != ">=":
        slot.most = min(round(count), candidates)


def _for_each_member(slot: Slot, evaluate: Evaluator, node: Node) -> Array:
    """An option's value at each member of the first axis."""
    members, variable = slot.axes[0], slot.decision.member
    assert variable is not None
    frame = evaluate.root.extended(np.zeros(len(members), dtype=np.int64), variable, members, np.arange(len(members)))
    return np.asarray(evaluate.value(node, frame))


def _set_role(slot: Slot, evaluate: Evaluator) -> None:
    instance, options = evaluate.instance, slot.decision.options
    radius: float | Array = np.inf
    if (node := options.get("radius")) is not None:
        given = _for_each_member(slot, evaluate, node) if slot.decision.member in node.free else evaluate(node)
        if isinstance(given, Bag):
            given = given.spread().items
            if len(given) != slot.most:
                raise ModelError(
                    f"{len(given)} radii for the {slot.most} facilities of `{slot.name}`", slot.decision.span
                )
        if len(wrong := np.flatnonzero(~(given >= 0))):
            where = f", at {instance.data.describe(slot.axes[0][wrong[0]])}" if len(given) > 1 else ""
            message = f"the radius of `{slot.name}` must be 0 or more, not {given[wrong[0]]:g}{where}"
            raise ModelError(message, slot.decision.span)
        if len(given) and (given == given[0]).all():
            radius = float(given[0])
        else:
            radius = np.zeros(instance.member_count)
            radius[slot.axes[0]] = given
    metric = metric_of(evaluate, options["distance"], evaluate.root) if "distance" in options else None
    slot.tag = instance.roles.tag(Role(radius, metric))


def _choose(slot: Slot, evaluate: Evaluator) -> None:
    sites = _possible(among := slot.decision.axes[0], evaluate)
    if among.op is not Op.SET:
        sites = _distinct(numbers_of(sites))
    slot.axes, slot.cells = (sites,), np.arange(len(sites))
    slot.lower, slot.upper = np.zeros(len(sites)), np.ones(len(sites))
    _set_limits(slot, evaluate, len(sites))
    _set_role(slot, evaluate)


def _place(slot: Slot, evaluate: Evaluator) -> None:
    instance, decision = evaluate.instance, slot.decision
    if not instance.space.dimension:
        raise ModelError(f"`{slot.name}` has no space to be placed in: no points have coordinates", decision.span)
    _set_limits(slot, evaluate, _MOST_PLACED + 1)
    if slot.most > _MOST_PLACED:
        raise ModelError(f"`place` takes at most {_MOST_PLACED:,} facilities", decision.span)
    slot.axes = (instance.member_count + np.arange(slot.most),)
    instance.member_count += slot.most
    _set_role(slot, evaluate)
    metric = instance.roles.of_tag[slot.tag].metric or instance.metric
    if not metric.reaches_everywhere:
        help = "use `choose`, or give the facility a norm: `with distance = euclidean`"
        raise ModelError(
            f"`{slot.name}` may stand anywhere, but `{metric.name}` has no distances to it", decision.span, help
        )
    if "region" in decision.options:
        slot.region = region_of(evaluate, decision.options["region"], evaluate.root)


def _assign(slot: Slot, evaluate: Evaluator) -> None:
    clients, facilities = (_possible(side, evaluate) for side in slot.decision.axes)
    clients = _distinct(clients)
    slot.axes = (numbers_of(clients), _distinct(numbers_of(facilities)))
    width = len(slot.axes[1])
    if max(axis.max(initial=0) for axis in slot.axes) >= evaluate.instance.data.size:
        refuse_huge(len(clients) * width, slot.decision.axes[0])
        require_memory(len(clients) * width, _BYTES_A_CELL, PAIRS)
        slot.cells = np.arange(len(clients) * width)
    else:
        bag = Bag(np.array([0, len(facilities)]), facilities, np.zeros(len(clients), dtype=np.int64))
        reach = evaluate.geometry.reach(clients, bag, own_radii=True, measure=False, bytes_each=_BYTES_TO_ASSIGN)
        cells = ragged.owners(reach.ptr) * width + locate(slot.axes[1], numbers_of(facilities))[reach.at]
        slot.cells = cells[ragged.distinct(cells)[0]]
    slot.lower, slot.upper = np.zeros(slot.size), np.ones(slot.size)


def _var(slot: Slot, evaluate: Evaluator) -> None:
    decision = slot.decision
    slot.axes = tuple(_distinct(identity(_possible(axis, evaluate))) for axis in decision.axes)
    if (cells := np.prod(slot.shape, dtype=np.float64)) > _MOST_CELLS:
        raise ModelError(f"`{slot.name}` has {cells:.3g} values, past the limit of {_MOST_CELLS:,}", decision.span)
    require_memory(cells, _BYTES_A_CELL, f"values of `{slot.name}`", help="fewer indices make the model smaller")
    slot.cells = np.arange(np.prod(slot.shape, dtype=np.int64))

    def limit(name: str, default: float) -> Array:
        if (node := decision.options.get(name)) is None:
            return np.full(slot.size, default)
        if decision.member in node.free:
            return _for_each_member(slot, evaluate, node)[slot.indices()[0]]
        return np.full(slot.size, evaluate.number(node))

    slot.lower, slot.upper = limit("min", -np.inf), limit("max", np.inf)
    if len(wrong := np.flatnonzero(~(slot.lower <= slot.upper) | np.isposinf(slot.lower) | np.isneginf(slot.upper))):
        low, high = slot.lower[wrong[0]], slot.upper[wrong[0]]
        raise ModelError(f"no value of `{slot.name}` lies between {low:g} and {high:g}", decision.span)
    if not decision.is_continuous:
        slot.lower, slot.upper = np.ceil(slot.lower - 1e-9) + 0.0, np.floor(slot.upper + 1e-9)


_SHAPES = {ChosenSet: _choose, PlacedSet: _place, Assignment: _assign, NumberVar: _var}
