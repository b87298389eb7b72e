"""Lowers `ordered`, `quantile` and `cvar`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locant.compiler.encodings.encoder import finite_high
from locant.compiler.lowering.aggregates import count_of
from locant.compiler.lowering.core import Lowering, is_known, lowers, presence
from locant.compiler.lowering.numbers import Algebra, Number, quantity, simplest
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.levels import as_curve
from locant.compiler.terms.logic import both, either
from locant.compiler.terms.product import gated, is_whole
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.ranked import Quantile, Window
from locant.compiler.terms.threshold import at_most_zero
from locant.data import ragged
from locant.data.ragged import Array
from locant.evaluator.aggregates import checked_level, refuse_wrong_length
from locant.evaluator.frame import Frame
from locant.evaluator.values import Bag
from locant.lang.nodes import EXACT, Node, Op


def _lists(bag: Bag) -> Iterator[Bag]:
    return (bag[np.array([row])].spread() for row in range(len(bag)))


def _bands(weights: Array) -> Iterator[tuple[int, int, float]]:
    """Runs of ranks with heights that add up to the weights, which are not negative."""
    rises: list[tuple[int, float]] = []
    for rank, step in enumerate(np.diff(weights, prepend=0.0, append=0.0).tolist()):
        if step > 0:
            rises.append((rank, step))
        while step < 0 and rises:
            start, height = rises.pop()
            if min(height, -step) > 1e-14 * weights.max():
                yield start, rank, min(height, -step)
            if height > -step:
                rises.append((start, height + step))
            step += height


def _finite_items(graph: TermGraph, items: Quantity) -> Affine:
    """With an infinite item at the far end of all the others, so that it takes its rank."""
    if items.is_finite:
        return items.finite.merged()
    high, low = finite_high(graph, items.finite).max(), -finite_high(graph, -items.finite).max()
    down = both(graph, items.down, lit.negated(items.up))
    rest = gated(graph, lit.negated(either(graph, items.up, items.down)), items.finite)
    return rest + Affine.of_literals(items.up) * high + Affine.of_literals(down) * low


def _with_flags(
    graph: TermGraph, finite: Affine, items: Quantity, present: Array, mass: Array, below: Array, above: Array
) -> Quantity:
    """A window is infinite once more mass is infinite than it leaves out. Undefined items sort last."""
    if items.is_finite:
        return Quantity.of(finite)

    def exceeds(flag: Array, left_out: Array) -> Array:
        held = (Affine.of_literals(both(graph, present, flag)) * mass).summed(np.array([0, len(mass)]))
        return lit.negated(at_most_zero(graph, held[np.zeros(len(left_out), dtype=np.int64)] - left_out, EXACT))

    down = exceeds(both(graph, items.down, lit.negated(items.up)), below)
    return Quantity(finite, exceeds(items.up, above), either(graph, down, exceeds(items.undefined(graph), above)))


@lowers(Op.ORDERED)
def _ordered(lower: Lowering, node: Node, frame: Frame) -> Number:
    values, weights = lower.values(node.args, frame)
    counts = count_of(lower, values)
    are_picked = isinstance(values.items, np.ndarray) and np.isfinite(values.items).all() and presence(values).any()
    if are_picked and isinstance(counts, Quantity) and _are_by_rank(lower, node.args[1], frame, weights, counts):
        ranked = _of_any_number(lower.graph, values.spread(), weights, counts.finite)
        if ranked is not None:
            return simplest(Quantity.of(ranked))
    if not isinstance(counts, np.ndarray):
        help = "fix the number of facilities, or loop over all sites with a weight for each: `x if s in F else 0`"
        raise lower.graph.refusal("`ordered` of a list whose length depends on the decisions", help)
    if not is_known(weights) or not np.isfinite(weights.items).all():
        raise lower.graph.refusal("`ordered` with weights that are infinite or depend on the decisions")
    refuse_wrong_length(node, counts.astype(np.int64), weights.sizes)
    if are_picked:
        return simplest(Quantity.of(_of_known_values(lower.graph, values.spread(), weights)))
    return simplest(
        Quantity.chain([_one_ordered(lower, xs, ws.items) for xs, ws in zip(_lists(values), _lists(weights))])
    )


def _signed_bands(weights: Array) -> list[tuple[int, int, float]]:
    return [(a, b, sign * h) for sign in (1.0, -1.0) for a, b, h in _bands(np.maximum(sign * weights, 0.0))]


def _of_known_values(graph: TermGraph, bag: Bag, weights: Bag) -> Affine:
    """The decisions only pick among the values, as with a client's distances to the open sites."""
    bag, kinds = bag.keeping(presence(bag) != lit.FALSE), np.split(weights.items, weights.ptr[1:-1])
    order = ragged.sort_order(bag.items, bag.ptr)
    level = bag.items[order].astype(float)
    curve = Curve(bag.ptr, presence(bag)[order], level, ragged.greatest(level, bag.ptr))
    bands = [_signed_bands(kind) for kind in kinds]
    ptr, at = ragged.select(ragged.pointers(np.array([len(some) for some in bands])), weights.group)
    start, end, height = np.array([band for some in bands for band in some]).reshape(-1, 3)[at].T
    count, owner = weights.sizes, ragged.owners(ptr)
    is_full = end - start == count[owner]
    whole = (Affine.of_literals(curve.literal) * level).summed(curve.ptr)[owner[is_full]]
    term = Bands(curve, count, owner[~is_full], *(part[~is_full].astype(np.int64) for part in (start, end - start)))
    atoms = graph.add(term, "band", len(term.owner), bool((level == np.round(level)).all())).atoms
    sums = whole.placed(np.flatnonzero(is_full), len(at)) + Affine.of_atoms(atoms).placed(
        np.flatnonzero(~is_full), len(at)
    )
    return (sums * height).summed(ptr)


def _are_by_rank(lower: Lowering, node: Node, frame: Frame, weights: Bag, counts: Quantity) -> bool:
    """Whether the weights are `[f(r) for r in 1..n]`, with n the number of values and f known."""
    if node.op is not Op.FOR or node.args[0].op is not Op.RANGE or node.args[1].op is not Op.LIST:
        return False
    first, last = lower.values(node.args[0].args, frame)
    if len(node.args[1].args) != 1 or not (is_known(first) and is_known(weights.items)):
        return False
    surplus = (quantity(lower.graph, last).finite - first + 1.0 - counts.finite).merged()
    is_whole_range = (first == np.round(first)).all()
    return bool(
        is_whole_range and not len(surplus.atom) and not surplus.const.any() and np.isfinite(weights.items).all()
    )


def _of_any_number(graph: TermGraph, bag: Bag, weights: Bag, counts: Affine) -> Affine | None:
    """Each rank that has no value gets the greatest, which is then taken off again."""
    ranks, greatest_value = weights.spread(), np.where(bag.sizes > 0, ragged.greatest(bag.items, bag.ptr), 0.0)
    row, absent = ragged.owners(ranks.ptr), lit.negated(presence(ranks))
    order = np.argsort(np.append(ragged.owners(bag.ptr), row), kind="stable")
    items, present = np.append(bag.items, greatest_value[row]), np.append(presence(bag), absent)
    padded = Bag.of(bag.ptr + ranks.ptr, items[order], present[order])
    first = np.zeros(len(counts), dtype=np.int64)
    is_shared = not len((apart := (counts - counts[first]).merged()).atom) and not apart.const.any()
    if (count := as_curve(graph, counts[first[:1]] if is_shared else counts)) is None:
        return None
    count = count[first] if is_shared else count
    tails = [np.append(np.cumsum(kind[::-1])[::-1], 0.0) for kind in np.split(weights.items, weights.ptr[1:-1])]
    tail, start = np.concatenate(tails), (weights.ptr[:-1] + np.arange(len(tails)))[weights.group]
    level = tail[count.spread(start) + count.level.astype(np.int64)] * count.spread(greatest_value)
    padding = replace(count, level=level, fallback=tail[start + count.fallback.astype(np.int64)] * greatest_value)
    return _of_known_values(graph, padded, weights) - quantity(graph, padding).finite


def _one_ordered(lower: Lowering, bag: Bag, weights: Array) -> Quantity:
    graph, count, present = lower.graph, len(weights), presence(bag)
    items, whole = quantity(graph, bag.items), np.array([0, len(bag.items)])
    parts, heights, windows = [Quantity.constant(np.zeros(1))], [0.0], []
    for start, end, height in _signed_bands(weights):
        if end - start == count:
            parts.append(
                Algebra(graph, is_continuous=False).times(Quantity.of_literals(present), items).summed(graph, whole)
            )
        elif end - start == 1 and items.is_finite and (start == 0 or end == count):
            parts.append(
                -greatest(graph, whole, -items, present) if start == 0 else greatest(graph, whole, items, present)
            )
            parts[-1] = Quantity.of(parts[-1].finite)
        else:
            windows.append((start, count - end, height))
            continue
        heights.append(height)
    if windows:
        below, above, window_heights = np.array(windows).T
        finite, mass = _finite_items(graph, items), np.ones(len(items))
        term = Window(finite, present, mass, count, below, above)
        atoms = graph.add(term, "ranked", len(windows), bool(is_whole(graph, finite).all())).atoms
        parts.append(_with_flags(graph, Affine.of_atoms(atoms), items, present, mass, below, above))
        heights += window_heights.tolist()
    scaled = Algebra(graph, is_continuous=False).times(Quantity.chain(parts), Quantity.constant(np.array(heights)))
    return scaled.summed(graph, np.array([0, len(heights)]))


@lowers(Op.QUANTILE, Op.CVAR)
def _risk(lower: Lowering, node: Node, frame: Frame) -> Number:
    outcomes, chances, levels = lower.values(node.args, frame)
    if not is_known(chances) or not chances.sizes.all():
        raise lower.graph.refusal(f"`{node.op.name.lower()}` over scenarios that the decisions select")
    rows = zip(_lists(outcomes), _lists(chances), checked_level(node, levels).tolist())
    return simplest(Quantity.chain([_one_risk(lower.graph, node.op, *row) for row in rows]))


def _one_risk(graph: TermGraph, op: Op, outcomes: Bag, chances: Bag, level: float) -> Quantity:
    possible = np.flatnonzero(chances.items > 0)
    if not len(possible):
        return Quantity.constant(np.full(1, np.inf if op is Op.QUANTILE else np.nan))
    items, mass = quantity(graph, outcomes.items)[possible], chances.items[possible] / chances.items.sum()
    present, finite = lit.always(len(mass)), _finite_items(graph, items)
    if op is Op.CVAR and level < 1 - 1e-9:
        below, above = np.array([level]), np.zeros(1)
        tail = graph.add(Window(finite, present, mass, 1.0, below, above), "tail", 1, is_whole=False)
        return _with_flags(graph, Affine.of_atoms(tail.atoms) * (1 / (1 - level)), items, present, mass, below, above)
    term = graph.add(Quantile(finite, present, mass, 1.0, level), "quantile", 1, bool(is_whole(graph, finite).all()))
    below = np.array([max(level, mass.min()) - 1e-7])
    return _with_flags(graph, Affine.of_atoms(term.atoms), items, present, mass, below, 1 - 1e-7 - below)
