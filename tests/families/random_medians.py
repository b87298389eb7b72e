"""Small random ordered medians, and their optima from one cone program for each partition of the clients."""

import math
from itertools import product

import clarabel
import numpy as np
from scipy import sparse

from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region
from locant.families.ordered.problem import OrderedMedian

CRITERIA = ("sum", "max", "k_center", "centdian", "k_entdian", "ascendant", "two_steps")


def ranks_of(criterion, size):
    rank, half = np.arange(1, size + 1), size - size // 2
    return {
        "sum": np.ones(size),
        "max": 1.0 * (rank == size),
        "k_center": 1.0 * (rank > min(half, size - 1)),
        "centdian": np.where(rank == size, 1, 0.5),
        "k_entdian": np.where(rank > half, 1, 0.7),
        "ascendant": (rank - 1) / (size - 1) if size > 1 else np.ones(1),
        "two_steps": 0.2 + (rank > half) + 2.0 * (rank == size),
    }[criterion]


def plain(points, count, criterion="sum", p=2):
    size = points.shape[1]
    norm = LpNorm(p, len(points))
    return OrderedMedian(norm, points, np.ones(size), np.full(size, np.inf), ranks_of(criterion, size), count)


def random_problem(seed, criterion=None, size=None, count=None, dimension=None, polyhedral=False):
    rng = np.random.default_rng(seed)
    size, count = size or int(rng.integers(4, 7)), count or int(rng.choice([1, 2, 2, 3]))
    dimension = dimension or int(rng.choice([1, 2, 2, 2, 2, 3]))
    points = rng.integers(0, 4, (dimension, size)) / 3 if rng.random() < 0.25 else rng.random((dimension, size))
    norm = LpNorm(float(rng.choice([1, math.inf] if polyhedral else [1, 1.5, 2, 2, 3, math.inf])), dimension)
    if rng.random() < 0.3:
        norm = BlockNorm(np.vstack([np.eye(dimension), rng.normal(size=(2, dimension))]))
    weight = rng.uniform(0.3, 3, size) if rng.random() < 0.5 else np.ones(size)
    cap = np.full(size, np.inf)
    if rng.random() < 0.35:
        cap[:2] = rng.uniform(0, 0.4, 2)
    region, kind = None, rng.random()
    if kind < 0.2:
        low = rng.uniform(0, 0.6, dimension)
        region = Region.box(low, low + rng.uniform(0.1, 0.7, dimension))
    elif kind < 0.45 and dimension == 2:
        region = Region.polygon(rng.uniform(-0.2, 1.2, (3, 2)))
    ranks = ranks_of(criterion or CRITERIA[seed % len(CRITERIA)], size) * rng.uniform(0.5, 2)
    return OrderedMedian(norm, points, weight, cap, ranks, count, region)


def value_of(problem, positions):
    lengths = [problem.norm.length(place[:, None] - problem.points) for place in positions]
    return float(np.sort(problem.weight * np.min([*lengths, problem.cap], axis=0)) @ problem.ranks)


def optimum(problem):
    """Owner -1 pays its cap. Owners appear in order, so that no partition is tried twice."""
    choices = [range(-int(np.isfinite(cap)), problem.count) for cap in problem.cap]
    owners = [o for o in product(*choices) if all(j <= max((-1, *o[:i])) + 1 for i, j in enumerate(o))]
    most = max(max(o) for o in owners)
    return min(_partition_value(problem, o) for o in owners if max(o) == most or -1 in o)


def _partition_value(problem, owner):
    (dimension, size), norm = problem.points.shape, problem.norm
    sizes = [problem.count * dimension, size, size * dimension, size, size]
    x, length, share, u, v = np.split(np.eye(sum(sizes) + 1)[:-1], np.cumsum(sizes)[:-1])
    one = np.eye(sum(sizes) + 1)[-1]
    x, share = x.reshape(problem.count, dimension, -1), share.reshape(size, dimension, -1)
    # Every row is an affine function that is 0 or more, or lies in a power cone with its neighbours.
    rows = [u[i] + v[k] - problem.ranks[k] * problem.weight[i] * length[i] for i in range(size) for k in range(size)]
    powers = []
    for i, j in enumerate(owner):
        offset = x[j] - problem.points[:, i, None] * one
        if j < 0:
            rows.append(length[i] - problem.cap[i] * one)
        elif norm.corner_counts():
            rows += list(length[i] - norm.polar_corners @ offset)
        else:
            rows.append(length[i] - share[i].sum(axis=0))
            powers += [row for axis in range(dimension) for row in (share[i, axis], length[i], offset[axis])]
    if (region := problem.region) is not None:
        for place in x:
            rows += [*(place - region.low[:, None] * one), *(region.high[:, None] * one - place)]
            rows += list(region.limits[:, None] * one - region.normals @ place)
    cones = [clarabel.NonnegativeConeT(len(rows))] + [clarabel.PowerConeT(1 / norm.p) for _ in powers[::3]]
    table, cost, settings = np.array(rows + powers), (u + v).sum(axis=0)[:-1], clarabel.DefaultSettings()
    settings.verbose = False
    flat = sparse.csc_matrix((len(cost), len(cost)))
    answer = clarabel.DefaultSolver(
        flat, cost, sparse.csc_matrix(-table[:, :-1]), table[:, -1], cones, settings
    ).solve()
    positions = np.array(answer.x)[: sizes[0]].reshape(problem.count, dimension)
    assert str(answer.status) in ("Solved", "AlmostSolved", "InsufficientProgress")
    return value_of(problem, positions)
