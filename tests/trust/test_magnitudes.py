"""A continuous `var` is right in any units, with no limits or with loose ones."""

from functools import cache

import numpy as np
import pytest

import locant

HEAD = """param length = 1
param mass = 1
param loose = inf
param M = 1
points towns
"""
FLOWS = """var x[towns, towns] with min = 0, max = loose
def out(s) = sum(x[t, s] for t in towns)
let travel = sum(dist(t, s) * x[t, s] for t in towns for s in towns)
"""
SERVED = "require sum(x[t, s] for s in towns) {} t.demand for t in towns\n"
LEVEL = "choose 2 F from towns with radius = 0.3 * length\nvar z with min = -loose, max = loose\n"

# Each with the powers of length and of mass in its objective.
MODELS = {
    "center": (f"{LEVEL}require z >= t.demand * dist(t, F) for t in towns\nminimize z", 1, 1),
    "dispersion": (
        f"{LEVEL}require z <= dist(u, v) for u in F for v in F if u != v\nrequire z <= 9 * length\nmaximize z",
        1,
        0,
    ),
    "worst_saving": (f"{LEVEL}require z <= t.demand * (2 * length - dist(t, F)) for t in towns\nmaximize z", 1, 1),
    "negative": (f"{LEVEL}require z >= dist(t, F) - 3 * length for t in towns\nminimize z", 1, 0),
    "chain": (
        f"{LEVEL}var u[towns] with max = loose\nrequire u[t] >= dist(t, F) for t in towns\n"
        "require z >= sum(t.demand * u[t] for t in towns)\nminimize z",
        1,
        1,
    ),
    "capacities": (
        f"choose F from towns\n{FLOWS}{SERVED.format('==')}require out(s) <= 150 * mass * (s in F) for s in towns\n"
        "minimize travel + 20 * length * mass * count(F)",
        1,
        1,
    ),
    "balance": (
        f"choose 3 F from towns\n{FLOWS}require sum(x[t, s] for s in towns) - t.demand == 0 for t in towns\n"
        "require out(s) - 150 * mass * (s in F) <= 0 for s in towns\nminimize travel",
        1,
        1,
    ),
    "fixed_charge": (
        f"{FLOWS}{SERVED.format('==')}minimize travel + 20 * length * mass * sum(out(s) > 0 for s in towns)",
        1,
        1,
    ),
    "sales": (
        f"choose 2 F from towns\n{FLOWS}{SERVED.format('<=')}require out(s) <= 120 * mass * (s in F) for s in towns\n"
        "maximize 0.5 * length * sum(out(s) for s in towns) - travel",
        1,
        1,
    ),
    "deviation": (f"{LEVEL}minimize sum(abs(z - t.demand * dist(t, F)) for t in towns)", 1, 1),
    "squares": ("var z with min = -loose, max = loose\nminimize sum((z - t.demand) ^ 2 for t in towns)", 0, 2),
    "tie_breaker": (
        f"{LEVEL}require z >= dist(t, F) for t in towns\nminimize z\nthen maximize sum(s.demand for s in F) / mass",
        1,
        0,
    ),
    "shipper": (
        "leader us {\nchoose 2 F from towns\nmaximize sum(s.demand * out(s) for s in towns)\n}\n"
        f"follower them {{\nvar x[towns, towns] with min = 0, max = loose\n{SERVED.format('==')}"
        "require out(s) <= 250 * mass * (s in F) for s in towns\n"
        "minimize sum(dist(t, s) * x[t, s] for t in towns for s in towns)\n}\n"
        "def out(s) = sum(x[t, s] for t in towns)",
        0,
        2,
    ),
}
UNITS = [(1e-8, 1e-7), (1e-15, 1), (1, 1e-15), (1e-4, 1e-3), (1e6, 1e7), (1, 1e13), (1e12, 1e-12), (1e-12, 1e12)]


def bound(text, length=1.0, mass=1.0, seed=4, count=6, **given):
    rng = np.random.default_rng(seed)
    towns = {axis: length * rng.random(count) for axis in "xy"} | {"demand": mass * rng.integers(10, 90, count)}
    return locant.parse(HEAD + text).bind(towns=towns, length=length, mass=mass, **given)


@cache
def in_plain_units(name):
    found = bound(MODELS[name][0]).solve(gap=1e-6)
    assert found.status == "optimal"
    return found.objective


def assert_right(name, length, mass, loose, **options):
    text, lengths, masses = MODELS[name]
    found = bound(text, length, mass, loose=loose).solve(gap=1e-6, time_limit=60, **options)
    expected = pytest.approx(in_plain_units(name), rel=1e-5)
    value = found.objective and found.objective / (length**lengths * mass**masses)
    assert (found.status, value) == ("optimal", expected), (found.status, value, expected, length, mass, loose, options)


@pytest.mark.parametrize("name", MODELS)
def test_the_ends_of_the_range(name):
    assert_right(name, 1e-8, 1e-7, 1e7)
    assert_right(name, 1e6, 1e7, np.inf)
