"""Random followers and games, and their answers by brute force."""

import math
from itertools import product

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.structure.exposure import Threat
from locant.compiler.structure.rules import SiteRules
from locant.data.norms import BlockNorm, LpNorm, convex_polygon
from locant.data.regions import Region
from locant.families.games.controversial.problem import Controversy
from locant.families.weber import solve_weber
from locant.runtime.limits import Limits

POLYHEDRAL = (1, math.inf, "block")
SMOOTH = (2, 3, 1.5)


def random_norm(rng, dimension, kinds):
    kind = kinds[rng.integers(len(kinds))]
    if kind == "block":
        return BlockNorm(np.vstack([np.eye(dimension), rng.normal(size=(rng.integers(3), dimension))]))
    return LpNorm(kind, dimension)


def random_points(rng, dimension, count):
    """Often on a small grid, so that points coincide and line up."""
    if rng.random() < 0.4:
        return rng.integers(0, 3, (dimension, count)) / 2
    return rng.random((dimension, count))


def random_weights(rng, count):
    weight = np.ones(count) if rng.random() < 0.3 else rng.random(count) + 0.01
    return weight * (rng.random(count) > 0.1)


def random_region(rng, dimension):
    kind = rng.integers(4)
    if kind == 0:
        low = rng.uniform(-0.5, 1.2, dimension)
        high = low + rng.random(dimension) * (rng.random(dimension) > 0.1)
        return Region.box(np.where(rng.random(dimension) < 0.2, -np.inf, low), high)
    if kind == 1 and dimension == 2:
        return Region.polygon(convex_polygon(rng.random((5, 2)) + rng.uniform(-0.8, 0.8, 2)))
    return None


def random_rules(rng, count):
    matrix, lower, upper = [np.zeros(count)], [-np.inf], [np.inf]
    if rng.random() < 0.7:
        cost = rng.random(count).round(2)
        matrix, lower, upper = [cost], [-np.inf], [cost.sum() * rng.uniform(0.2, 0.7)]
    for _ in range(rng.integers(3)):
        limit = float(rng.integers(-1, 3))
        matrix.append(rng.integers(-1, 3, count) * (rng.random(count) < 0.6))
        lower.append(limit if rng.random() < 0.5 else -np.inf)
        upper.append(limit + rng.integers(3))
    rows = Rows.dense("rules", np.array(matrix), np.array(lower), np.array(upper))
    fewest = int(rng.integers(3)) * (rng.random() < 0.4)
    most = count if rng.random() < 0.5 else int(rng.integers(1, 5))
    return SiteRules(rng.random(count) < 0.07, rng.random(count) > 0.07, fewest, most, rows)


def random_game(rng, count, kinds):
    dimension = int(rng.choice([1, 2, 2, 2, 3]))
    candidates = random_points(rng, dimension, count)
    threats = []
    for _ in range(rng.choice([1, 1, 2])):
        standing = int(rng.integers(4))
        threats.append(
            Threat(
                random_norm(rng, dimension, kinds),
                candidates,
                random_weights(rng, count),
                random_points(rng, dimension, standing),
                random_weights(rng, standing),
                random_region(rng, dimension),
                float(rng.choice([1.0, 0.3, 2.5])),
            )
        )
    opening = rng.normal(0.1, 0.2, count) * (rng.random() < 0.5)
    return Controversy(random_rules(rng, count), tuple(threats), opening, float(rng.choice([0.0, -1.0, 4.0])))


def budget_game(rng, count, norm, standing):
    """As in the paper: uniform points, weights and costs, and a budget of a quarter for each site."""
    rows = Rows.dense("budget", rng.random((1, count)), -np.inf, count / 4)
    rules = SiteRules(np.zeros(count, dtype=bool), np.ones(count, dtype=bool), 0, count, rows)
    points = [rng.random((norm.dimension, size)) for size in (count, standing)]
    threat = Threat(norm, points[0], rng.random(count), points[1], rng.random(standing))
    return Controversy(rules, (threat,), np.zeros(count), 0.0)


def is_allowed(rules, opened):
    if (opened < rules.required).any() or (opened > rules.allowed).any():
        return False
    return rules.fewest <= opened.sum() <= rules.most and not rules.rows.broken(opened.astype(float)).any()


def cost_of(game, opened, positions=None):
    cost = game.offset + game.opening @ opened
    for number, threat in enumerate(game.threats):
        points = np.hstack([threat.candidates[:, opened], threat.standing])
        weight = np.concatenate([threat.weight[opened], threat.standing_weight])
        if positions is None:
            cost -= threat.importance * solve_weber(threat.norm, points, weight, threat.region, Limits()).value
        else:
            cost -= threat.importance * (threat.norm.length(positions[number][:, None] - points) @ weight)
    return float(cost)


def brute_force(game):
    plans = (np.array(plan, dtype=bool) for plan in product((False, True), repeat=len(game.opening)))
    return min((cost_of(game, plan) for plan in plans if is_allowed(game.rules, plan)), default=math.inf)
