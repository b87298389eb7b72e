import math
from dataclasses import replace

import numpy as np
import pytest
from minmax.tiny_games import BruteForce, counted, depots, random_interdiction, random_rules

from locant.compiler.program import Rows
from locant.compiler.structure.costs import Preferences
from locant.families.games.interdiction import damage, search, siege, strongest, tree
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.interdiction.search import interdiction_heuristic, solve_interdiction, why_no_search
from locant.runtime.limits import Limits

EXACT = Limits(gap=0.0)


@pytest.fixture(params=["plain", "bare", "milp", "sparse with probes"])
def route(request, monkeypatch):
    """The heuristics find nearly every attack of a tiny game, which would hide an exact step that prunes too much."""
    if request.param in ("bare", "milp"):
        monkeypatch.setattr(siege, "good_attacks", lambda damage, rules, bar: rules.rules.required[:, None].copy())
    if request.param == "milp":
        monkeypatch.setattr(strongest, "MOST_NODES", -1)
    if request.param == "sparse with probes":
        monkeypatch.setattr(damage, "MOST_DENSE_CELLS", 0)
        with_probes(monkeypatch)
    return request.param


def with_probes(monkeypatch):
    monkeypatch.setattr(tree, "NODES_A_STEP", 1)
    monkeypatch.setattr(search, "STEPS_A_PROBE", 1)


def check_pool(truth, played):
    pooled = {attack.tobytes() for attack in played.pool}
    costs = truth.costs[:, [attack.tobytes() in pooled for attack in truth.answers]]
    is_finite = truth.values < math.inf
    assert costs[is_finite].max(axis=1).min() >= played.bound - truth.noise


def test_random_games_agree_with_brute_force(route):
    feasible = 0
    for seed in range(60 if route == "milp" else 200):
        problem = random_interdiction(seed)
        truth, played = BruteForce(problem), solve_interdiction(problem, EXACT)
        truth.check_optimal(played, EXACT)
        if played.opened is not None:
            check_pool(truth, played)
            feasible += 1
    assert feasible >= 20


@pytest.mark.parametrize("gap", [0.0, 0.1])
def test_deeper_trees_agree_with_brute_force(route, gap):
    limits = Limits(gap=gap)
    for seed, (fortified, hit) in enumerate([(0, 6), (2, 5), (4, 3), (5, 4), (7, 2)][: 2 if route == "milp" else 5]):
        problem = depots(12, fortified, hit, seed)
        truth, played = BruteForce(problem), solve_interdiction(problem, limits)
        truth.check_optimal(played, limits)
        check_pool(truth, played)


def test_budgets_and_side_rows_on_deeper_trees(route):
    for seed in range(5 if route == "milp" else 25):
        random, problem = np.random.default_rng(seed), depots(10, 0, 0, seed)
        defence, attack = (replace(random_rules(random, 10), most=5) for _ in range(2))
        problem = replace(problem, defence=defence, attack=attack)
        BruteForce(problem).check_optimal(solve_interdiction(problem, EXACT), EXACT)


def test_the_heuristic_proves_its_answer_and_claims_no_bound(monkeypatch):
    monkeypatch.setattr(search, "_HEURISTIC_PATIENCE", 50)
    optimal = 0
    for seed in range(100):
        problem = random_interdiction(seed)
        truth, played = BruteForce(problem), interdiction_heuristic(problem, EXACT)
        truth.check(played)
        assert played.is_answer_proved == (truth.optimum < math.inf)
        assert played.bound == (math.inf if truth.optimum == math.inf else -math.inf)
        optimal += played.value <= truth.optimum + truth.noise
    assert optimal >= 90


def test_a_client_that_can_be_cut_off_must_be_protected():
    clients = Preferences(np.array([0, 1, 3]), np.array([0, 1, 2]), np.array([1.0, 1.0, 90.0]), np.full(2, np.inf))
    played = solve_interdiction(Interdiction(counted(3, 0, 1), counted(3, 1, 1), clients), EXACT)
    assert (played.opened.tolist(), played.value) == ([True, False, False], 91.0)
    played = solve_interdiction(Interdiction(counted(3, 0, 1), counted(3, 2, 2), clients), EXACT)
    assert (played.opened, played.bound) == (None, math.inf)


def test_an_interrupt_leaves_a_proved_plan_and_a_true_bound(monkeypatch):
    with_probes(monkeypatch)
    problem = depots(13, 5, 3)
    truth, unfinished = BruteForce(problem), 0
    for reports in range(1, 6):
        heard = []

        def listen(value, bound, heard=heard, reports=reports):
            heard.append((value, bound))
            if len(heard) == reports:
                limits.interrupt.set()  # noqa: B023

        limits = Limits(gap=0.0, listener=listen)
        played = solve_interdiction(problem, limits)
        truth.check(played)
        assert played.is_answer_proved
        assert max(bound for _, bound in heard) <= truth.optimum + truth.noise
        unfinished += played.bound < played.value
    assert unfinished >= 2


def test_an_interrupted_attacker_leaves_its_answer_unproved(monkeypatch):
    limits, good_attacks = Limits(), siege.good_attacks
    monkeypatch.setattr(siege, "good_attacks", lambda *arguments: limits.interrupt.set() or good_attacks(*arguments))
    played = solve_interdiction(depots(12, 2, 4), limits)
    assert (played.opened.sum(), played.answer.sum(), played.is_answer_proved) == (2, 4, False)


def test_no_time_gives_no_plan():
    played = solve_interdiction(depots(12, 2, 4), Limits(deadline=0.0))
    assert (played.opened, played.bound) == (None, -math.inf)


def test_only_several_weighted_equations_are_declined():
    def reason(matrix, lower):
        problem = depots(4, 2, 1)
        rows = Rows.dense("side", np.array(matrix), lower, 3)
        return why_no_search(replace(problem, defence=replace(problem.defence, rows=rows)))

    assert why_no_search(depots(100, 60, 5)) is None
    assert reason([[1, 2, 3, 0], [1, 1, 1, 0]], 3) is None
    assert reason([[1, 2, 3, 0], [4, -1, 0, 2]], -np.inf) is None
    assert "equations" in reason([[1, 2, 3, 0], [4, -1, 0, 2]], 3)
