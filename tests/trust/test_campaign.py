"""Models over the whole language, under every method and solver, against enumeration."""

import math
from dataclasses import replace

import pytest
from trust.campaign import trial
from trust.whole_language import random_model

import locant
from locant.engines import followers as answers


def assert_agreed(kind, seed, **options):
    found = trial(kind, seed, **{"runs": 9, "seconds": 60} | options)
    assert found.outcome == "agreed", found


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
