"""A small model of each family, written from a seed's draw and with any side constraints on its facilities F.

A new family adds a function here, marked with its folder and setting in the registry.
"""

from functools import partial

import numpy as np
from trust.cases import OPENING, TRAVEL, Goal
from trust.references import grid_distances, most_covered_on_a_grid

import locant
from locant.families import Setting

SAMPLES = {}
COVERED = "sum(t.demand for t in towns if covered(t, F))"
LOAD = "def load(s) = sum(t.demand * a[t, s] for t in towns)"
FAIRLY = [LOAD, "assign towns to F as a with optional = true"]


def sample(folder, setting):
    return lambda write: SAMPLES.setdefault((folder, setting), write)


def least(value):
    return [Goal("minimize", value, 1.0)]


def most(value):
    return [Goal("maximize", value, 1.0)]


@sample("center", Setting.CLASSIC)
def center(draw, rows):
    draw.points(24, 12)
    return draw.case(["choose 4 F from sites", *rows], least("max(t.demand * dist(t, F) for t in towns)"))


@sample("median", Setting.CLASSIC)
def median(draw, rows):
    draw.points(24, 12)
    size, goal = [(4, TRAVEL), ("at least 2", f"{TRAVEL} + {OPENING}")][draw.seed % 2]
    return draw.case([f"choose {size} F from sites", *rows], least(goal))


@sample("cover", Setting.CLASSIC)
def cover(draw, rows):
    draw.points(30, 12)
    if draw.seed % 2:
        reached = "require covered(t, F) for t in towns if covered(t, sites, within = 2)"
        return draw.case(["choose at least 2 F from sites with radius = 3", reached, *rows], least(OPENING))
    return draw.case(["choose 4 F from sites with radius = 2", *rows], most(COVERED))


def _fairness(draw):
    return most(f"fair([load(s) for s in F], {['0.5, gini_average', '0, min', '2, mean'][draw.seed % 3]})")


@sample("fair", Setting.SITES)
def fair_on_sites(draw, rows):
    draw.points(5, 4)
    return draw.case(["choose 2 F from sites with radius = 4", *FAIRLY, *rows], _fairness(draw))


@sample("allocation", Setting.SITES)
def allocation(draw, rows):
    draw.points(6, 4)
    lines = ["choose at least 2 F from sites", "assign towns to F as a", "require load(s) <= s.capacity for s in F"]
    carriage = "sum(t.demand * dist(t, s) * a[t, s] for t in towns for s in F)"
    return draw.case([LOAD, *lines, *rows], least(f"{carriage} + {OPENING}"))


@sample("market_share", Setting.SITES)
def market_share(draw, rows):
    draw.points(30, 15)
    lines = ["def pull(t, s) = s.appeal * exp(-dist(t, s))", "choose 4 F from sites - old", *rows]
    return draw.case(lines, most("sum(t.demand * huff_share(t, F, old, pull) for t in towns)"))


def _norm(draw):
    return ["euclidean", "manhattan", "chebyshev"][draw.seed % 3]


def _placed(draw, rows, lines, goals, attained):
    """`attained` is the value of a plan that knows of no side constraints."""
    lines = [f"distance {_norm(draw)}", *lines, *rows]
    return draw.case(lines, goals, attained=None if rows else attained, is_listable=False)


@sample("ordered", Setting.SPACE)
def ordered(draw, rows):
    draw.points(5, 3)
    towns = draw.data["towns"]

    def attained():
        costs = towns["demand"] * grid_distances(towns, _norm(draw), 2)
        return np.min(costs.sum(axis=1) + costs.max(axis=1)) / 2

    goal = least("centdian([t.demand * dist(t, F) for t in towns], 0.5)")
    return _placed(draw, rows, ["place 2 F"], goal, attained)


@sample("linked", Setting.SPACE)
def linked(draw, rows):
    draw.points(6, 3)
    attained = partial(most_covered_on_a_grid, draw.data["towns"], _norm(draw), 2, 1.5, 2)
    return _placed(draw, rows, ["place 2 F with radius = 1.5", "link F as line within 2"], most(COVERED), attained)


@sample("fair", Setting.SPACE)
def fair_in_space(draw, rows):
    draw.points(5, 3)

    def attained():
        at_towns = draw.case([f"distance {_norm(draw)}", "choose 2 F from towns with radius = 2", *FAIRLY], goals)
        return locant.parse(at_towns.text).bind(**draw.data).solve(method="enumerate").objective

    goals = _fairness(draw)
    return _placed(draw, rows, ["place 2 F with radius = 2", *FAIRLY], goals, attained)


@sample("planar_cover", Setting.SPACE)
def planar_cover(draw, rows):
    draw.points(7, 3)
    attained = partial(most_covered_on_a_grid, draw.data["towns"], _norm(draw), 2, 1.5)
    return _placed(draw, rows, ["place 2 F with radius = 1.5"], most(COVERED), attained)


@sample("games.competition", Setting.GAME)
def competition(draw, rows):
    draw.points(12, 7)
    ours = "sum(t.demand * captured(t, F, against = G, ties = split) for t in towns)"
    theirs = "sum(t.demand ^ 2 * captured(t, G, against = F) for t in towns)"
    goals, wish = [
        (most(ours), f"minimize {ours}"),
        (most(ours), f"maximize {theirs}"),
        (least(f"regret({ours})"), f"maximize regret({ours})"),
    ][draw.seed % 3]
    return draw.case(["choose 2 F from sites", *rows], goals, follower=["choose 2 G from sites", wish])


@sample("games.interdiction", Setting.GAME)
def interdiction(draw, rows):
    draw.points(12, 7)
    damage = "sum(t.demand * dist(t, sites - G + F) for t in towns)"
    attacker = ["choose 3 G from sites", f"maximize {damage}"]
    return draw.case(["choose 2 F from sites", *rows], least(damage), follower=attacker)


@sample("games.controversial", Setting.GAME_IN_SPACE)
def controversial(draw, rows):
    draw.points(3, 5)
    separation = "sum(s.capacity * dist(s, G) for s in F + old)"
    leader, follower = ["choose 2 F from sites - old", *rows], ["place 1 G", f"minimize {separation}"]
    return draw.case(leader, most(separation), shared=[f"distance {_norm(draw)}"], follower=follower)
