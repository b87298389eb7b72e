import math
from dataclasses import replace

import numpy as np
import pytest
from minmax.tiny_games import BruteForce, counted, depots, random_game, ranks

from locant.engines.cuts import solve_program
from locant.engines.found import Played
from locant.families.games.competition.problem import Contest, Share
from locant.families.games.interdiction.formulation import shortened
from locant.families.games.interdiction.search import solve_interdiction
from locant.families.games.minmax import opponents
from locant.families.games.minmax.cuts import master, solve_by_cuts
from locant.runtime.limits import Limits

KINDS = ["worst_case", "regret", "stackelberg", "interdiction"]
EXACT = Limits(gap=0.0)


def check_closed(program, truth):
    assert not program.is_relaxation
    assert solve_program(program, EXACT).value == pytest.approx(truth.optimum, rel=1e-6, abs=1e4 * truth.noise)


def without_heuristics(monkeypatch):
    """They find nearly every answer of a tiny game, which would hide a fault in the exact programs."""
    for opponent in (opponents.Opponent, opponents.RegretOpponent):
        monkeypatch.setattr(opponent, "guess", lambda self, plan, starts: starts[-1])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("is_bare", [False, True])
def test_random_games_agree_with_brute_force(kind, solver, is_bare, monkeypatch):
    if is_bare:
        without_heuristics(monkeypatch)
    limits, feasible = replace(EXACT, solver=solver), 0
    for seed in range(25 * is_bare, 25 * is_bare + 25):
        problem = random_game(seed, kind)
        truth, (played, program) = BruteForce(problem), solve_by_cuts(problem, limits)
        truth.check_optimal(played, limits)
        check_closed(program, truth)
        feasible += played.opened is not None
    assert feasible >= 8


@pytest.mark.parametrize("kind", KINDS)
def test_the_master_is_complete_with_its_separators(kind):
    for seed in range(100, 115):
        problem = random_game(seed, kind)
        truth, program = BruteForce(problem), master(problem, EXACT)
        solved = solve_program(program, EXACT)
        assert solved.value == pytest.approx(truth.optimum, rel=1e-6, abs=1e4 * truth.noise)
        if solved.x is not None:
            plan = (solved.x[: program.columns[0].size] > 0.5).tolist()
            value = truth.values[[plan.tolist() for plan in truth.plans].index(plan)]
            assert value == pytest.approx(truth.optimum, abs=truth.noise)


@pytest.mark.parametrize("kind", KINDS)
def test_any_known_plan_and_pool_lead_to_the_optimum(kind):
    for seed in range(200, 215):
        problem = random_game(seed, kind)
        truth = BruteForce(problem)
        if truth.optimum < math.inf:
            worst = np.where(truth.values < math.inf, truth.values, -math.inf).argmax()
            answer = truth.answers[np.abs(truth.costs[worst] - truth.values[worst]).argmin()]
            known = Played(truth.plans[worst], answer, truth.values[worst], -math.inf, seed % 2 == 0, (answer,))
            played, program = solve_by_cuts(problem, EXACT, known)
            truth.check_optimal(played, EXACT)
            check_closed(program, truth)


def test_the_search_s_pool_closes_the_master_without_a_solver(monkeypatch):
    monkeypatch.setattr("locant.families.games.minmax.cuts.solve_program", None)
    for problem in [depots(12, 3, 3), *(random_game(seed, "interdiction") for seed in range(40))]:
        known = solve_interdiction(problem, EXACT)
        if known.opened is not None:
            played, program = solve_by_cuts(problem, EXACT, known)
            assert played.value == known.value
            check_closed(program, BruteForce(problem))


@pytest.mark.parametrize("kind", KINDS)
def test_an_interrupt_leaves_a_true_bound_and_an_honest_value(kind, monkeypatch):
    problem = depots(10, 3, 3) if kind == "interdiction" else town(kind)
    truth, best, unfinished = BruteForce(problem), opponents.Opponent.value, 0
    for calls in [1, 3, 6, 12, 25]:
        limits, count = Limits(gap=0.0), iter(range(calls))

        def value(self, plan, reply, limits=limits, count=count):
            if next(count, None) is None:
                limits.interrupt.set()
            return best(self, plan, reply)

        monkeypatch.setattr(opponents.Opponent, "value", value)
        played, program = solve_by_cuts(problem, limits)
        truth.check(played)
        assert program.is_relaxation or played.value == pytest.approx(truth.optimum)
        unfinished += program.is_relaxation
    assert unfinished >= 2


def town(goal, size=9):
    random = np.random.default_rng(0)
    places = random.integers(0, 100, (size, 2))
    squared = ((places[:, None] - places) ** 2).sum(axis=2)
    own, rival = ranks(2 * squared, squared <= 2500), ranks(2 * squared + 1, squared <= 2500)
    weight, rules = random.integers(1, 200, size).astype(float), counted(size, 0, 2)
    return Contest(goal, rules, rules, Share(weight, own, rival), Share(weight, rival, own))


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("edge", "value"), [(0.0, -5.0), (1e-11, -5.0), (3e-8, 0.0), (1e-6, 0.0)])
def test_the_follower_is_kind_only_among_its_best_answers(solver, edge, value):
    both, second = np.eye(2, dtype=bool), np.array([[False, True]])
    ours = Share(np.array([5.0]), ranks(np.array([[1]]), np.array([[True]])), ranks(np.array([[0, 0]]), second))
    unopposed = ranks(np.ones((2, 1), dtype=int), np.zeros((2, 1), dtype=bool))
    theirs = Share(np.array([1.0, 1.0 + edge]), ranks(np.zeros((2, 2), dtype=int), both), unopposed)
    problem = Contest("stackelberg", counted(1, 1, 1), counted(2, 0, 1), ours, theirs)
    played, _ = solve_by_cuts(problem, Limits(solver=solver))
    assert (played.value, played.bound) == pytest.approx((value, value), abs=1e-3)


def test_a_huge_fallback_does_not_hide_the_optimum():
    for seed in range(6):
        problem = depots(8, 3, 3, seed)
        clients = shortened(problem.clients, np.full(24, 3))
        fallback = np.where(np.arange(24) < 2, 1e11, clients.fallback)
        problem = replace(problem, clients=replace(clients, fallback=fallback))
        BruteForce(problem).check_optimal(solve_by_cuts(problem, EXACT)[0], EXACT)


@pytest.mark.parametrize("kind", KINDS)
def test_the_loop_runs_through_linopy(kind):
    problem, limits = depots(6, 1, 2) if kind == "interdiction" else town(kind, 5), Limits(solver="linopy:highs")
    BruteForce(problem).check_optimal(solve_by_cuts(problem, limits)[0], limits)


def test_no_time_gives_no_plan_and_a_relaxation():
    played, program = solve_by_cuts(town("regret"), Limits(deadline=0.0))
    assert (played.opened, played.bound, program.is_relaxation) == (None, -math.inf, True)
