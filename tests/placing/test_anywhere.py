"""Models with placed facilities that no family knows, against values found without Locant."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import locant

TOWNS = {"x": [0, 9, 4, 1, 8, 5.0], "y": [0, 1, 7, 5, 6, 3.0], "w": [3, 1, 2, 5, 1, 4.0]}
POINTS, WEIGHTS = np.column_stack([TOWNS["x"], TOWNS["y"]]), np.array(TOWNS["w"])
GRID = np.stack(np.meshgrid(*[np.linspace(0, 9, 301)] * 2), axis=-1).reshape(-1, 2)
SQUARE = " with region = box([0, 0], [9, 9])"
CAPACITATED = """place 2 F\nassign T to F as a with split = {}
require sum(t.w * a[t, f] for t in T) <= 8 for f in F
minimize sum(t.w * dist(t, f) * a[t, f] for t in T for f in F)"""


def bound(text, towns=TOWNS):
    return locant.parse("points T\n" + text).bind(T=towns)


def distances(places):
    return np.linalg.norm(np.reshape(places, (-1, 1, 2)) - POINTS, axis=-1)


def halves():
    return [np.array((True, *rest)) for rest in product((False, True), repeat=5)][:-1]


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("method", ["auto", "compact", "search", "heuristic"])
def test_the_center_of_gravity_is_the_weighted_mean(method):
    solution = bound("place 1 F\nminimize sum(t.w * dist(t, F)^2 for t in T)").solve(method=method)
    assert solution.objective == pytest.approx(distances(WEIGHTS @ POINTS / 16)[0] ** 2 @ WEIGHTS, rel=1e-4)
    assert solution.status == "optimal"


@pytest.mark.slow
def test_k_means_is_the_best_partition():
    def spread(part):
        return distances(np.average(POINTS[part], axis=0, weights=WEIGHTS[part]))[0, part] ** 2 @ WEIGHTS[part]

    solution = bound("place 2 F\nminimize sum(t.w * dist(t, F)^2 for t in T)").solve()
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(min(spread(half) + spread(~half) for half in halves()))


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    ("text", "values"),
    [
        (
            "require dist(t, F) >= 2.2 for t in T\nmaximize -sum(dist(t, F) for t in T)",
            lambda d: -d[d.min(1) >= 2.2].sum(1),
        ),
        ("var z\nrequire z <= dist(t, F) for t in T\nmaximize z", lambda d: d.min(axis=1)),
        ("maximize sum(t.w / (1 + dist(t, F)^2) for t in T)", lambda d: 1 / (1 + d**2) @ WEIGHTS),
    ],
)
def test_no_point_of_a_grid_beats_one_facility(text, values):
    solution, sampled = bound(f"place 1 F{SQUARE}\n{text}").solve(), values(distances(GRID)).max()
    assert solution.status == "optimal"
    assert sampled <= solution.bound + 1e-9
    assert solution.objective == pytest.approx(sampled, rel=5e-3)


@pytest.mark.slow
def test_keeping_away_from_everywhere_is_infeasible():
    assert bound(f"place 1 F{SQUARE}\nrequire dist(t, F) >= 5 for t in T\nminimize 0").solve().status == "infeasible"


@pytest.mark.slow
def test_whole_clients_take_the_best_partition_that_fits():
    def weber(part):
        return minimize(lambda x: distances(x)[0, part] @ WEIGHTS[part], [4, 4], method="Nelder-Mead", tol=1e-9).fun

    solution = bound(CAPACITATED.format("false")).solve()
    best = min(weber(half) + weber(~half) for half in halves() if WEIGHTS[half].sum() == 8)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best, rel=2e-4))


@pytest.mark.slow
def test_split_clients_are_proved():
    def transport(places):
        costs, shares = (distances(places) * WEIGHTS).ravel(), np.tile(np.eye(6), 2)
        return linprog(costs, np.kron(np.eye(2), WEIGHTS), [8, 8], shares, np.ones(6)).fun

    solution = bound(CAPACITATED.format("true")).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(transport(solution.decisions["F"])))
    assert solution.bound <= min(transport([a, b]) for a, b in product(POINTS, repeat=2))


@pytest.mark.slow
@pytest.mark.parametrize("axes", [("x", "y"), ("lon", "lat")])
def test_many_clients_get_a_plan_and_the_bound_without_capacities(axes):
    towns = dict(zip(axes, np.random.default_rng(0).uniform(0, 9, (2, 32))), w=np.ones(32))
    solution = bound(CAPACITATED.format("false").replace("place 2", "place 4"), towns).solve()
    free = bound("place 4 F\nminimize sum(t.w * dist(t, F) for t in T)", towns).solve()
    assert 0.99 * free.objective <= solution.bound <= free.objective <= solution.objective <= 1.2 * free.objective
    assert "nearest" in solution.diagnostics[-1].message


@pytest.mark.slow
def test_what_no_method_bounds_still_gets_a_plan():
    solution = bound(f"place 13 F{SQUARE}\nmaximize min(dist(t, F) for t in T)").solve()
    assert solution.objective >= 0.99 * distances(GRID).min(axis=1).max()
    assert any("no proof" in note.message for note in solution.diagnostics)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("method", ["auto", "compact"])
@pytest.mark.parametrize(
    "goal", ["maximize min(dist(t, F) for t in T)", "minimize sum(f.x for f in F) + sum(dist(t, F) for t in T) / 100"]
)
@pytest.mark.parametrize("axes", ["xy", "xyz", "x"])
def test_the_region_that_a_refusal_offers_can_be_pasted(axes, goal, method):
    towns, text = dict(zip(axes, TOWNS.values())), "distance manhattan\nplace 1 F {}\n" + goal
    with pytest.raises(locant.NotSupported) as refusal:
        bound(text.format(""), towns).solve(method=method)
    region = re.search("`(with region.*)`", str(refusal.value))[1]
    assert bound(text.format(region), towns).solve(method=method).status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("advice", ["distance manhattan\nplace 1 F" + SQUARE, "choose 1 F from T"])
def test_the_advice_for_a_program_that_keeps_away_works(advice):
    goal = "\nmaximize sum(dist(t, F) for t in T)"
    with pytest.raises(locant.NotSupported, match=r"`manhattan`.*`choose`"):
        bound("place 1 F" + SQUARE + goal).solve(method="compact")
    assert bound(advice + goal).solve(method="compact").status == "optimal"
