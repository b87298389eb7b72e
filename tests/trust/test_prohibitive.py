"""A cost that only says "never" leaves the small costs their say."""

import numpy as np
import pytest

import locant

OPENING = "minimize sum(s.cost for s in F) + "
MODELS = [
    f"choose F from towns\n{OPENING}sum(t.demand * dist(t, F) for t in towns)",
    f"choose F from towns with radius = 0.4\n{OPENING}sum(t.demand * (1 - covered(t, F)) for t in towns)",
]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("column", ["cost", "demand"])
@pytest.mark.parametrize("text", MODELS, ids=["plants", "cover"])
def test_against_enumeration(text, column, seed):
    rng = np.random.default_rng(seed)
    towns = {"x": rng.random(9), "y": rng.random(9), "demand": rng.integers(1, 9, 9) * 1.0, "cost": rng.random(9) * 3}
    towns[column][:2] = 1e12 if column == "cost" else 1e10
    problem = locant.parse("points towns\n" + text).bind(towns=towns)
    found = problem.solve()
    assert (found.status, found.objective) == (
        "optimal",
        pytest.approx(problem.solve(method="enumerate").objective, rel=1e-4),
    )
