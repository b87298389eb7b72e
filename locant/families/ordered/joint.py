"""Branch-and-bound over the coordinates of all facilities at once, where they are few (after Schöbel and Scholz, 2010).

Any assignment of the rank weights to the clients gives a lower bound, and so does a tangent plane for each distance.
The weighted sum of each client's least plane is concave, so its minimum over a box is at a corner. The work is linear
in the number of clients, and does not depend on the ranks.
"""

import numpy as np

from locant.compiler.geometry.regions import ball_extent
from locant.data.ragged import Array
from locant.families.ordered.corners import corner_signs, halved, may_meet, mixed, walled
from locant.families.ordered.costs import is_sum, rank_weights, value_of
from locant.families.ordered.geometry import inside, search_box
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.local_search import finish
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.thresholds import threshold

MOST_BOXES = 300_000
_BATCH_CELLS = 100_000
_CROWD = 2000


def is_low_dimensional(problem: OrderedMedian) -> bool:
    """Whether this search is likely to be the quickest proof."""
    dimension, size = problem.points.shape
    if problem.count * dimension <= 4:
        return size <= 20_000
    return problem.count * dimension <= 6 and 15 <= size <= 1000 and (dimension > 2 or not is_sum(problem))


def search_jointly(incumbent: OrderedIncumbent, most_boxes: int = MOST_BOXES) -> None:
    """Gives up if too many boxes stay open, as when a facility is free to move."""
    problem, count = incumbent.problem, incumbent.problem.count
    low, high = (np.tile(end, count)[None] for end in search_box(problem))
    extent, signs = np.tile(ball_extent(problem.norm), count), corner_signs(low.shape[1])
    batch, closed = max(_BATCH_CELLS // len(signs) // len(problem.weight), 1), np.inf
    while 0 < len(low) <= most_boxes and not incumbent.is_done:
        low, high = halved(low, high, extent)
        lows, highs = np.split(low, count, axis=1), np.split(high, count, axis=1)
        keep = np.all([may_meet(problem.region, *box) for box in zip(lows, highs)], axis=0)
        for before, after in zip(lows, highs[1:]):  # facilities are numbered from left to right
            keep &= before[:, 0] <= after[:, 0]
        low, high = low[keep], high[keep]
        middle, half = (low + high) / 2, (high - low) / 2
        bounds, values = np.zeros((2, len(low)))
        for first in range(0, len(low), batch):
            if incumbent.limits.expired():
                return
            at = first + np.arange(min(batch, len(low) - first))
            corners, values[at] = _tangents(problem, signs, middle[at], half[at], middle[at])
            for _ in range(2 if len(low) > threshold(_CROWD, 0) else 0):
                if len(weak := np.flatnonzero(corners.min(axis=1) < incumbent.cutoff)):
                    box = middle[at[weak]], half[at[weak]]
                    worst = box[0] + box[1] * signs[corners[weak].argmin(axis=1)]
                    corners[weak] = mixed(corners[weak], _tangents(problem, signs, *box, worst)[0])
            bounds[at] = corners.min(axis=1)
        if len(low):
            _try_best(incumbent, middle, values)
        is_open = bounds < incumbent.cutoff
        closed = min(closed, bounds[~is_open].min(initial=np.inf))
        incumbent.prove(min(closed, bounds.min(initial=np.inf), incumbent.value))
        low, high = low[is_open], high[is_open]


def _try_best(incumbent: OrderedIncumbent, middle: Array, values: Array) -> None:
    problem = incumbent.problem
    plans = middle.reshape(len(middle), problem.count, -1)
    if problem.region is not None:
        places = plans.reshape(-1, plans.shape[2])
        values = np.where(problem.region.holds(places.T).reshape(len(plans), -1).all(axis=1), values, np.inf)
    plan = inside(problem.region, plans[values.argmin()])
    if value_of(problem, plan) < incumbent.value:
        finish(incumbent, plan)


def _tangents(problem: OrderedMedian, signs: Array, middle: Array, half: Array, touch: Array) -> tuple[Array, Array]:
    """For each box: the bound at its corners from the planes and weights at `touch`, and the value there."""
    dimension, size = problem.points.shape
    own_signs = corner_signs(dimension)
    axes = [slice(first, first + dimension) for first in range(0, middle.shape[1], dimension)]
    least, nearest = problem.cap[None, None], problem.cap
    for own in axes:
        offsets = touch.T[own, :, None] - problem.points[:, None, :]
        length = problem.norm.length(offsets)
        slope = problem.norm.slope(offsets.reshape(dimension, -1)).reshape(offsets.shape)
        steps = (middle - touch)[:, None, own] + own_signs * half[:, None, own]
        planes = steps @ slope.transpose(1, 0, 2) + length[:, None, :]
        least = np.minimum(planes[:, :, None, :], least[:, None]).reshape(len(middle), -1, size)
        nearest = np.minimum(nearest, length)
    weights = rank_weights(problem, problem.weight * nearest) * problem.weight
    corners = (least @ weights[:, :, None])[:, :, 0]
    for own in axes:
        corners = walled(problem.region, corners, middle[:, own], half[:, own], signs[:, own])
    return corners, (weights * nearest).sum(axis=1)
