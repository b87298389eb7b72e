"""Quick, rough descent on the sum of a curve of the clients' costs.

Facilities move by damped Weiszfeld steps and clients follow (Cooper, 1964). Then one facility jumps to a client, chosen
by fast interchange (Whitaker, 1983), and so on while that helps.
"""

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.costs import CostCurve, distances, nearest
from locant.families.ordered.geometry import inside
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits

_STEPS = 3
_ROUNDS = 30
_SWAP_CELLS = 40_000


def spread(problem: OrderedMedian, plan: Array, rng: np.random.Generator, limits: Limits) -> Array:
    """Fills a plan up to the count, at clients drawn in proportion to their costs (Arthur and Vassilvitskii, 2007)."""
    if len(plan) >= problem.count:
        return plan
    places, size = list(plan), len(problem.weight)
    reach = np.minimum(problem.cap, distances(problem, plan).min(axis=0, initial=np.inf))
    while len(places) < problem.count and not limits.expired():
        running = np.cumsum(problem.weight * (reach if np.isfinite(reach).all() else 1.0))
        client = min(int(np.searchsorted(running, rng.random() * running[-1], side="right")), size - 1)
        place = inside(problem.region, problem.points[None, :, client])
        reach = np.minimum(reach, distances(problem, place)[0])
        places.append(place[0])
    rest = inside(problem.region, problem.points.T[rng.integers(size, size=problem.count - len(places))])
    return np.vstack([*places, rest])


def alternate(
    problem: OrderedMedian, curve: CostCurve, plan: Array, limits: Limits, tolerance: float
) -> tuple[Array, float]:
    """The plan and its total, once a round gains less than that share."""
    stride = np.full(len(plan), 1.5)
    owner, cost = nearest(problem, plan)
    total = float(curve(cost).sum())
    for _ in range(_ROUNDS):
        if limits.expired():
            break
        plan = _locate(problem, curve, plan, owner, stride)
        owner, cost = nearest(problem, plan)
        before, total = total, float(curve(cost).sum())
        if total >= before * (1 - tolerance):
            break
    return plan, total


def _locate(problem: OrderedMedian, curve: CostCurve, plan: Array, owner: Array, stride: Array) -> Array:
    """Each facility keeps a step only if its own clients gain, and adapts its `stride` in place."""
    count, weight, norm = len(plan), problem.weight, problem.norm

    def measure(places: Array) -> tuple[Array, Array, Array]:
        offsets = places.T.take(owner, axis=1) - problem.points
        length = norm.length(offsets)
        return offsets, length, np.bincount(owner, curve(weight * np.minimum(length, problem.cap)), count)

    offsets, length, paid = measure(plan)
    # Without a floor, a facility next to a client could hardly leave it.
    floor = (0.1 * np.bincount(owner, length, count) / np.maximum(np.bincount(owner, None, count), 1))[owner] + 1e-100
    for _ in range(_STEPS):
        pull = weight * curve.slope(weight * length) * (length < problem.cap)
        stiffness = np.bincount(owner, pull / np.maximum(length, floor), count) + 1e-100
        slope = np.array([np.bincount(owner, row, count) for row in norm.slope(offsets) * pull])
        trial = inside(problem.region, plan - (slope * (stride * norm.stretch**2 / stiffness)).T)
        new_offsets, new_length, new_paid = measure(trial)
        gains = new_paid < paid
        moved = gains[owner]
        plan, paid = np.where(gains[:, None], trial, plan), np.minimum(paid, new_paid)
        offsets, length = np.where(moved, new_offsets, offsets), np.where(moved, new_length, length)
        stride[:] = np.where(gains, np.minimum(1.3 * stride, 1.8), np.maximum(0.35 * stride, 1e-3))
    return plan


def two_least(problem: OrderedMedian, curve: CostCurve, plan: Array) -> tuple[Array, Array, Array]:
    """Each client's facility, what it pays there, and what it would pay without it."""
    table = distances(problem, plan)
    at = table.argmin(axis=0), np.arange(table.shape[1])
    first = table[at]
    table[at] = np.inf
    paid = curve(problem.weight * np.minimum([first, table.min(axis=0)], problem.cap))
    return at[0], paid[0], paid[1]


class Jumps:
    """Jumps to a sample of the clients."""

    def __init__(self, problem: OrderedMedian, curve: CostCurve, rng: np.random.Generator) -> None:
        self._problem, self._curve = problem, curve
        size = len(problem.weight)
        self.sites = inside(problem.region, problem.points.T[rng.permutation(size)[: max(_SWAP_CELLS // size, 12)]])
        self._table = curve(problem.weight * distances(problem, self.sites))

    def changes(self, plan: Array) -> Array:
        """The change in the total if facility j (a column) jumps to site s (a row), and the others stay."""
        owner, first, second = two_least(self._problem, self._curve, plan)
        extra = self._table - first
        gain = np.minimum(extra, 0).sum(axis=1, keepdims=True)
        return gain + np.clip(extra, 0, second - first) @ np.eye(len(plan))[owner]

    def descend(self, plan: Array, limits: Limits, tolerance: float) -> tuple[Array, float]:
        while True:
            plan, total = alternate(self._problem, self._curve, plan, limits, tolerance)
            changes = self.changes(plan)
            site, facility = divmod(int(changes.argmin()), len(plan))
            if changes[site, facility] >= -tolerance * total or total <= 0 or limits.expired():
                return plan, total
            plan = plan.copy()
            plan[facility] = self.sites[site]
