"""Small random balls, regions and links, and a judge of them that shares no code with the geometry under test."""

import numpy as np
from scipy.optimize import linprog

from locant.compiler.geometry.demands import Balls, Demands
from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region

UTM = np.array([583_000.0, 4_507_000.0, 100.0, 0.0])


def random_norm(rng, dimension):
    if rng.random() < 0.25:
        return BlockNorm(np.vstack([np.eye(dimension), rng.integers(-3, 4, (2, dimension)) / 2]))
    return LpNorm(rng.choice([1, 2, 2, 2, np.inf, 1.5, 3, 1.05, 20]), dimension)


def random_region(rng, dimension):
    """With whole coordinates, so that it touches balls exactly. Boxes may be flat or unbounded."""
    kind = rng.integers(4)
    if kind == 0 and dimension == 2:
        return Region.polygon(rng.integers(0, 6, (3, 2)).astype(float))
    if kind > 1:
        return None
    low = rng.integers(0, 3, dimension).astype(float)
    high = low + rng.integers(0, 4, dimension)
    return Region.box(
        np.where(rng.random(dimension) < 0.2, -np.inf, low), np.where(rng.random(dimension) < 0.2, np.inf, high)
    )


def random_balls(rng, dimension, count):
    """Mostly on a lattice or a line, where balls coincide, share edges and touch."""
    style = rng.integers(4)
    centers = rng.integers(0, 5, (dimension, count)).astype(float)
    radii = rng.choice([0, 0.5, 1, 1, 1.5, 2, 2, 2.5, 3], count)
    if style == 0:
        centers, radii = 4 * rng.random((dimension, count)), 0.3 + 2 * rng.random(count)
    elif style == 1:
        centers = centers[0] * rng.integers(0, 2, (dimension, 1))
    if rng.random() < 0.4:
        radii[:] = radii.max(initial=0.0)
    return Balls(random_norm(rng, dimension), centers, radii)


def moved(region, scale, shift):
    if region is None:
        return None
    low, high = region.low * scale + shift, region.high * scale + shift
    return Region(low, high, region.normals, region.limits * scale + region.normals @ shift)


def demands_of(balls, regions, links=(), reach=()):
    """Each facility may meet each ball, and the links are forced."""
    count, links = len(regions), np.array(links, dtype=int).reshape(-1, 2)
    first = np.append(np.repeat(np.arange(count), len(balls.radii)), links[:, 0])
    second = np.append(np.full(count * len(balls.radii), -1), links[:, 1])
    centers = np.hstack([np.tile(balls.centers, count), np.zeros((len(balls.centers), len(links)))])
    radius = np.append(np.tile(balls.radii, count), reach)
    return Demands(tuple(regions), (balls.norm,), first, second, centers, radius, np.zeros_like(first), second >= 0)


def random_demands(rng, dimension, facilities, count):
    """Facilities that share their balls and perhaps a region, with a mix of norms and of forced and free links."""
    balls = random_balls(rng, dimension, count)
    shared = random_region(rng, dimension)
    regions = [shared if rng.random() < 0.8 else random_region(rng, dimension) for _ in range(facilities)]
    links = [(a, b) for a in range(facilities) for b in range(a) if rng.random() < 0.7]
    reach = rng.choice([0, 0.5, 1, 1, 2], 1 if rng.random() < 0.6 else len(links)) * np.ones(len(links))
    demands = demands_of(balls, regions, links, reach)
    is_link = demands.second >= 0
    norm = np.append(np.tile(rng.random(count) < 0.2, facilities), rng.random(len(links)) < 0.2).astype(int)
    is_forced = rng.random(len(norm)) < np.where(is_link, 0.7, 0.04)
    return Demands(
        **vars(demands) | {"norms": (balls.norm, random_norm(rng, dimension)), "norm": norm, "is_forced": is_forced}
    )


def distances(demands, positions):
    others = np.where(demands.second >= 0, positions[demands.second].T, demands.centers)
    lengths = np.array([norm.length(positions[demands.first].T - others) for norm in demands.norms])
    return lengths[demands.norm, np.arange(len(demands.norm))]


def least_ratio(demands, which, enough=np.inf):
    """The least t with the distances `which` within t times their radii, from below, by Kelley's cutting planes."""
    count, dimension = len(demands.regions), len(demands.centers)
    rows, limits, bounds = [], [], []

    def add(limit, gain, *terms):
        row = np.zeros((count, dimension))
        for facility, slope in terms:
            row[facility] += slope
        rows.append(np.append(row, -gain))
        limits.append(limit)

    def cut(k, slope):
        if demands.second[k] < 0:
            add(slope @ demands.centers[:, k], demands.radius[k], (demands.first[k], slope))
        else:
            add(0.0, demands.radius[k], (demands.first[k], slope), (demands.second[k], -slope))

    add(0.0, 1.0)
    for facility, region in enumerate(demands.regions):
        bounds += [(None, None)] * dimension if region is None else list(zip(region.low, region.high))
        for normal, limit in () if region is None else zip(region.normals, region.limits):
            add(limit, 0.0, (facility, normal))
    directions = np.random.default_rng(0).normal(size=(dimension, 12))
    for k in which:
        for slope in demands.norms[demands.norm[k]].slope(np.hstack([directions, -directions])).T:
            cut(k, slope)
        for axis in np.vstack([np.eye(dimension), -np.eye(dimension)]) if demands.radius[k] == 0 else ():
            cut(k, axis)
    cost, options = np.eye(count * dimension + 1)[-1], {"primal_feasibility_tolerance": 1e-9}
    for _ in range(300):
        found = linprog(cost, np.array(rows), limits, bounds=[*bounds, (0, None)], options=options)
        if found.status == 2:
            return np.inf
        positions = found.x[:-1].reshape(count, dimension)
        excess = distances(demands, positions) - demands.radius * found.fun
        if found.fun > enough or excess[which].max(initial=0.0) <= 2e-8:
            return found.fun
        for k in which[excess[which] > 1e-8]:
            other = demands.centers[:, k] if demands.second[k] < 0 else positions[demands.second[k]]
            cut(k, demands.norms[demands.norm[k]].slope((positions[demands.first[k]] - other)[:, None])[:, 0])
    raise AssertionError("the cutting planes did not settle")
