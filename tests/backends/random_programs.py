"""Small seeded programs, and their optima by enumeration."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from locant.compiler.program import Cones, Exclusive, Program, Rows

INF = math.inf


def program_of(cost, lower, upper, integer=False, rows=(), **more):
    count = len(cost)
    lower, upper = (np.full(count, limit, dtype=float) for limit in (lower, upper))
    return Program(np.array(cost, dtype=float), lower, upper, np.full(count, integer, dtype=bool), list(rows), **more)


def rows_of(matrix, lower=-INF, upper=INF, name="limit"):
    return Rows.dense(name, np.array(matrix, dtype=float), np.array(lower), np.array(upper))


def mixed(seed, pairs=False):
    """Four whole and three continuous columns, under rows of every kind. Some are infeasible."""
    rng = np.random.default_rng(seed)
    lower = np.array([0, 0, 0, -1, 0, -2, 0.0])
    upper = np.array([1, 1, 1, 2, 4, 3, 5.0])
    integer = np.arange(7) < 4
    inside = np.where(integer, rng.integers(lower, upper + 1), rng.uniform(lower, upper))
    matrix = rng.integers(-5, 6, (8, 7)) * (rng.random((8, 7)) < 0.6)
    middle = matrix @ inside + (rng.normal(0, 6, 8) if seed % 5 == 4 else 0)
    below = middle - rng.uniform(0, 4, 8) - np.array([INF, INF, INF, 0, 0, 0, 0, 0])
    above = middle + rng.uniform(0, 4, 8) + np.array([0, 0, 0, INF, INF, 0, 0, 0])
    below[7] = above[7] = middle[7]
    rows = [rows_of(matrix[:4], below[:4], above[:4], "first"), rows_of(matrix[4:], below[4:], above[4:], "second")]
    exclusive = [Exclusive("either", np.array([[4, 5], [6, 0]]))] if pairs else []
    more = {"offset": float(rng.normal(0, 20)), "maximize": bool(seed % 2), "exclusive": exclusive}
    return program_of(rng.normal(0, 3, 7), lower, upper, integer, rows, **more)


def hidden(program, one_at_a_time=True):
    """The same program, with its last block known only to a separator."""
    *listed, secret = program.rows

    def separate(x):
        broken = np.flatnonzero(secret.broken(x))
        activity = secret.activity(x)[broken]
        worst_first = broken[np.argsort(np.minimum(activity - secret.lower[broken], secret.upper[broken] - activity))]
        return secret.take(worst_first[:1] if one_at_a_time else worst_first)

    return replace(program, rows=listed, separators=[separate])


def brute_force(program):
    """Every whole assignment and every side of each pair, with an LP for the rest."""
    rows = Rows.stack("", program.rows)
    matrix = np.array([rows.activity(unit) for unit in np.eye(len(program.cost))]).T
    sides, limits = np.vstack([matrix, -matrix]), np.concatenate([rows.upper, -rows.lower])
    sides, limits = sides[np.isfinite(limits)], limits[np.isfinite(limits)]
    whole = np.flatnonzero(program.integer)
    ranges = [range(int(program.lower[col]), int(program.upper[col]) + 1) for col in whole]
    pairs = [pair for block in program.exclusive for pair in block.cols]
    best = INF
    for values, zeros in itertools.product(itertools.product(*ranges), itertools.product(*pairs)):
        bounds = np.column_stack([program.lower, program.upper])
        bounds[whole] = np.array(values)[:, None]
        if all(bounds[col, 0] <= 0 <= bounds[col, 1] for col in zeros):
            bounds[list(zeros)] = 0
            result = linprog(program.cost, sides, limits, bounds=bounds)
            best = min(best, result.fun + program.offset if result.status == 0 else INF)
    return best


def median(seed, size=14, p=3):
    """A p-median master with Benders rows and a completion, and its optimum."""
    rng = np.random.default_rng(seed)
    places = rng.random((size, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2) * 100

    def separate(x):
        saving = np.maximum(distance[:, :, None] - distance[:, None, :], 0)
        level = (distance - saving @ x[:size]).argmax(axis=1)
        every = np.arange(size)
        rows = rows_of(np.hstack([saving[every, level], np.eye(size)]), distance[every, level])
        return rows.take(np.flatnonzero(rows.broken(x)))

    def complete(x):
        chosen = np.argsort(-x[:size])[:p]
        return np.concatenate([np.isin(np.arange(size), chosen), distance[:, chosen].min(axis=1)])

    is_site = np.arange(2 * size) < size
    count = rows_of([is_site], p, p, "count")
    program = program_of(~is_site, 0, np.where(is_site, 1, 150), is_site, [count])
    plans = itertools.combinations(range(size), p)
    optimum = min(distance[:, plan].min(axis=1).sum() for plan in plans) if size < 20 else None
    return replace(program, separators=[separate], completion=complete), optimum


def circle(seed, size=1.0):
    """The smallest circle around all but one of five points, and its radius by enumeration.

    Columns: centre (2), radius, then for each point its offset (2), its distance and whether it is left out.
    """
    points = np.random.default_rng(seed).random((5, 2)) * size
    first = 3 + 4 * np.arange(5)
    unit = np.eye(23)
    rows = [
        rows_of(unit[0] - unit[first], points[:, 0], points[:, 0], "east"),
        rows_of(unit[1] - unit[first + 1], points[:, 1], points[:, 1], "north"),
        rows_of(unit[first + 2] - unit[2] - 2 * size * unit[first + 3], upper=0, name="inside"),
        rows_of([unit[first + 3].sum(axis=0)], upper=1, name="spared"),
    ]
    lower = np.array([0, 0, 0] + [-size, -size, 0, 0] * 5)
    upper = np.array([size, size, 2 * size] + [size, size, 2 * size, 1] * 5)
    cones = [Cones("distance", np.column_stack([first + 2, first, first + 1]))]
    program = program_of(unit[2], lower, upper, unit[first + 3].any(axis=0), rows, cones=cones)
    centres = [(a + b) / 2 for a, b in itertools.combinations(points, 2)]
    for a, b, c in itertools.combinations(points, 3):
        centres.append(np.linalg.solve(2 * np.array([b - a, c - a]), [b @ b - a @ a, c @ c - a @ a]))
    return program, min(np.sort(np.linalg.norm(points - centre, axis=1))[-2] for centre in centres)


def in_units(program, unit, origin=0.0):
    """The same program with each continuous column x written as `origin + unit * x`."""
    units, origins = np.where(program.integer, 1.0, unit), np.where(program.integer, 0.0, origin)
    rows = [replace(block, coefs=block.coefs * unit / units[block.cols]) for block in program.rows]
    rows = [
        replace(r, lower=r.lower * unit + r.activity(origins), upper=r.upper * unit + r.activity(origins)) for r in rows
    ]
    cost = program.cost * unit / units
    bounds = {"lower": program.lower * units + origins, "upper": program.upper * units + origins}
    return replace(program, cost=cost, offset=program.offset * unit - cost @ origins, rows=rows, **bounds)


def market_split(size=40):
    """Misses of five equations in binaries: points are easy to find, and the proof takes hours."""
    matrix = np.random.default_rng(0).integers(0, 100, (5, size))
    is_choice = np.arange(size + 10) < size
    rows = rows_of(np.hstack([matrix, np.eye(5), -np.eye(5)]), matrix.sum(axis=1) // 2, matrix.sum(axis=1) // 2)
    return program_of(~is_choice, 0, np.where(is_choice, 1, 4000), is_choice, [rows])


@functools.cache
def mixed_optimum(seed, pairs=False):
    return brute_force(mixed(seed, pairs))
