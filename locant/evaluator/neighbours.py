"""A loop that is filtered by `dist(a, s) <= r` makes only the passes that a neighbour query finds.

The query reaches a little farther than r, and the filter is still evaluated, so it alone decides ties.
"""

from contextlib import suppress

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.nearness import Pair, nearness_in
from locant.evaluator.values import Bag
from locant.lang.diagnostics import DataError
from locant.lang.loops import filters
from locant.lang.nodes import Node, Op
from locant.runtime.thresholds import threshold

_PASSES_WORTH_A_QUERY = 50_000
_MARGIN = 1e-6


def near_passes(evaluate: Evaluator, loop: Node, frame: Frame, over: Bag) -> tuple[Array, Array] | None:
    """Each row's pointers and positions among the bag's items. None where all passes are to be made."""
    if loop.args[1].op is not Op.WHEN or over.lists != 1 or frame.size < 2:
        return None
    if frame.size * len(over.items) <= threshold(_PASSES_WORTH_A_QUERY, 0):
        return None
    for condition in filters(loop)[0]:
        if (found := nearness_in(condition, loop.data)) and found[0].distance.op is Op.DIST and not condition.decisions:
            # An earlier condition may be all that keeps a member without a position from being measured.
            with suppress(DataError):
                return _passes(evaluate, loop, frame, over, found[0].radius, found[1])
    return None


def _passes(
    evaluate: Evaluator, loop: Node, frame: Frame, over: Bag, radius: Node, pair: Pair
) -> tuple[Array, Array] | None:
    count, is_the_items = len(over.items), loop.data in radius.free
    if pair.other.op is not Op.VARIABLE or not _is_plain(radius) or (is_the_items and len(radius.free) > 1):
        return None
    items = Frame.single({}).extended(np.zeros(count, dtype=np.int64), loop.data, over.items, np.arange(count))
    limit = evaluate.value(radius, items if is_the_items else frame)
    if not np.isfinite(limit).all():
        return None
    others = evaluate.value(pair.other, frame)
    clients, sites = (over.items, others) if pair.is_outward else (others, over.items)
    limit = limit if is_the_items == pair.is_outward else np.full(len(clients), limit.max())
    shared = Bag(np.array([0, len(sites)]), sites, np.zeros(len(clients), dtype=np.int64))
    reach = evaluate.geometry.reach(clients, shared, limit + _MARGIN * np.abs(limit))
    keys = ragged.owners(reach.ptr), reach.at
    key = keys[pair.is_outward] * count + keys[not pair.is_outward]
    row, at = np.divmod(key if (key[1:] > key[:-1]).all() else np.unique(key), count)
    return ragged.grouped(row, frame.size), at


def _is_plain(number: Node) -> bool:
    return not number.free or (number.op in (Op.VARIABLE, Op.COLUMN, Op.APPLY) and all(map(_is_plain, number.args)))
