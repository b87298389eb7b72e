"""The library's weights, decays and shares, against their definitions."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from scipy.special import softmax, xlogy

import locant

TOWNS = {"x": [0, 1, 3, 10], "y": [0, 0, 0, 0], "young": [1, 2, 3, 4], "old": [5, 0, 0, 1]}
LEVELS = [0, 0.03, 0.25, 0.4, 0.5, 0.51, 2 / 3, 0.7, 0.9, 0.999, 1]


def solved(text):
    return locant.parse(f"points towns\n{text}").bind(towns=TOWNS).solve(gap=1e-9)


def value(expression):
    text = f"""
        choose 1 first from towns
        minimize sum(t.x for t in first)
        def pull(t, s) = linear_decay(dist(t, s), 4)
        report it = {expression}
    """
    solution = solved(text)
    assert not solution.diagnostics, solution.diagnostics[0].message
    return solution.reports["it"]


def ranks(n):
    return np.linspace(1, 0, n)


def test_orness_agrees_with_the_table_of_the_thesis():
    n = 5
    gini, harmonic = "(2 * (5 - i) + 1) / 25", "sum(1 / j for j in i..5) / 5"
    weights = ["1 / 5", "i == 1", "i == 5", "(i <= 3) / 3", gini, harmonic, "7"]
    found = value("[" + ", ".join(f"orness([{w} for i in 1..5])" for w in weights) + ", orness([1])]")
    assert found == pytest.approx([1 / 2, 1, 0, 1 - 2 / (2 * (n - 1)), (4 * n + 1) / (6 * n), 3 / 4, 1 / 2, 1 / 2])


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("n", [2, 3, 5, 12])
@pytest.mark.parametrize(
    "function, loss", [("min_variance_weights", lambda w: w @ w), ("max_entropy_weights", lambda w: xlogy(w, w).sum())]
)
def test_no_optimiser_finds_better_weights(function, loss, n):
    for level, weights in zip(LEVELS, np.array(value(f"[{function}({n}, level) for level in {LEVELS}]"))):
        rows = {"type": "eq", "fun": lambda w, level=level: [w.sum() - 1, w @ ranks(n) - level]}
        assert rows["fun"](weights) == pytest.approx([0, 0], abs=1e-12) and weights.min() >= 0
        assert (np.diff(weights) * np.sign(level - 0.5) <= 0).all()
        if 0 < level < 1:
            best = minimize(loss, np.full(n, 1 / n), bounds=[(1e-14, 1)] * n, constraints=rows, tol=1e-13)
            assert weights == pytest.approx(best.x, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 3, 7, 300])
def test_the_entropy_weights_are_exact_at_any_size(n):
    levels = [1e-9, 1e-4, *np.linspace(0.01, 0.49, 13).tolist(), 0.5 - 1e-7]
    for level, weights in zip(levels, value(f"[max_entropy_weights({n}, level) for level in {levels}]")):
        slope = brentq(lambda s, level=level: softmax(s * ranks(n)) @ ranks(n) - level, -50 * n, 0, xtol=1e-14)
        assert np.abs(weights - softmax(slope * ranks(n))).max() < 1e-11


@pytest.mark.parametrize("function", ["min_variance_weights", "max_entropy_weights"])
def test_weights_for_one_value_and_for_no_orness(function):
    assert value(f"[{function}(1, level) for level in [0, 0.5, 0.8, 1]]") == [[1]] * 4
    with pytest.raises(locant.ModelError, match="between 0 and 1"):
        solved(f"choose 2 F from towns\nminimize ordered([dist(t, F) for t in towns], {function}(4, 1.1))")


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("function", ["min_variance_weights", "max_entropy_weights"])
@pytest.mark.parametrize("count", ["2", "count(loads)"])
@pytest.mark.parametrize("level, optimum", [(1, 5), (0.7, 5), (0.2, 0.2 * 1 + 0.8 * 9), (0, 9)])
def test_the_weights_serve_in_an_objective(function, count, level, optimum):
    solution = solved(f"""
        choose 2 F from towns
        assign towns to F as a
        let loads = [sum(t.young * a[t, f] for t in towns) for f in F]
        require load >= 1 for load in loads
        maximize ordered(loads, {function}({count}, {level}))
    """)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))
    assert solution.method != "enumerate"


@pytest.mark.parametrize(
    "call, expected",
    [
        ("linear_decay(d, 4)", [1, 0.75, 0.25, 0, 0]),
        ("power_decay(d, 1)", [1, 1 / 4, 1 / 16, 1 / 121, 0]),
        ("power_decay(d, 2, exponent = 1)", [1, 2 / 3, 2 / 5, 1 / 6, 0]),
        ("exponential_decay(d, 2)", [1, math.exp(-0.5), math.exp(-1.5), math.exp(-5), 0]),
        ("gradual_cover(d, 1, 5)", [1, 1, 0.5, 0, 0]),
        ("gradual_cover(d, 3, 3)", [1, 1, 1, 0, 0]),
    ],
)
def test_decays(call, expected):
    assert value(f"[{call} for d in [0, 1, 3, 10, inf]]") == pytest.approx(expected)


def test_huff_shares_are_defined_where_no_store_pulls():
    assert value('[huff_share(t, first, [towns["3"]], pull) for t in towns]') == pytest.approx([0.8, 0.6, 0.2, 0])
    assert value('[huff_share(t, first, [towns["4"]], pull) for t in towns]') == [1, 1, 1, 0]


def test_a_group_is_covered_by_its_numbers():
    text = """
        choose 1 F from towns with radius = 2
        maximize worst_group_coverage(towns, F, [towns.young, towns.old, [0, 0, 0, 0]])
        report old = group_coverage(towns, F, towns.old)
    """
    solution = solved(text)
    assert (solution.objective, solution.reports["old"]) == pytest.approx((6 / 10, 5 / 6))
    with pytest.raises(locant.ModelError, match="one number for each client"):
        solved(text.replace("0, 0, 0, 0", "1, 2"))


@pytest.mark.parametrize("failure", [0, 0.2, 1])
def test_failures_against_every_outcome(failure):
    """From the second town, whose distances tie."""
    away, units = np.array([1, 0, 2, 9, 1]), [1, 2, 3, 4]
    works = np.array(list(product([False, True], repeat=5)))
    chances = np.where(works, 1 - failure, failure).prod(axis=1)
    client, five = 'towns["2"]', '[towns[k] for k in ["1", "2", "3", "4", "1"]]'
    found = value(f"[expected_dist({client}, {five}, {failure}, 50), expected_cover({client}, {five}, 1, {failure})]")
    assert found == pytest.approx([chances @ np.where(works, away, 50).min(1), chances @ (works & (away <= 1)).any(1)])
    stacked = value(f"expected_cover({client}, towns, 2, {failure}, young)\ndef young(s) = s.young")
    assert stacked == pytest.approx(1 - failure ** sum(units[:3]))
    assert value(f"expected_dist({client}, towns - towns, {failure}, 50)") == 50


@pytest.mark.parametrize("call", ["expected_dist(t, F, 5, 50)", "expected_cover(t, F, 2, -0.1)"])
def test_a_chance_must_be_a_probability(call):
    with pytest.raises(locant.LocantError, match="a probability lies between 0 and 1"):
        solved(f"choose 2 F from towns\nminimize sum({call} for t in towns)")


def test_a_model_keeps_its_own_meaning_of_a_librarys_name():
    text = """
        choose 1 F from towns
        let expected_cover = sum(t.young for t in F)
        def expected_dist(t) = t.x
        maximize expected_cover + sum(expected_dist(t) for t in F)
    """
    assert solved(text).objective == 14
