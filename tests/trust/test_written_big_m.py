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
# For each, the optimum from every plan's distances and the demands, and the largest M.
CASES = {
    "missed": (WORST_MISSED, lambda d, w: (d * (d > 0.3)).max(axis=1).min(), 1e9),
    "reached": (WORST_REACHED, lambda d, w: ((w - d) * (d <= 0.3)).max(axis=1).min(), 1e9),
    "open": (ONLY_IF_OPEN, lambda d, w: 9 * np.sort(w)[-2:].sum(), 1e12),
    "both": (BOTH_OPEN, lambda d, w: np.sort(w)[-2:].sum(), 1e9),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", CASES)
def test_against_every_plan(name, seed):
    text, optimum, largest = CASES[name]
    rng = np.random.default_rng(seed)
    x, y, demand = rng.random(8), rng.random(8), 1 + 8 * rng.random(8)
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    distances = np.array([apart[:, plan].min(axis=1) for plan in combinations(range(8), 2)])
    for big_m, solver in [(1e7, "highs"), (1e7, "scip"), (largest, "auto")]:
        problem = locant.parse(HEAD.format(big_m) + text).bind(towns={"x": x, "y": y, "demand": demand})
        found = problem.solve(solver=solver, gap=1e-7)
        assert (found.status, found.objective) == ("optimal", pytest.approx(optimum(distances, demand), abs=1e-5))
