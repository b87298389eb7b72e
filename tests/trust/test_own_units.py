"""Random linear models keep their result when every variable, every row and the objective has a unit of its own."""

import numpy as np
import pytest

import locant


def model_text(seed, is_rescaled):
    rng = np.random.default_rng(seed)
    count, rows, switches = rng.integers(2, 7), rng.integers(2, 7), 3
    units = 10.0 ** np.random.default_rng(seed + 1).uniform(-15, 15, count + rows + 1)
    units = units if is_rescaled else np.ones(len(units))
    lines = [f"var y{k} with min = 0, max = 1, integer = true" for k in range(switches)]
    for j, unit in enumerate(units[:count].tolist()):
        loose = rng.choice([np.inf, 1e30, 1e12 * unit]) if is_rescaled else rng.choice([np.inf] * 3)
        low, high = rng.choice([0, 0, -loose, -3 * unit]), rng.choice([loose, loose, 9 * unit])
        lines.append(f"var x{j} with min = {low}, max = {high}")

    def terms(unit, density):
        coefs = rng.integers(-5, 6, count + switches) * (rng.random(count + switches) < density)
        names = [(f"x{j}", units[j]) for j in range(count)] + [(f"y{k}", 1.0) for k in range(switches)]
        return " + ".join(f"{coef * unit / own} * {name}" for coef, (name, own) in zip(coefs, names))

    for unit in units[count:-1]:
        relation = rng.choice(["<=", "<=", ">=", "=="])
        lines.append(f"require {terms(unit, 0.6)} {relation} {rng.integers(-4, 12) * unit}")
    return "\n".join([*lines, f"minimize {terms(units[-1], 0.8)}"]), units[-1]


def assert_same(seed):
    plain = locant.parse(model_text(seed, False)[0]).bind().solve(gap=1e-7)
    text, unit = model_text(seed, True)
    if plain.status == "unbounded":
        return False
    found = locant.parse(text).bind().solve(gap=1e-7)
    assert found.status == plain.status, (found.status, plain.status)
    if plain.status == "optimal":
        assert found.objective / unit == pytest.approx(plain.objective, rel=1e-5, abs=1e-5), (
            found.objective / unit,
            plain.objective,
        )
    return True


@pytest.mark.parametrize("first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in range(4, 100, 4))])
def test_against_plain_units(first):
    assert sum(assert_same(seed) for seed in range(first, first + 4))
