"""Branch-and-bound over boxes of positions (Hansen, Peeters, Richard and Thisse 1985; Schöbel and Scholz 2010).

A box is dropped once some requirement surely fails in it. Otherwise the cost is at least its affine form, plus any
positive mix of the forms of the requirements, and that is least at a corner. A box may reach to infinity, so no
region is needed: such a side is halved by its angle, as seen from the data.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.lowering.decisions import are_exchangeable
from locant.compiler.tape.enclosures import Enclosure, allowance, enclose, swing, that_matter
from locant.compiler.tape.steps import Tape
from locant.data.ragged import Array
from locant.engines.anywhere.landscape import Landscape
from locant.engines.anywhere.serving import Serving
from locant.engines.incumbent import Incumbent
from locant.engines.tree import BestFirst
from locant.evaluator.slots import Plan
from locant.runtime.thresholds import threshold

_VALUES_IN_A_BATCH, _FEWEST_IN_A_BATCH, _MOST_IN_A_BATCH = 400_000, 2, 1024
_NARROW, _NARROWEST = 0.02, 1e-11
_LENIENCY = 0.9
_WORK_OF_A_STEP = 20_000


@dataclass(frozen=True)
class BoxBatch:
    """A node of the tree. Its boxes have a row each, and are bounded together."""

    space: "BoxSpace"
    low: Array
    high: Array
    matter: Array
    """The sides that are worth cutting."""
    bounds: Array
    bound: float


class BoxSpace:
    """The boxes of one landscape, which has a tape."""

    def __init__(self, land: Landscape, serving: Serving | None = None) -> None:
        """With `serving`, they hold only the coordinates."""
        assert land.tape is not None
        self.land, self.serving, self.tape, layout = land, serving, serving.tape if serving else land.tape, land.layout
        self.size = size = layout.coordinates if serving else layout.size
        self.whole = layout.low[None, :size], layout.high[None, :size]
        self.work_a_box = self.tape.work * (4 + size) + (serving.rows.size * 2**size * 3 if serving else 0)
        batch = np.clip(_VALUES_IN_A_BATCH // self.work_a_box, _FEWEST_IN_A_BATCH, _MOST_IN_A_BATCH)
        self.batch = threshold(int(batch), 8)
        self._center, self._scale, self._is_whole = land.center[:size], land.scale[:size], layout.is_whole[:size]
        self._is_endless = ~np.isfinite(layout.high - layout.low)[:size]
        held = land.task.evaluator({})
        self._in_order = [
            layout.variables[slot].reshape(count, -1)[:, np.ptp(land.points, axis=0).argmax()]
            for slot, count in layout.counts.items()
            if count > 1 and are_exchangeable(held, slot)
        ]

    def middles(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Where to cut each side, and its width in scales."""
        center, scale = self._center, self._scale
        with np.errstate(all="ignore"):
            angles = np.arctan((np.array([low, high]) - center) / scale)
            middle = np.where(self._is_endless, center + scale * np.tan(angles.mean(axis=0)), (low + high) / 2)
            widths = np.where(self._is_endless, angles[1] - angles[0], (high - low) / scale)
        middle = np.clip(np.where(self._is_whole, np.floor(middle), middle), low, high)
        return middle, np.where(self._is_whole & (low < high), np.maximum(widths, 0.1), widths)

    def halved(self, low: Array, high: Array, matter: Array) -> tuple[Array, Array, Array]:
        """A box that has no side to cut stays whole."""
        (middle, widths), is_whole = self.middles(low, high), self._is_whole
        rows = np.flatnonzero((widths * matter).max(axis=1) > 0)
        cut = rows, (widths * matter)[rows].argmax(axis=1)
        raised, lowered = low.copy(), high.copy()
        lowered[cut] = np.minimum(middle[cut], high[cut] - is_whole[cut[1]])
        raised[cut] = lowered[cut] + is_whole[cut[1]]
        low, high = np.vstack([low, raised[rows]]), np.vstack([lowered, high[rows]])
        # Facilities that are alike can be numbered along one axis.
        for own in self._in_order:
            low[:, own] = np.maximum.accumulate(low[:, own], axis=1)
            high[:, own[::-1]] = np.minimum.accumulate(high[:, own[::-1]], axis=1)
        is_kept = (low <= high).all(axis=1)
        return low[is_kept], high[is_kept], np.vstack([matter, matter[rows]])[is_kept]

    def examine(self, known: Enclosure, low: Array, high: Array, cutoff: float) -> tuple[Array, float, Plan]:
        """Each box's bound. Then the likely cost, and the plan, of the best point tried in those below the cutoff."""
        layout = self.land.layout
        with np.errstate(all="ignore"):
            bounds, slope = _constrained_bounds(self.tape, known, known.at(self.tape.cost))
            if self.serving:
                served, estimates = self.serving.bounds(known)
                bounds = np.where(bounds < np.inf, np.fmax(served, -np.inf), np.inf)
        if not len(order := np.argsort(bounds)[: np.count_nonzero(bounds < cutoff)]):
            return bounds, math.inf, {}
        low, high, slope = low[order], high[order], slope[order]
        middle, widths = self.middles(low, high)
        if self.serving:
            # A wide box's corners say little of its middle.
            estimates = np.where(widths.max(axis=1, initial=0.0) < _NARROW, np.fmin(estimates[order], np.inf), np.inf)
            plan = layout.plan(np.append(middle[estimates.argmin()], np.zeros(layout.size - self.size)))
            return bounds, estimates.min(), {slot: plan[slot] for slot in layout.counts}
        corner = np.where(slope > 0, low, np.where(slope < 0, high, middle))
        points = np.vstack([middle, np.where(np.isfinite(corner), corner, middle)[: len(order) // 4 + 1]])
        breach, cost = self.land.scores(points, _LENIENCY)
        at = np.lexsort((cost, breach))[0]
        return bounds, math.inf if breach[at] else cost[at], layout.plan(points[at])


def _constrained_bounds(tape: Tape, known: Enclosure, cost: Enclosure) -> tuple[Array, Array]:
    bound, slope = np.fmax(cost.low, -np.inf), cost.slope
    is_out = (known.high[tape.truths] == 0).any(axis=0)
    if tape.sides.size and (boxes := np.flatnonzero(~is_out)).size:
        lesser, greater = (Enclosure(*(part[side[:, None], boxes] for part in known)) for side in tape.sides)
        least = lesser.below - greater.above - allowance(lesser, greater, *tape.tolerances[..., None])
        slope = slope.copy()
        mixed, slope[boxes] = _mixed(cost.below[boxes], slope[boxes], least, lesser.slope - greater.slope)
        bound[boxes] = np.fmax(bound[boxes], mixed)
    return np.where(is_out, np.inf, bound), slope


def _mixed(const: Array, slope: Array, least: Array, rises: Array) -> tuple[Array, Array]:
    """A bound on const + slope · u where each least + rises · u <= 0, by ascent on one multiplier after another."""
    boxes, reach = np.arange(len(const)), swing(rises)
    is_useful = np.isfinite(least) & (reach > 0) & (least + reach > 0)
    least, rises = np.where(is_useful, least, 0.0), np.where(is_useful[..., None], rises, 0.0)
    multipliers, count = np.zeros(least.shape), min(len(least), slope.shape[1] + 1)
    nearest = np.argsort(np.where(is_useful, -least / reach, np.inf), axis=0)[:count]
    for row in (*nearest, *nearest[::-1][1:], *nearest[1:]):
        own, rise, before = least[row, boxes], rises[row, boxes], multipliers[row, boxes]
        turns = np.nan_to_num(-slope / rise, nan=0.0, posinf=0.0, neginf=0.0)
        steps = np.maximum(np.column_stack([0 * before, -before, turns]), -before[:, None])
        gains = steps * own[:, None] - swing(slope[:, None] + steps[..., None] * rise[:, None])
        step = steps[boxes, np.argmax(np.nan_to_num(gains, nan=-np.inf), axis=1)]
        const, slope = const + step * own, slope + step[:, None] * rise
        multipliers[row, boxes] += step
    return const - swing(slope), slope


class BoxSearch:
    """It keeps its bounds in an incumbent of its own, so that it can go on for another incumbent, with other limits."""

    def __init__(self, spaces: list[BoxSpace]) -> None:
        self._spaces, self._work, self._least_estimate = spaces, 0.0, math.inf
        self._tree: BestFirst[BoxBatch] | None = None

    def grow(self, best: Incumbent[Plan], improve: Callable[[Plan], None], work: float) -> None:
        """`improve` gets each plan that is promising, or only its positions, to make the most of it."""
        self._best, self._improve, last = best, improve, self._work + work
        if self._tree is None:
            self._inner: Incumbent[float] = Incumbent(float, best.limits.inner())
            self._inner.offer(best.value)
            roots = [node for space in self._spaces for node in self._bounded(space, *space.whole, -math.inf)]
            size = max(space.batch * (3 * space.size + 1) for space in self._spaces)
            self._tree = BestFirst(roots, self._expand, self._inner, node_size=size, newest_first=True)
        self._inner.limits = replace(best.limits, listener=lambda _, bound: best.prove(bound))
        self._inner.offer(best.value)
        self._tree.grow(until=lambda: self._work > last or best.is_settled)
        best.prove(self._inner.bound)

    def _expand(self, node: BoxBatch) -> Iterator[BoxBatch]:
        space, is_open = node.space, node.bounds < self._inner.cutoff
        is_open &= (space.middles(node.low, node.high)[1] * node.matter).max(axis=1, initial=0.0) > _NARROWEST
        self._inner.discard(float(node.bounds[~is_open].min(initial=np.inf)))
        low, high, matter = node.low[is_open], node.high[is_open], node.matter[is_open]
        # A few boxes take as long as a batch, so they are cut until they fill one.
        for cuts in range(space.size + 2):
            if (cuts and len(low) > space.batch // 4) or not len(low):
                break
            low, high, matter = space.halved(low, high, matter)
        return self._bounded(space, low, high, node.bound)

    def _bounded(self, space: BoxSpace, low: Array, high: Array, floor: float) -> Iterator[BoxBatch]:
        if not len(low):
            return
        inner, known = self._inner, enclose(space.tape, low, high)
        (bounds, estimate, plan), matter = (
            space.examine(known, low, high, inner.cutoff),
            that_matter(space.tape, known),
        )
        self._work += len(low) * space.work_a_box + _WORK_OF_A_STEP * (10 + len(space.tape.steps))
        if estimate < min(inner.cutoff, inner.limits.cutoff(self._least_estimate)):
            self._least_estimate = estimate if space.serving else math.inf
            self._improve(plan)
            inner.offer(self._best.value)
        bounds = np.maximum(bounds, floor)
        order = np.argsort(bounds)[: np.count_nonzero(bounds < inner.cutoff)]
        inner.discard(float(np.delete(bounds, order).min(initial=np.inf)))
        for first in range(0, len(order), space.batch):
            some = order[first : first + space.batch]
            yield BoxBatch(space, low[some], high[some], matter[some], bounds[some], float(bounds[some[0]]))
