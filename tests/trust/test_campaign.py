"""Random models of every kind make no false claim, and the seeds that showed a fault stay right."""

import math
import shutil
from dataclasses import replace

import pytest
from trust.campaign import trial
from trust.kinds import KINDS
from trust.whole_language import random_model

import locant
from locant.engines import followers as answers


def assert_sound(kind, seeds, **options):
    trials = {seed: trial(kind, seed, seconds=5, **options) for seed in seeds}
    assert not {seed: found.faults for seed, found in trials.items() if found.faults}
    assert 2 * [found.outcome for found in trials.values()].count("agreed") >= len(trials), trials


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize("kind", KINDS)
def test_a_few_of_each_kind(kind):
    assert_sound(kind, range(max(KINDS[kind].share * 2 // 3, 2)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_more_of_each_kind(kind):
    assert_sound(kind, range(100, 100 + 3 * KINDS[kind].share))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 40, 10))
def test_the_discrete_language_by_every_method(first):
    assert_sound("discrete", range(first, first + 10), runs=9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["bounding", "flows", "mixed"])
@pytest.mark.parametrize(("solver", "command"), [("cbc", "cbc"), ("glpk", "glpsol")])
def test_other_solvers(solver, command, kind):
    if shutil.which(command) is None:
        pytest.skip(f"{command} is not installed")
    assert_sound(kind, range(200, 206), solvers=[solver], runs=1)


def assert_agreed(kind, seed, **options):
    found = trial(kind, seed, **{"runs": 9, "seconds": 60} | options)
    assert found.outcome == "agreed", found


@pytest.mark.slow
def test_bounds_that_cross_by_rounding_leave_a_program_feasible():
    assert_agreed("discrete", 1656)


def test_a_named_method_goes_on_past_an_undefined_tie_breaker():
    assert_agreed("discrete", 13023)


def test_the_heuristic_gives_no_plan_whose_tie_breaker_is_infinite():
    _, text, data = random_model(14658)
    found = locant.parse(text).bind(**data).solve(method="heuristic")
    assert found.objective >= 7.5
    assert found.tie_breakers[0] < math.inf


def test_an_answer_that_a_first_try_left_unproved_is_proved_later(monkeypatch):
    best_answer, cut_short = answers._best_answer, []

    def too_slow_for_a_first_try(solve, task, follower, plan, limits, method):
        answer = best_answer(solve, task, follower, plan, limits, method)
        if limits.deadline == math.inf:
            return answer
        cut_short.append(plan)
        return replace(answer, bound=-math.inf)

    monkeypatch.setattr(answers, "_best_answer", too_slow_for_a_first_try)
    _, text, data = random_model(14720)
    found = locant.parse(text).bind(**data).solve()
    assert cut_short
    assert (found.status, found.verified, found.objective) == ("optimal", True, pytest.approx(1.83253177))
