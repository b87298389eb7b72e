"""Precise descent on the true objective. While the clients keep their facilities, and caps aside, it is convex.

A sum falls apart into Weber problems. Other ranks tie the facilities together and have kinks wherever costs are level,
which suits the subgradient method with space dilation (Shor, 1985).
"""

from collections.abc import Callable

import numpy as np

from locant.compiler.geometry.regions import sides
from locant.data.ragged import Array
from locant.families.ordered.costs import is_sum, nearest, ordered, rank_weights
from locant.families.ordered.geometry import inside
from locant.families.ordered.problem import OrderedMedian
from locant.families.weber import solve_weber
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_BLOCK = 12
"""How many facilities move together."""
_ROUNDS = 8
_DILATION = 3.0


def polish(problem: OrderedMedian, plan: Array, limits: Limits, precision: float = 1e-7) -> Array:
    owner, cost = nearest(problem, plan)
    value = ordered(problem, cost)
    for _ in range(_ROUNDS):
        if value <= 0 or limits.expired():
            break
        move = _weber_points if is_sum(problem) else _jointly
        moved = move(problem, plan, owner, cost, limits, precision)
        new_owner, cost = nearest(problem, moved)
        before, value = value, ordered(problem, cost)
        if value < before:
            plan = moved
        is_stable = (new_owner == owner).all() and np.isinf(problem.cap).all()
        if value >= before * (1 - precision) or (is_stable and (is_sum(problem) or len(plan) <= _block_size())):
            break
        owner = new_owner
    return plan


def _block_size() -> int:
    return threshold(_BLOCK, 1)


def _weber_points(
    problem: OrderedMedian, plan: Array, owner: Array, cost: Array, limits: Limits, precision: float
) -> Array:
    plan, owner = plan.copy(), np.where(cost < problem.weight * problem.cap, owner, -1)
    for facility, place in enumerate(plan):
        own = owner == facility
        if own.any() and not limits.expired():
            points, weight = problem.points[:, own], problem.weight[own]
            place[:] = solve_weber(problem.norm, points, weight, problem.region, limits, place, precision).position
    return plan


def _jointly(problem: OrderedMedian, plan: Array, owner: Array, cost: Array, limits: Limits, precision: float) -> Array:
    plan, cost = plan.copy(), cost.copy()
    dearest = np.zeros(len(plan))
    np.maximum.at(dearest, owner, cost)
    order = np.argsort(-dearest)
    for first in range(0, len(plan), _block_size()):
        block = np.sort(order[first : first + _block_size()])
        clients = np.flatnonzero(np.isin(owner, block))
        if len(clients) and not limits.expired():
            objective = _objective(problem, cost, clients, np.searchsorted(block, owner[clients]))
            step = 0.1 * problem.norm.stretch * float((cost / problem.weight)[clients].mean())
            plan[block] = inside(problem.region, _dilate(objective, plan[block], step, precision, limits))
            objective(plan[block])
    return plan


def _objective(
    problem: OrderedMedian, cost: Array, clients: Array, owner: Array
) -> Callable[[Array], tuple[float, Array]]:
    """The value and a subgradient, with an exact penalty outside the region. Each call updates `cost`."""
    points, weight, cap, norm = problem.points[:, clients], problem.weight[clients], problem.cap[clients], problem.norm
    walls = None if problem.region is None else sides(problem.region)
    steepest = norm.length(np.eye(len(points))).sum()
    penalty = 4 * steepest * float(np.sort(weight) @ problem.ranks[-len(weight) :])

    def evaluate(places: Array) -> tuple[float, Array]:
        offsets = places.T.take(owner, axis=1) - points
        length = norm.length(offsets)
        cost[clients] = weight * np.minimum(length, cap)
        ranks = rank_weights(problem, cost)
        pulls = norm.slope(offsets) * (ranks[clients] * weight * (length < cap))
        value, slope = float(ranks @ cost), np.array([np.bincount(owner, row, len(places)) for row in pulls]).T
        if walls is not None:
            excess = np.maximum(places @ walls[0].T - walls[1], 0)
            value, slope = value + penalty * excess.sum(), slope + penalty * (excess > 0) @ walls[0]
        return value, slope.ravel()

    return evaluate


def _dilate(
    objective: Callable[[Array], tuple[float, Array]], start: Array, step: float, precision: float, limits: Limits
) -> Array:
    x = best = start
    least, slope = objective(x)
    basis, smallest = np.eye(x.size), 10 * precision * step
    for _ in range(60 + 25 * x.size):
        seen = slope @ basis
        if (size := np.sqrt(seen @ seen)) < 1e-14 or limits.expired():
            break
        direction, travelled = basis @ (seen / size), 0.0
        for tries in range(1, 50):
            x, travelled = x - step * direction.reshape(x.shape), travelled + step
            value, new_slope = objective(x)
            if value < least:
                best, least = x, value
            if new_slope @ direction <= 0:
                break
            step *= 1.2 if tries > 2 else 1.0
        step *= 0.9 if tries == 1 else 1.0
        turn = (new_slope - slope) @ basis
        if travelled * np.sqrt(direction @ direction) < smallest or not turn.any():
            break
        basis += np.outer(basis @ turn, turn * ((1 / _DILATION - 1) / (turn @ turn)))
        slope = new_slope
    return best
