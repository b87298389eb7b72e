"""A result does not depend on the order of rows, the ids, the origin or the units."""

import numpy as np
import pytest

import locant

HEAD = """param length = 1
param mass = 1
points towns
let rivals = [t for t in towns if t.rival]
def load(s) = sum(t.demand * a[t, s] for t in towns)
let travel = sum(t.demand * dist(t, F) for t in towns)
let reached = sum(t.demand for t in towns if covered(t, F))
"""
SHARE = "sum(t.demand * captured(t, {}, against = {}) for t in towns)"
CHOOSE, WITHIN = "choose 3 F from towns", " with radius = 0.25 * length"
TRIPS = "minimize sum(dist(t, s) * a[t, s] for t in towns for s in F)"
LOSS = "sum(t.demand * dist(t, towns - G + F) for t in towns)"
EXPOSURE = "sum(s.demand * dist(s, G) for s in F)"


def game(ours, theirs):
    return "\n".join(["leader us {", *ours, "}", "follower them {", *theirs, "}"])


# Each with the powers of length and of mass in its objective.
MODELS = {
    "median": (f"{CHOOSE}\nminimize travel", 1, 1),
    "plants": ("choose F from towns\nminimize travel + 20 * length * mass * count(F)", 1, 1),
    "center": (f"{CHOOSE}\nminimize max(t.demand * dist(t, F) for t in towns)", 1, 1),
    "k_center": (f"{CHOOSE}\nminimize k_center([t.demand * dist(t, F) for t in towns], 3)", 1, 1),
    "cover": (f"{CHOOSE}{WITHIN}\nmaximize reached", 0, 1),
    "budget": (f"choose F from towns{WITHIN}\nrequire sum(s.demand for s in F) <= 90 * mass\nmaximize reached", 0, 1),
    "dispersion": (f"{CHOOSE}\nmaximize min(dist(u, v) for u in F for v in F if u != v)", 1, 0),
    "capacities": (f"{CHOOSE}\nassign towns to F as a\nrequire load(s) <= 190 * mass for s in F\n{TRIPS}", 1, 0),
    "split": (
        f"{CHOOSE}\nassign towns to F as a with split = true\nrequire load(s) <= 180 * mass for s in F\n{TRIPS}",
        1,
        0,
    ),
    "fair": (
        f"{CHOOSE}{WITHIN}\nassign towns to F as a with optional = true\n"
        "maximize fair([load(s) for s in F], 0.5, gini_average)",
        0,
        0.5,
    ),
    "huff": (
        "def pull(t, s) = 1 / (0.01 * length ^ 2 + dist(t, s) ^ 2)\nchoose 3 F from towns - rivals\n"
        "maximize sum(t.demand * huff_share(t, F, rivals, pull) for t in towns)",
        0,
        1,
    ),
    "contest": (
        game(
            ["choose 2 F from towns", f"minimize {SHARE.format('G', 'F')}"],
            ["choose 1 G from towns", f"maximize {SHARE.format('G', 'F')}"],
        ),
        0,
        1,
    ),
    "fortification": (
        game(["choose 2 F from towns", f"minimize {LOSS}"], ["choose 2 G from towns", f"maximize {LOSS}"]),
        1,
        1,
    ),
    "controversial": (
        "distance manhattan\n" + game([CHOOSE, f"maximize {EXPOSURE}"], ["place 1 G", f"minimize {EXPOSURE}"]),
        1,
        1,
    ),
    "planar_cover": (f"place 2 F{WITHIN}\nmaximize reached", 0, 1),
    "linked": (f"place 2 F{WITHIN}\nlink F as line within 0.2 * length\nmaximize reached", 0, 1),
    "weber": ("place 1 F\nminimize travel", 1, 1),
    "planar_center": ("place 2 F\nminimize max(dist(t, F) for t in towns)", 1, 0),
}
CHANGES = {
    "shuffled": {"is_shuffled": True},
    "shifted": {"length": 1000, "origin": 5e6},
    "shifted_alone": {"origin": 5e6},
    "short": {"length": 1e-6},
    "long": {"length": 1e6},
    "light": {"mass": 1e-6},
    "tiny": {"length": 1e-6, "mass": 1e-6},
    "heavy": {"mass": 1e6},
}


def bound(text, length=1, mass=1, origin=0, is_shuffled=False, count=10):
    rng = np.random.default_rng(4)
    towns = {axis: origin + length * rng.random(count) for axis in "xy"}
    towns |= {"demand": mass * rng.integers(10, 90, count), "rival": (np.arange(count) < 2) + 0}
    if is_shuffled:
        order = rng.permutation(count)
        towns = {name: column[order] for name, column in towns.items()} | {"id": [f"é {k:03}" for k in order]}
    head = HEAD if " as a" in text else HEAD.replace("a[t, s]", "1")
    return locant.parse(head + text).bind(towns=towns, length=length, mass=mass)


def assert_unchanged(name, changes, methods=None):
    text, lengths, masses = MODELS[name]
    plain = bound(text).solve(gap=1e-5)
    assert plain.status == "optimal"
    for change in changes:
        problem, given = bound(text, **CHANGES[change]), CHANGES[change]
        unit = given.get("length", 1) ** lengths * given.get("mass", 1) ** masses
        for method in methods or set(problem.explain()["methods"]) - {"heuristic", "enumerate"}:
            found = problem.solve(method=method, gap=1e-5)
            assert found.status == "optimal", (change, method)
            assert found.objective / unit == pytest.approx(plain.objective, rel=3e-5), (change, method)


@pytest.mark.quick_cases(5)
@pytest.mark.parametrize("name", MODELS)
def test_auto_is_unchanged(name):
    assert_unchanged(name, CHANGES, ["auto"])


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("name", MODELS)
def test_every_method_is_unchanged_by_small_units(name):
    assert_unchanged(name, ["tiny"])


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("name", MODELS)
def test_the_same_seed_gives_the_same_plan(name):
    first, second = (bound(MODELS[name][0]) for _ in range(2))
    for method in ["auto", *{"heuristic"} & set(first.explain()["methods"])]:
        assert first.solve(method=method, seed=7).decisions == second.solve(method=method, seed=7).decisions
