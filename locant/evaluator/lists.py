"""The meaning of lists, loops and set algebra."""

from collections.abc import Callable
from typing import Any

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.data.sizes import FEW_VALUES, check_size
from locant.evaluator.core import Evaluator, meaning
from locant.evaluator.footprint import bytes_a_pass
from locant.evaluator.frame import Frame
from locant.evaluator.neighbours import near_passes
from locant.evaluator.roles import Roles
from locant.evaluator.values import TAG_SHIFT, Bag, chain, interleaving, joined, locate, nothing, numbers_of
from locant.lang.diagnostics import ModelError, did_you_mean
from locant.lang.nodes import Kind, Node, Op

MOST_BINDINGS = 250_000_000
_MOST_ITEMS = 10_000_000
"""In one list that is made by `..` or `+`."""


@meaning(Op.SET)
def _set(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    members = evaluate.instance.data.sets[node.data]
    return Bag.of(np.array([0, len(members)]), np.arange(members.first, members.first + len(members)))


@meaning(Op.LIST)
def _list(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    columns = evaluate.values(node.args, frame)
    items = chain(columns or [nothing(node.type.element)])
    ptr = np.arange(frame.size + 1) * len(columns)
    return Bag.of(ptr, items[interleaving(len(columns), frame.size)] if len(columns) > 1 else items)


@meaning(Op.RANGE)
def _range(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    first, last = evaluate.values(node.args, frame)
    ends = np.concatenate([first, last])
    if len(odd := ends[~np.isfinite(ends) | (ends != np.floor(ends))]):
        raise ModelError(f"a range runs between whole numbers, not to {odd[0]:g}", node.span, "round it with `floor`")
    with np.errstate(over="ignore"):
        sizes = np.maximum(last - first + 1, 0)
    _refuse_long(sizes, node)
    ptr = ragged.pointers(sizes.astype(np.int64))
    return Bag.of(ptr, np.repeat(first, ragged.lengths(ptr)) + ragged.ranks(ptr))


def refuse_huge(bindings: float, node: Node) -> None:
    if bindings > MOST_BINDINGS:
        raise ModelError(f"this runs over {bindings:.3g} values, past the limit of {MOST_BINDINGS:,}", node.span)


def _refuse_long(sizes: Array, node: Node) -> None:
    if (longest := sizes.max(initial=0)) > _MOST_ITEMS:
        raise ModelError(f"this list has {longest:.3g} values, past the limit of {_MOST_ITEMS:,}", node.span)
    refuse_huge(sizes.sum(), node)


def loop_frame(
    node: Node,
    frame: Frame,
    over: Bag,
    is_open: Callable[[Node], bool] | None = None,
    passes: tuple[Array, Array] | None = None,
) -> tuple[Frame, Array, Array]:
    """The frame of a loop's body, the pointers of each outer row's bindings, and their positions in the bag.

    Whoever goes on to evaluate the body says which of its parts are open, and the memory for them is checked.
    It may also give the only `passes` that are worth making, as such pointers and positions.
    """
    refuse_huge(bindings := over.sizes.sum() if passes is None else len(passes[1]), node)
    if is_open is not None and bindings > FEW_VALUES:
        varying = {node.data, *(variable for variable, items in frame.items.items() if len(items) > 1)}
        check_size(bindings, bytes_a_pass(node.args[1], varying, is_open), "passes of this loop")
    ptr, at = passes or over.positions()
    return frame.extended(ragged.owners(ptr), node.data, over.items, at), ptr, at


@meaning(Op.FOR)
def _for(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    over = evaluate.value(node.args[0], frame)
    inner, ptr, _ = loop_frame(node, frame, over, lambda _: False, near_passes(evaluate, node, frame, over))
    body = evaluate.value(node.args[1], inner)
    if body.lists < len(body):
        refuse_huge(body.sizes.sum(), node)
    return joined(body, ptr)


@meaning(Op.WHEN)
def _when(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    holds = evaluate.truths(node.args[0], frame)
    return joined(evaluate.value(node.args[1], frame.subset(np.flatnonzero(holds))), ragged.pointers(holds))


def side_by_side(chained: Bag, parts: int, rows: int) -> Bag:
    """From `parts` chained columns of lists, each row's lists joined."""
    return joined(chained[interleaving(parts, rows)], np.arange(rows + 1) * parts)


@meaning(Op.CONCATENATE, Op.UNION)
def _plus(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    parts = evaluate.values(node.args, frame)
    _refuse_long(np.sum([part.sizes for part in parts], axis=0), node)
    both = side_by_side(chain(parts), len(node.args), frame.size)
    return both if node.op is Op.CONCATENATE else without_repeats(both, evaluate.instance.roles)


def member_keys(bag: Bag) -> Array:
    """Equal for the same member in the same list."""
    return (ragged.owners(bag.ptr) << TAG_SHIFT) | numbers_of(bag.items)


def without_repeats(bag: Bag, roles: Roles) -> Bag:
    first, same = ragged.distinct(member_keys(bag))
    if len(first) == len(bag.items):
        return bag
    items, keep = bag.items.copy(), np.zeros(len(bag.items), dtype=bool)
    items[first], keep[first] = roles.merged(bag.items, first, same), True
    return Bag(bag.ptr, items, bag.group).keeping(keep)


def find_members(bag: Bag, rows: Array, members: Array) -> Array:
    """Where each member stands among the items of its row's list, or -1."""
    return locate(member_keys(bag), (bag.group[rows] << TAG_SHIFT) | numbers_of(members))


@meaning(Op.DIFFERENCE)
def _difference(evaluate: Evaluator, node: Node, frame: Frame) -> Bag:
    left, right = evaluate.values(node.args, frame)
    refuse_huge(left.sizes.sum(), node)
    kept = without_repeats(left.spread(), evaluate.instance.roles)
    return kept.keeping(find_members(right, ragged.owners(kept.ptr), kept.items) < 0)


@meaning(Op.CONTAINS)
def _contains(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    bag, member = evaluate.values(node.args, frame)
    return (find_members(bag, np.arange(frame.size), member) >= 0).astype(np.float64)


def item_positions(node: Node, bag: Bag, position: Array) -> Array:
    sizes = bag.sizes
    if len(wrong := np.flatnonzero((position < 1) | (position > sizes) | (position != np.floor(position)))):
        message = f"there is no item {position[wrong[0]]:g} in a list of {sizes[wrong[0]]}"
        raise ModelError(message, node.span, "items are numbered from 1")
    at: Array = bag.ptr[bag.group] + position.astype(np.int64) - 1
    return at


@meaning(Op.ITEM)
def _item(evaluate: Evaluator, node: Node, frame: Frame) -> Any:
    bag, position = evaluate.values(node.args, frame)
    return bag.items[item_positions(node, bag, position)]


@meaning(Op.BY_ID)
def _by_id(evaluate: Evaluator, node: Node, frame: Frame) -> Array:
    data = evaluate.instance.data
    bag, wanted = evaluate.values(node.args, frame)
    numbers = numbers_of(bag.items)
    ids = np.zeros(len(numbers))
    for members, which in data.split(numbers):
        ids[which] = data.column(members, "id", Kind.TEXT, node.span)[numbers[which] - members.first]
    word = np.unique(np.concatenate([ids, wanted]), return_inverse=True)[1]
    at = locate((ragged.owners(bag.ptr) << TAG_SHIFT) | word[: len(ids)], (bag.group << TAG_SHIFT) | word[len(ids) :])
    if (at < 0).any():
        name = data.words.text(wanted[at < 0][0])
        help = did_you_mean(name, data.ids(numbers[numbers < data.size][:20_000]))
        raise ModelError(f"no member here has the id `{name}`", node.span, help)
    found: Array = bag.items[at]
    return found
