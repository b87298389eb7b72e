"""Branch-and-cut on the four games, against their payoff tables."""

import math
from dataclasses import replace

import numpy as np
import pytest
from families.tiny_games import TIERS, BruteForce, depots, near_tie, seeds, solved_game, town

from locant.engines.cuts import solve_program
from locant.engines.incumbent import Found
from locant.families.games.competition import cuts as contest_cuts
from locant.families.games.competition.problem import Contest
from locant.families.games.competition.separation import RegretOracle
from locant.families.games.interdiction import cuts as interdiction_cuts
from locant.families.games.interdiction.formulation import shortened
from locant.families.games.interdiction.search import solve_interdiction
from locant.families.games.minmax.oracle import FollowerOracle
from locant.families.games.play import Play
from locant.runtime.limits import Limits

KINDS = ["worst_case", "regret", "stackelberg", "interdiction"]
EXACT = Limits(gap=0.0)


def cuts_of(problem):
    return contest_cuts if isinstance(problem, Contest) else interdiction_cuts


def solve_by_cuts(problem, limits, known=None):
    return cuts_of(problem).solve_by_cuts(problem, limits, known)


def check_closed(program, truth):
    assert not program.is_relaxation
    assert solve_program(program, EXACT).value == pytest.approx(truth.optimum, rel=1e-6, abs=1e4 * truth.noise)


def without_heuristics(monkeypatch):
    """They find nearly every answer of a tiny game, which would hide a fault in the exact programs."""
    for oracle in (FollowerOracle, RegretOracle):
        monkeypatch.setattr(oracle, "guess", lambda self, plan, starts: starts[-1])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("is_bare", [False, True])
@pytest.mark.parametrize("tier", TIERS)
def test_random_games_agree_with_brute_force(tier, kind, solver, is_bare, monkeypatch):
    if is_bare:
        without_heuristics(monkeypatch)
    limits, feasible = replace(EXACT, solver=solver), 0
    for seed in seeds(tier, 4, 16):
        problem, truth = solved_game(seed + 25 * is_bare, kind)
        found, program = solve_by_cuts(problem, limits)
        truth.check_optimal(found, limits)
        check_closed(program, truth)
        feasible += found.plan is not None
    assert feasible >= 1 + 3 * tier


@pytest.mark.parametrize("kind", KINDS)
def test_the_master_is_complete_with_its_separators(kind):
    for seed in range(100, 106):
        problem, truth = solved_game(seed, kind)
        program = cuts_of(problem).master(problem, EXACT)
        solved = solve_program(program, EXACT)
        assert solved.value == pytest.approx(truth.optimum, rel=1e-6, abs=1e4 * truth.noise)
        if solved.x is not None:
            plan = (solved.x[: program.columns[0].size] > 0.5).tolist()
            value = truth.values[[plan.tolist() for plan in truth.plans].index(plan)]
            assert value == pytest.approx(truth.optimum, abs=truth.noise)


@pytest.mark.parametrize("kind", KINDS)
def test_any_known_plan_and_pool_lead_to_the_optimum(kind):
    for seed in range(200, 208):
        problem, truth = solved_game(seed, kind)
        if truth.optimum < math.inf:
            worst = np.where(truth.values < math.inf, truth.values, -math.inf).argmax()
            answer = truth.answers[np.abs(truth.costs[worst] - truth.values[worst]).argmin()]
            play = Play(truth.plans[worst], answer, truth.values[worst], seed % 2 == 0, (answer,))
            known = Found(play, play.cost, -math.inf, play.is_proved)
            found, program = solve_by_cuts(problem, EXACT, known)
            truth.check_optimal(found, EXACT)
            check_closed(program, truth)


def test_the_search_s_pool_closes_the_master_without_a_solver(monkeypatch):
    monkeypatch.setattr("locant.families.games.minmax.cuts.solve_program", None)
    for problem in [depots(12, 3, 3), *(solved_game(seed, "interdiction")[0] for seed in range(20))]:
        known = solve_interdiction(problem, EXACT)
        if known.plan is not None:
            found, program = solve_by_cuts(problem, EXACT, known)
            assert found.value == known.value
            check_closed(program, BruteForce(problem))


@pytest.mark.parametrize("kind", KINDS)
def test_an_interrupt_leaves_a_true_bound_and_an_honest_value(kind, monkeypatch):
    problem = depots(10, 3, 3) if kind == "interdiction" else town(kind, 9, 2, 50)
    truth, best, unfinished = BruteForce(problem), FollowerOracle.value, 0
    for calls in [1, 3, 6, 12, 25]:
        limits, count = Limits(gap=0.0), iter(range(calls))

        def value(self, plan, reply, limits=limits, count=count):
            if next(count, None) is None:
                limits.interrupt.set()
            return best(self, plan, reply)

        monkeypatch.setattr(FollowerOracle, "value", value)
        found, program = solve_by_cuts(problem, limits)
        truth.check(found)
        assert program.is_relaxation or found.value == pytest.approx(truth.optimum)
        unfinished += program.is_relaxation
    assert unfinished >= 2


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(("edge", "value"), [(0.0, -5.0), (1e-11, -5.0), (3e-8, 0.0), (1e-6, 0.0)])
def test_the_follower_is_kind_only_among_its_best_answers(solver, edge, value):
    found, _ = solve_by_cuts(near_tie(edge), Limits(solver=solver))
    assert (found.value, found.bound) == pytest.approx((value, value), abs=1e-3)


def test_a_huge_fallback_does_not_hide_the_optimum():
    for seed in range(6):
        problem = depots(8, 3, 3, seed)
        clients = shortened(problem.clients, np.full(24, 3))
        fallback = np.where(np.arange(24) < 2, 1e11, clients.fallback)
        problem = replace(problem, clients=replace(clients, fallback=fallback))
        BruteForce(problem).check_optimal(solve_by_cuts(problem, EXACT)[0], EXACT)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_loop_runs_through_linopy(kind):
    problem, limits = depots(6, 1, 2) if kind == "interdiction" else town(kind, 5, 2, 50), Limits(solver="linopy:highs")
    BruteForce(problem).check_optimal(solve_by_cuts(problem, limits)[0], limits)


def test_no_time_gives_no_plan_and_a_relaxation():
    found, program = solve_by_cuts(town("regret", 9, 2, 50), Limits(deadline=0.0))
    assert (found.plan, found.bound, program.is_relaxation) == (None, -math.inf, True)
