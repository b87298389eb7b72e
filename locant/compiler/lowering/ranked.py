"""Lowers `ordered`, `quantile` and `cvar`."""

from collections.abc import Iterator

import numpy as np

from locant.compiler.encodings.encoder import finite_high
from locant.compiler.lowering.aggregates import count_of
from locant.compiler.lowering.core import Lowering, is_known, lowers, presence
from locant.compiler.lowering.numbers import Algebra, Number, quantity, simplest
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.extreme import greatest
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.logic import both, either
from locant.compiler.terms.product import gated, is_whole
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.ranked import Quantile, Window
from locant.compiler.terms.threshold import at_most_zero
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
    if not isinstance(counts, np.ndarray):
        help = "fix the number of facilities, or loop over all sites with a weight for each: `x if s in F else 0`"
        raise lower.graph.refusal("`ordered` of a list whose length depends on the decisions", help)
    if not is_known(weights) or not np.isfinite(weights.items).all():
        raise lower.graph.refusal("`ordered` with weights that are infinite or depend on the decisions")
    refuse_wrong_length(node, counts.astype(np.int64), weights.sizes)
    return simplest(
        Quantity.chain([_one_ordered(lower, xs, ws.items) for xs, ws in zip(_lists(values), _lists(weights))])
    )


def _one_ordered(lower: Lowering, bag: Bag, weights: Array) -> Quantity:
    graph, count, present = lower.graph, len(weights), presence(bag)
    items, whole = quantity(graph, bag.items), np.array([0, len(bag.items)])
    bands = [(a, b, sign * h) for sign in (1.0, -1.0) for a, b, h in _bands(np.maximum(sign * weights, 0.0))]
    parts, heights, windows = [Quantity.constant(np.zeros(1))], [0.0], []
    for start, end, height in bands:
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
