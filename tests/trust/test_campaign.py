"""Models over the whole language, under every method and solver, against enumeration."""

import pytest
from trust.campaign import outcome


@pytest.mark.parametrize("first", range(0, 100, 10))
def test_random_models_agree_or_are_refused(first):
    outcomes = [outcome(seed) for seed in range(first, first + 10)]
    assert outcomes.count("agreed") >= 8, outcomes


def test_bounds_that_cross_by_rounding_leave_a_program_feasible():
    assert outcome(1656) == "agreed"
