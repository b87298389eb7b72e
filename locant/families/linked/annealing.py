"""Simulated annealing on the coordinates, in any dimension.

Links may stretch, at a price that rises while they do and falls while they hold. A facility steps, jumps to a client,
or takes another's place in the graph.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.gauge import Gauge, length, new_gauge, reached
from locant.families.linked.graphs import fixed_links, kinds_of, spanning_reach
from locant.families.linked.problem import LinkedCover
from locant.runtime.jit import Record, kernel

_PRIME = 2**31 - 1
_LUCKS = 1024
COVERED, STRAIN, PENALTY, BEST, SPAN, STRIDE = range(6)


@dataclass(frozen=True, eq=False)
class PositionWalk(Record):
    """A walker is a facility apart from its place in the graph, which it may change with another of its kind."""

    gauge: Gauge
    points: Array
    rows: Array
    weight: Array
    radii: Array
    kinds: Array
    links: Array
    reach: Array
    normals: Array
    limits: Array
    targets: Array
    """Places worth a jump, a row each, all in the region."""
    luck: Array
    seed: Array
    level: Array
    best: Array
    position: Array
    apart: Array
    covers: Array
    times: Array
    walker: Array
    """At each place in the graph."""
    former: Array
    trial: Array
    trial_covers: Array
    saved: Array
    gap: Array


def new_walk(problem: LinkedCover, targets: Array, seed: int) -> PositionWalk:
    (dimension, clients), count = problem.points.shape, len(problem.radii)
    fixed, region = fixed_links(problem), problem.region
    links = np.argwhere(np.isfinite(np.triu(fixed) + np.tril(np.full_like(fixed, math.inf))))
    normals, limits = np.zeros((0, dimension)), np.zeros(0)
    if region is not None:
        normals = np.vstack([np.eye(dimension), -np.eye(dimension), region.normals])
        limits = np.concatenate([region.high, -region.low, region.limits])
    span = spanning_reach(problem)
    stride = float(problem.radii.mean()) * problem.norm.stretch or 1.0
    return PositionWalk(
        new_gauge(problem.norm, clients),
        np.ascontiguousarray(problem.points),
        np.ascontiguousarray(problem.points.T),
        problem.weight,
        np.ascontiguousarray(problem.radii),
        kinds_of(problem),
        np.ascontiguousarray(links),
        fixed[links[:, 0], links[:, 1]],
        normals,
        limits,
        np.ascontiguousarray(targets),
        -np.log((np.arange(_LUCKS) + 0.5) / _LUCKS),
        np.array([1 + seed % (_PRIME - 1)], dtype=np.int64),
        np.array([0.0, 0.0, 0.0, 0.0, span if math.isfinite(span) else -1.0, stride]),
        np.zeros((count, dimension)),
        np.zeros((count, dimension)),
        np.zeros((count, count)),
        np.zeros((count, clients), dtype=bool),
        np.zeros(clients, dtype=np.int32),
        np.arange(count),
        np.arange(count),
        np.zeros(dimension),
        np.zeros(clients, dtype=bool),
        np.zeros(count),
        np.zeros(count),
    )


def _random(walk: PositionWalk) -> float:
    """Park and Miller's generator, which never overflows."""
    walk.seed[0] = walk.seed[0] * 48271 % _PRIME
    return walk.seed[0] / _PRIME


def _pick(walk: PositionWalk, count: int) -> int:
    return int(_random(walk) * count)


def _strain(walk: PositionWalk) -> float:
    """The links' total excess, with that of a minimum spanning tree (Prim, 1957)."""
    total, span, gap, count = 0.0, walk.level[SPAN], walk.gap, len(walk.walker)
    for e in range(len(walk.reach)):
        total += max(walk.apart[walk.walker[walk.links[e, 0]], walk.walker[walk.links[e, 1]]] - walk.reach[e], 0.0)
    if span >= 0:
        joined = 0
        for j in range(count):
            gap[j] = 1e300
        for _ in range(count - 1):
            gap[joined], nearest, least = -1.0, 0, 1e300
            for j in range(count):
                gap[j] = min(gap[j], walk.apart[joined, j])
                if 0 <= gap[j] < least:
                    nearest, least = j, gap[j]
            total += max(least - span, 0.0)
            joined = nearest
    return total


def _measure(walk: PositionWalk, j: int, place: Array) -> None:
    for k in range(len(walk.walker)):
        walk.saved[k] = walk.apart[j, k]
        walk.apart[j, k] = walk.apart[k, j] = 0.0 if k == j else length(walk.gauge, place, walk.position[k])


def _gain(walk: PositionWalk, j: int) -> float:
    reached(walk.gauge, walk.points, walk.rows, walk.trial, walk.radii[j], walk.trial_covers)
    gain, old, new = 0.0, walk.covers[j], walk.trial_covers
    for i in range(len(old)):
        gain += walk.weight[i] * ((int(new[i]) - int(old[i])) * (walk.times[i] == old[i]))
    return gain


def _move(walk: PositionWalk, j: int, gain: float) -> None:
    old, new = walk.covers[j], walk.trial_covers
    for i in range(len(old)):
        walk.times[i] += int(new[i]) - int(old[i])
        old[i] = new[i]
    for axis in range(len(walk.trial)):
        walk.position[j, axis] = walk.trial[axis]
    walk.level[COVERED] += gain


def _reorder(walk: PositionWalk, one: int, other: int, way: int) -> bool:
    """Moves the walker at one place to the other, sliding those between; or reverses them; or swaps the two."""
    walker, step = walk.walker, 1 if one < other else -1
    for at in range(abs(other - one) + 1):
        place = one + at * step
        if way == 0:
            walker[place] = walk.former[one if place == other else place + step]
        elif way == 1 or place == one or place == other:  # noqa: SIM109
            walker[place] = walk.former[other - at * step]
    unlike = 0
    for place in range(len(walker)):
        unlike += walk.kinds[walker[place]] != walk.kinds[place]
    return unlike == 0


def _propose(walk: PositionWalk, j: int, is_jump: bool) -> bool:
    trial, stride = walk.trial, walk.level[STRIDE] * _random(walk) * _random(walk)
    target = _pick(walk, len(walk.targets))
    for axis in range(len(trial)):
        step = stride * (2 * _random(walk) - 1)
        trial[axis] = walk.targets[target, axis] if is_jump else walk.position[j, axis] + step
    for side in range(len(walk.limits)):
        height = 0.0
        for axis in range(len(trial)):
            height += walk.normals[side, axis] * trial[axis]
        if height > walk.limits[side] and not is_jump:
            return False
    return True


def restart(walk: PositionWalk) -> None:
    """Takes up the positions that the caller has set."""
    for j in range(len(walk.walker)):
        walk.walker[j] = j
        for axis in range(len(walk.trial)):
            walk.trial[axis] = walk.position[j, axis]
        _measure(walk, j, walk.trial)
        _move(walk, j, _gain(walk, j))
    walk.level[STRAIN] = _strain(walk)


@kernel(regroups=True)
def anneal(walk: PositionWalk, is_new: bool, heat: float, cooling: float, moves: int) -> None:
    """Multiplies the heat by `cooling` at each move, and keeps in `best` any plan that beats the level `BEST`."""
    level, count, walker = walk.level, len(walk.walker), walk.walker
    if is_new:
        restart(walk)
    for _ in range(moves):
        heat *= cooling
        allowance, draw, place = heat * walk.luck[_pick(walk, _LUCKS)], _random(walk), _pick(walk, count)
        j, moves_walker = walker[place], draw > 0.1
        for k in range(count):
            walk.former[k] = walker[k]
        if moves_walker and not _propose(walk, j, draw < 0.45):
            continue
        is_taken = True
        if moves_walker:
            _measure(walk, j, walk.trial)
        if draw < 0.1:
            is_taken = _reorder(walk, place, _pick(walk, count), _pick(walk, 3))
        elif draw < 0.3:
            is_taken = _reorder(walk, place, _pick(walk, count), 0)
        strain, gain = _strain(walk), 0.0
        cost = level[PENALTY] * (strain - level[STRAIN]) - allowance
        is_taken = is_taken and cost * count <= level[COVERED]
        if is_taken and moves_walker:
            gain = _gain(walk, j)
        if is_taken and gain >= cost:
            level[STRAIN] = strain
            if moves_walker:
                _move(walk, j, gain)
        else:
            for k in range(count):
                walker[k] = walk.former[k]
                if moves_walker:
                    walk.apart[j, k] = walk.apart[k, j] = walk.saved[k]
        fair = heat / level[STRIDE]
        level[PENALTY] = min(max(level[PENALTY] * (1.0005 if level[STRAIN] > 0 else 0.998), fair), 1e4 * fair)
        if level[STRAIN] == 0 and level[COVERED] > level[BEST] * (1 + 1e-9):
            level[BEST] = level[COVERED]
            for k in range(count):
                for axis in range(len(walk.trial)):
                    walk.best[k, axis] = walk.position[walker[k], axis]
