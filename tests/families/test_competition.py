"""The search for contests, against the payoff table."""

import contextlib
import itertools
import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from families.tiny_games import TIERS, BruteForce, counted, interrupted_after, near_tie, ranks, seeds, solved_game, town

from locant.families.games.competition import heuristic, oracle
from locant.families.games.competition.problem import Contest, Ranks, Share
from locant.families.games.competition.search import contest_heuristic, solve_contest, why_no_search
from locant.runtime.jit import runner
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

GOALS = ["worst_case", "regret", "stackelberg"]
EXACT = Limits(gap=0.0)


@pytest.fixture(params=["table", "tree", "bare tree", "milp"])
def route(request, monkeypatch):
    if request.param == "bare tree":
        without_starts(monkeypatch)
    if request.param == "milp":
        monkeypatch.setattr(oracle, "_slices", list)
    with contextlib.nullcontext() if request.param == "table" else forced_open():
        yield request.param


def without_starts(monkeypatch):
    """The starts solve most tiny games, which would hide a tree that prunes too much."""
    monkeypatch.setattr(heuristic, "find_good_plan", lambda search, plan, work: search.judge(plan, -math.inf))
    monkeypatch.setattr(oracle.Firm, "good_plan", lambda firm, start, bar, stake: start)


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("tier", TIERS)
def test_random_games_agree_with_brute_force(goal, route, tier):
    feasible = 0
    for seed in seeds(tier, 12, 15 if route == "milp" else 90):
        problem, truth = solved_game(seed, goal)
        limits = Limits(gap=0.2) if seed % 4 == 3 else EXACT
        found = solve_contest(problem, limits)
        truth.check_optimal(found, limits)
        feasible += found.plan is not None
    assert feasible >= 4


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("reach", [20, 45, 200])
def test_deeper_trees_agree_with_the_table(goal, reach, monkeypatch):
    problems = [town(goal, 17, 3, reach, seed) for seed in range(2)]
    expected = [solve_contest(problem, EXACT).value for problem in problems]
    without_starts(monkeypatch)
    with forced_open():
        assert [solve_contest(problem, EXACT).value for problem in problems] == expected


@pytest.mark.parametrize("goal", GOALS)
def test_heuristic_proves_its_answer_and_claims_no_bound(goal):
    optimal = 0
    for seed in range(12):
        problem, truth = solved_game(seed, goal)
        with forced_open():
            found = contest_heuristic(problem, EXACT)
        truth.check(found)
        assert found.is_answer_proved
        assert found.bound == (math.inf if truth.optimum == math.inf else -math.inf)
        optimal += found.value <= truth.optimum + truth.noise
    assert optimal >= 10


@pytest.mark.parametrize("goal", GOALS)
def test_an_interrupt_leaves_a_proved_plan_and_a_true_bound(goal, monkeypatch):
    problem = town(goal, 14, 3, 40)
    truth, unfinished = BruteForce(problem), 0
    without_starts(monkeypatch)
    for reports in range(2, 12):  # the first is a bound that needs no plan
        limits, heard = interrupted_after(reports)
        with forced_open():
            found = solve_contest(problem, limits)
        truth.check(found)
        assert found.is_answer_proved
        assert found.value == min(value for value, _ in heard)
        assert max(bound for _, bound in heard) <= truth.optimum
        unfinished += found.bound < found.value
    assert unfinished >= 2


@pytest.mark.parametrize("goal", GOALS)
def test_a_stop_at_any_moment_is_honest(goal, monkeypatch):
    problem = town(goal, 12, 3, 40)
    truth, run, outcomes = BruteForce(problem), runner._execute, set()
    for allowed in range(1, 400, 13):
        limits, calls = Limits(gap=0.0), itertools.count(1)

        def run_until_stopped(*arguments, limits=limits, calls=calls, allowed=allowed):
            if next(calls) == allowed:
                limits.interrupt.set()
            return run(*arguments)

        monkeypatch.setattr(runner, "_execute", run_until_stopped)
        with forced_open():
            found = solve_contest(problem, limits)
        truth.check(found)
        outcomes.add((found.plan is not None, found.is_answer_proved))
    assert {(True, False), (True, True)} <= outcomes


def test_a_site_listed_twice_counts_once(route):
    own = Ranks(np.array([0, 2, 3]), np.array([0, 0, 1]), np.array([1, 3, 1]))
    share = Share(np.array([3.0, 4.0]), own, ranks(np.zeros((2, 1), dtype=int), np.zeros((2, 1), dtype=bool)))
    found = solve_contest(Contest("regret", counted(2, 0, 1), counted(1, 0, 1), share), EXACT)
    assert (found.plan.opened.tolist(), found.value) == ([False, True], 0.0)


def test_no_time_gives_no_plan():
    found = solve_contest(town("worst_case", 30, 4, 40), Limits(deadline=0.0))
    assert (found.plan, found.bound) == (None, -math.inf)


def test_the_follower_breaks_near_ties_for_the_leader(route):
    for edge, value in [(1e-11, -5.0), (1e-4 if route == "milp" else 1e-7, 0.0)]:
        assert solve_contest(near_tie(edge), EXACT).value == value


def test_rules_that_allow_many_sites_are_declined():
    assert why_no_search(town("regret", 60, 5, 30)) is None
    assert "leader" in why_no_search(town("worst_case", 60, 60, 30))
    free_rival = replace(town("regret", 60, 5, 30), follower=counted(60, 0, 60))
    assert "follower" in why_no_search(free_rival)
    assert why_no_search(replace(free_rival, goal="worst_case")) is None


def test_small_games_compile_nothing():
    script = (
        "import pickle, sys; from locant.runtime.limits import Limits;"
        "from locant.families.games.competition.search import solve_contest;"
        "found = solve_contest(pickle.load(sys.stdin.buffer), Limits());"
        "print(found.is_answer_proved, 'llvmlite' in sys.modules)"
    )
    problem = pickle.dumps(town("stackelberg", 12, 2, 40))
    done = subprocess.run([sys.executable, "-c", script], input=problem, capture_output=True, check=True)
    assert done.stdout.split() == [b"True", b"False"]
