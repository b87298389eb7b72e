"""A big-M in the model's own text gives the same optimum, also when it dwarfs the data."""

from itertools import combinations

import numpy as np
import pytest

import locant

HEAD = "param M = {}\npoints towns\nchoose 2 F from towns with radius = 0.3\n"
WORST_MISSED = """var v with min = 0
require v >= dist(t, F) - M * covered(t, F) for t in towns
minimize v"""
WORST_REACHED = """var v with min = 0
require v >= t.demand - dist(t, F) - M * (1 - covered(t, F)) for t in towns
minimize v"""
ONLY_IF_OPEN = """var v[towns] with min = 0, max = 9
require v[t] <= M * (t in F) for t in towns
maximize sum(v[t] * t.demand for t in towns)"""
BOTH_OPEN = """var v with min = 0, max = 50
require v <= s.demand + t.demand + M * (2 - (s in F) - (t in F)) for s in towns for t in towns if s != t
maximize v"""
WORST_OF_CHOSEN = """var v
var y[towns] with min = 0, max = 1, integer = true
require sum(y[t] for t in towns) >= 6
require dist(t, F) <= v + M * (1 - y[t]) for t in towns
minimize v"""
NO_VAR = """var y[towns] with min = 0, max = 1, integer = true
require dist(t, F) <= 0.3 + M * (1 - y[t]) for t in towns
maximize sum(t.demand * y[t] for t in towns)"""
# For each, the optimum from every plan's distances and the demands.
CASES = {
    "missed": (WORST_MISSED, lambda d, w: (d * (d > 0.3)).max(axis=1).min()),
    "reached": (WORST_REACHED, lambda d, w: ((w - d) * (d <= 0.3)).max(axis=1).min()),
    "open": (ONLY_IF_OPEN, lambda d, w: 9 * np.sort(w)[-2:].sum()),
    "both": (BOTH_OPEN, lambda d, w: np.sort(w)[-2:].sum()),
    "reached, unbounded": (
        WORST_REACHED.replace(" with min = 0", ""),
        lambda d, w: np.where(d <= 0.3, w - d, -np.inf).max(axis=1).min(),
    ),
    "both, unbounded": (BOTH_OPEN.replace(" with min = 0, max = 50", ""), lambda d, w: np.sort(w)[-2:].sum()),
    "a distance": (WORST_OF_CHOSEN, lambda d, w: np.sort(d, axis=1)[:, -3].min()),
    "no var": (NO_VAR, lambda d, w: ((d <= 0.3) @ w).max()),
}


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize("name", CASES)
def test_against_every_plan(name, seed):
    text, optimum = CASES[name]
    rng = np.random.default_rng(seed)
    x, y, demand = rng.random(8), rng.random(8), 1 + 8 * rng.random(8)
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    distances = np.array([apart[:, plan].min(axis=1) for plan in combinations(range(8), 2)])
    for big_m, solver in [(1e7, "highs"), (1e7, "scip"), (1e13, "auto"), (1e15, "highs")]:
        problem = locant.parse(HEAD.format(big_m) + text).bind(towns={"x": x, "y": y, "demand": demand})
        found = problem.solve(solver=solver, gap=1e-7)
        assert (found.status, found.objective) == ("optimal", pytest.approx(optimum(distances, demand), abs=1e-5)), (
            big_m
        )


def test_levels_that_a_big_m_has_blurred_prove_nothing_false():
    rng = np.random.default_rng(1)
    towns = {"x": rng.uniform(0, 100, 7), "y": rng.uniform(0, 100, 7), "w": rng.integers(1, 9, 7)}
    goal = "minimize max(t.w * dist(t, s) - 1e15 * (1 - (s in F)) for t in T for s in T)"
    problem = locant.parse(f"points T\nchoose 2 F from T\n{goal}").bind(T=towns)
    least, found = problem.solve(method="enumerate").objective, problem.solve(time_limit=0.5)
    assert "blurs" in problem.explain()["not_recognised"]["a bottleneck problem"]
    assert found.bound is None or found.bound <= least
