"""The search for fortifications, against the payoff table."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from families.tiny_games import TIERS, BruteForce, counted, depots, interrupted_after, random_rules, seeds, solved_game

from locant.compiler.program import Rows
from locant.compiler.structure.costs import Preferences
from locant.families.games.interdiction import attack_pool
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.interdiction.search import interdiction_heuristic, solve_interdiction, why_no_search
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

EXACT = Limits(gap=0.0)


@pytest.fixture(params=["plain", "bare", "milp", "forced open"])
def route(request, monkeypatch):
    """The heuristics find nearly every attack of a tiny game, which would hide an exact step that prunes too much."""
    if request.param in ("bare", "milp"):
        monkeypatch.setattr(attack_pool, "greedy_attacks", lambda _, rules, *__: rules.rules.required[:, None].copy())
    if request.param == "milp":
        monkeypatch.setattr(attack_pool, "strongest_attack", lambda *_: None)
    with forced_open() if request.param == "forced open" else contextlib.nullcontext():
        yield request.param


def check_pool(truth, found):
    pooled = {attack.tobytes() for attack in found.plan.pool}
    costs = truth.costs[:, [attack.tobytes() in pooled for attack in truth.answers]]
    is_finite = truth.values < math.inf
    assert costs[is_finite].max(axis=1).min() >= found.bound - truth.noise


@pytest.mark.parametrize("tier", TIERS)
def test_random_games_agree_with_brute_force(route, tier):
    feasible = 0
    for seed in seeds(tier, 30, 40 if route == "milp" else 170):
        problem, truth = solved_game(seed, "interdiction")
        found = solve_interdiction(problem, EXACT)
        truth.check_optimal(found, EXACT)
        if found.plan is not None:
            check_pool(truth, found)
            feasible += 1
    assert feasible >= 10


@pytest.mark.slow
@pytest.mark.parametrize("gap", [0.0, 0.1])
def test_deeper_trees_agree_with_brute_force(route, gap):
    limits = Limits(gap=gap)
    for seed, (fortified, hit) in enumerate([(0, 6), (2, 5), (4, 3), (5, 4), (7, 2)][: 2 if route == "milp" else 5]):
        problem = depots(12, fortified, hit, seed)
        truth, found = BruteForce(problem), solve_interdiction(problem, limits)
        truth.check_optimal(found, limits)
        check_pool(truth, found)


@pytest.mark.slow
def test_budgets_and_side_rows_on_deeper_trees(route):
    for seed in range(5 if route == "milp" else 25):
        random, problem = np.random.default_rng(seed), depots(10, 0, 0, seed)
        defence, attack = (replace(random_rules(random, 10), most=5) for _ in range(2))
        problem = replace(problem, defence=defence, attack=attack)
        BruteForce(problem).check_optimal(solve_interdiction(problem, EXACT), EXACT)


@pytest.mark.slow
def test_the_heuristic_proves_its_answer_and_claims_no_bound():
    optimal = 0
    for seed in range(10):
        problem, truth = solved_game(seed, "interdiction")
        found = interdiction_heuristic(problem, EXACT)
        truth.check(found)
        assert found.is_answer_proved and (found.plan is not None) == (truth.optimum < math.inf)
        assert found.bound == (math.inf if truth.optimum == math.inf else -math.inf)
        optimal += found.value <= truth.optimum + truth.noise
    assert optimal >= 9


def test_a_client_that_can_be_cut_off_must_be_protected():
    clients = Preferences(np.array([0, 1, 3]), np.array([0, 1, 2]), np.array([1.0, 1.0, 90.0]), np.full(2, np.inf))
    found = solve_interdiction(Interdiction(counted(3, 0, 1), counted(3, 1, 1), clients), EXACT)
    assert (found.plan.opened.tolist(), found.value) == ([True, False, False], 91.0)
    found = solve_interdiction(Interdiction(counted(3, 0, 1), counted(3, 2, 2), clients), EXACT)
    assert (found.plan, found.bound) == (None, math.inf)


def test_an_interrupt_leaves_a_proved_plan_and_a_true_bound():
    problem = depots(13, 5, 3)
    truth, unfinished = BruteForce(problem), 0
    for reports in range(3, 8):  # after the first bound, and the first plan with a guessed answer
        limits, heard = interrupted_after(reports)
        with forced_open():
            found = solve_interdiction(problem, limits)
        truth.check(found)
        assert found.is_answer_proved
        assert max(bound for _, bound in heard) <= truth.optimum + truth.noise
        unfinished += found.bound < found.value
    assert unfinished >= 2


def test_an_interrupted_attacker_leaves_its_answer_unproved(monkeypatch):
    limits, greedy_attacks = Limits(), attack_pool.greedy_attacks
    monkeypatch.setattr(
        attack_pool, "greedy_attacks", lambda *arguments: limits.interrupt.set() or greedy_attacks(*arguments)
    )
    found = solve_interdiction(depots(12, 2, 4), limits)
    assert (found.plan.opened.sum(), found.plan.answer.sum(), found.is_answer_proved) == (2, 4, False)


def test_no_time_gives_no_plan():
    found = solve_interdiction(depots(12, 2, 4), Limits(deadline=0.0))
    assert (found.plan, found.bound) == (None, -math.inf)


def test_only_several_weighted_equations_are_declined():
    def reason(matrix, lower):
        problem = depots(4, 2, 1)
        rows = Rows.dense("side", np.array(matrix), lower, 3)
        return why_no_search(replace(problem, defence=replace(problem.defence, rows=rows)))

    assert why_no_search(depots(100, 60, 5)) is None
    assert reason([[1, 2, 3, 0], [1, 1, 1, 0]], 3) is None
    assert reason([[1, 2, 3, 0], [4, -1, 0, 2]], -np.inf) is None
    assert "equations" in reason([[1, 2, 3, 0], [4, -1, 0, 2]], 3)
