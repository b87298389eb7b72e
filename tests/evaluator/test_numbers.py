"""Operators, built-ins and the standard library, against plain Python."""

import math
import random
from itertools import combinations, product
from math import inf

import pytest
from evaluator.figures import allows, figure, figures, places
from pytest import approx

import locant

TOWNS = places((0, 0), (3, 4), (6, 0), (9, 9), demand=[1, 2, 4, 8], kind=["port", "farm", "port", "mine"])


def random_expression(rng, depth):
    """With few brackets, so that precedence decides the value."""
    if not depth:
        return str(rng.randint(1, 5)) + rng.choice(["", "", " ^ 2", " ^ 2 ^ 0"])
    a, b = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    operator = rng.choice(["+", "-", "*", "//", "%", "<", "<=", ">", ">=", "==", "!="])
    return rng.choice([f"{a} {operator} {b}"] * 3 + [f"-{a} + {b}", f"({a} {operator} {b})", f"(1 if {a} else {b})"])


def test_operators_bind_as_in_python():
    rng, expected = random.Random(0), {}
    while len(expected) < 200:
        expression = random_expression(rng, 4)
        try:
            expected[expression] = eval(expression.replace("^", "**"))
        except ZeroDivisionError:
            continue
    assert dict(zip(expected, figures(expected))) == expected


def test_logic_binds_as_in_python():
    forms = ["{} or {} and {}", "not {} and {} or {}", "not {} == {} or not {}", "{} and not {} or {}"]
    texts = [form.format(*values) for form in forms for values in product((0, 2), repeat=3)]
    assert figures(texts) == [bool(eval(text)) for text in texts]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *[("7 / 2", 3.5), ("-7 // 2", -4), ("-7 % 3", 2), ("-2 ^ 2", -4), ("2 ^ -1", 0.5), ("2 ^ 3 ^ 2", 512)],
        *[("0 * inf", 0), ("-inf * 0", 0), ("(1 > 2) * inf", 0), ("1 / 0", inf), ("1 / -0", inf), ("1 / inf", 0)],
        *[("log(0)", -inf), ("exp(-inf)", 0), ("log(exp(2))", 2), ("sqrt(9)", 3), ("abs(-2)", 2), ("exp(1000)", inf)],
        *[("floor(-1.5)", -2), ("ceil(-1.5)", -1), ("floor(inf)", inf), ("true + true + false", 2)],
        *[("inf == inf", 1), ("inf <= inf", 1), ("inf < inf", 0), ("1e300 == inf", 0), ("1e300 < inf", 1)],
        *[("0.1 + 0.2 == 0.3", 1), ("0.1 + 0.2 > 0.3", 0), ("1 + 1e-8 == 1", 0), ("1e-20 > 0", 1)],
        *[("0 / 0 == 0 / 0", 0), ("0 / 0 <= 1", 0), ("0 / 0 != 1", 1)],
        *[("2..4", [2, 3, 4]), ("3..2", []), ("1 + 1..2 * 2", [2, 3, 4]), ("[1] + [1, 2]", [1, 1, 2])],
        *[("2 in 1..3", 1), ("2 not in [1, 3]", 1), ("1 in []", 0), ('"a" in ["b", "a"]', 1), ('"a" == "A"', 0)],
        *[("[[1, 2], [3]][2][1]", 3), ("count([1, 1])", 2), ("sum([])", 0), ("min([])", inf), ("max([])", -inf)],
        *[("min(3, 1, 2)", 1), ("max(3, inf)", inf), ("max(-i for i in 1..3)", -1)],
        *[("any([0, 2])", 1), ("any([])", 0), ("all([1, 0])", 0), ("all([])", 1)],
        *[("ordered([3, 1, 2], [100, -10, 1])", 83), ("ordered([inf, 1], [1, 0])", 1), ("ordered([], [])", 0)],
        *[("1 if true else [1][2]", 1), ("false and [1][2]", 0), ("true or [1][2]", 1)],
        *[("utility(0, 1)", -inf), ("utility(0, 2)", -inf), ("utility(0, 0.5)", 0), ("k_center([1, inf], 0)", 0)],
    ],
)
def test_value(expression, expected):
    assert figure(expression) == expected


def test_sets():
    text = "points towns\nchoose F from towns\nchoose G from towns"
    expected = {
        "F + G": ["a", "b", "c"],
        "F - G": ["a"],
        "towns - F + G": ["c", "d", "b"],
        'F - towns["a"]': ["b"],
        'towns["a"] + towns["a"]': ["a"],
        "[t in F for t in towns]": [1, 1, 0, 0],
        "[t not in F + G for t in towns]": [0, 0, 0, 1],
        "[a == b for a in F for b in G]": [0, 0, 1, 0],
        "[count(F - t) for t in towns]": [1, 1, 2, 2],
        '["a" in F, "a" in G]': [1, 0],
        "[F <= towns, F <= G, F == F + F, F != G]": [1, 0, 1, 1],
        "[count(F if t.demand > 2 else t) for t in towns]": [1, 1, 2, 2],
        '[t for t in towns if t.kind == "port"]': ["a", "c"],
        "[count(u for u in towns if u.kind == t.kind) for t in towns]": [2, 1, 2, 1],
        "sum(G.demand)": 6,
    }
    plan = {"F": ["a", "b"], "G": ["b", "c"]}
    assert dict(zip(expected, figures(expected, text, plan, towns=TOWNS))) == expected


@pytest.mark.parametrize("n", [2, 5])
def test_the_library(n):
    rng = random.Random(n)
    xs, weights = [rng.uniform(1, 9) for _ in range(n)], [rng.randint(1, 5) for _ in range(n)]
    up, total = sorted(xs), sum(xs)
    envy = sum(abs(a - b) for a, b in combinations(xs, 2))
    expected = {
        "k_center(xs, 2)": up[-1] + up[-2],
        "centdian(xs, 0.3)": up[-1] + 0.3 * sum(up[:-1]),
        "k_entdian(xs, 2, 0.3)": sum(up[-2:]) + 0.3 * sum(up[:-2]),
        "ascendant(xs)": sum(i * x for i, x in enumerate(up)) / (n - 1),
        "mean(xs)": total / n,
        "k_average(xs, 2)": (up[0] + up[1]) / 2,
        "min_average(xs, 0.3)": (up[0] + 0.3 * sum(up[1:])) / (1 + (n - 1) * 0.3),
        "gini_average(xs)": sum(min(a, b) for a in xs for b in xs) / n**2,
        "harmonic_average(xs)": sum(sum(up[:k]) / k for k in range(1, n + 1)) / n,
        "fair(xs, 0, mean)": total / n,
        "fair(xs, 0.5, sum)": sum(2 * math.sqrt(x) for x in xs),
        "fair(xs, 1, sum)": math.log(math.prod(xs)),
        "fair(xs, 2, min)": -1 / up[0],
        "envy(xs)": envy,
        "gini_index(xs)": envy / (n * total),
        "jain_index(xs)": total**2 / (n * sum(x * x for x in xs)),
        "kolm_pollak(xs, ws, 0)": sum(w * x for w, x in zip(weights, xs)) / sum(weights),
        "kolm_pollak(xs, ws, 0.5)": 2 * math.log(sum(w * math.exp(x / 2) for w, x in zip(weights, xs)) / sum(weights)),
    }
    found = figures(expected, "param xs\nparam ws", xs=xs, ws=weights)
    assert dict(zip(expected, found)) == approx(expected)


def test_graphs():
    expected = {
        "complete": [12, 13, 14, 15, 23, 24, 25, 34, 35, 45],
        "line": [12, 23, 34, 45],
        "cycle": [12, 15, 23, 34, 45],
        "star": [12, 13, 14, 15],
        "ring_star": [12, 13, 14, 15, 23, 25, 34, 45],
    }
    edges = [f"[10 * j + k for j in 1..5 for k in j + 1..5 if {graph}(j, k, 5)]" for graph in expected]
    assert figures(edges) == list(expected.values())
    assert figures(["[10 * j + k for j in 1..4 for k in j + 1..4 if matching(j, k, 4)]"]) == [[12, 34]]


@pytest.mark.parametrize("seed", range(4))
def test_risk_measures_agree_with_twenty_equal_draws(seed):
    rng = random.Random(seed)
    losses = [rng.randint(-3, 3) for _ in range(6)]
    drawn = [rng.randrange(5) for _ in range(20)]
    futures = {"loss": losses, "probability": [drawn.count(k) / 20 for k in range(6)]}
    draws = sorted(losses[k] for k in drawn)
    xs = "f.loss for f in futures"
    measures = [f"expected({xs})", f"[quantile({xs}, k / 20) for k in 0..20]", f"[cvar({xs}, k / 20) for k in 0..20]"]
    mean, quantiles, tails = figures(measures, "scenarios futures", futures=futures)
    assert mean == approx(sum(draws) / 20)
    assert quantiles == [draws[0], *draws]
    assert tails == approx([sum(draws[k:]) / (20 - k) for k in range(20)] + [draws[-1]])


def test_scenarios():
    futures = {"loss": [1, 3, inf], "probability": [0.25, 0.75, 0]}
    expected = {
        "expected(f.loss for f in futures)": 2.5,
        "cvar(f.loss for f in futures, 0.1)": (0.15 + 2.25) / 0.9,
        "expected(f.loss * g.loss for f in futures for g in futures)": 6.25,
        "quantile(min(f.loss, g.loss) for f in futures for g in futures, 0.45)": 3,
        "expected(e.loss for e in equal)": 4,
    }
    found = figures(expected, "scenarios futures\nscenarios equal", futures=futures, equal={"loss": [2, 6]})
    assert found == approx(list(expected.values()))


def test_best_remakes_the_leaders_decisions_under_its_own_requirements():
    text = """
        points towns
        choose 2 F from towns
        require sum(F.demand) <= 9
        require sum(F.demand) < best(sum(F.demand))
    """
    expected = {
        "best(sum(F.demand))": 9,
        "regret(sum(F.demand))": 6,
        "[best(t in F and count(s for s in F if s.demand == 8)) for t in towns]": [1, 0, 0, 1],
        "price_of_fairness(F.demand)": approx(1 - 3 / 9),
        "price_of_efficiency(F.demand)": 0.5,
    }
    assert figures(expected, text, {"F": ["a", "b"]}, towns=TOWNS) == list(expected.values())


def test_best_holds_the_followers_answer():
    text = """
        points towns
        choose 1 F from towns
        follower rival {
            choose 1 G from towns
            maximize sum(G.demand)
        }
    """
    assert figure("best(sum(t.demand for t in F - G))", text, {"F": ["a"]}, towns=TOWNS) == 4


def test_an_infinitely_bad_plan_is_infeasible():
    model = locant.parse('points towns\nchoose F from towns\nminimize dist(towns["a"], F)')
    assert model.bind(towns=TOWNS).solve(method="enumerate", fix={"F": []}).status == "infeasible"


@pytest.mark.parametrize(("size", "allowed"), [("", "0123"), ("2", "2"), ("at most 2", "012"), ("at least 2", "23")])
def test_sizes(size, allowed):
    text = f"points towns\nchoose {size} F from towns"
    assert "".join(str(k) for k in range(4) if allows(text, {"F": list("abc"[:k])}, towns=TOWNS)) == allowed


def test_a_choice_from_a_decision_stays_inside_it():
    text = "points towns\nchoose F from towns\nchoose G from F"
    assert [allows(text, {"F": ["a"], "G": [g]}, towns=TOWNS) for g in "ab"] == [True, False]


def test_variables_take_their_bounds_from_columns():
    text = "points towns\nvar v[towns] with min = 0.5, max = towns.demand / 2 + 0.5, integer = true\n"
    solution = locant.parse(text + "maximize sum(v[t] for t in towns)").bind(towns=TOWNS).solve(method="enumerate")
    assert solution.decisions["v"] == [["a", 1], ["b", 1], ["c", 2], ["d", 4]]
