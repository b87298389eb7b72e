"""The incumbent decides when a gap is closed, so it must never claim more than was proved."""

import math

import pytest

from locant.engines.incumbent import Found, Incumbent, Score
from locant.runtime.limits import Limits


def exact(**options):
    """A plan is its own value or score."""
    return Incumbent(lambda plan: plan, Limits(gap=0), **options)


def test_only_a_better_legal_plan_is_kept_and_reported():
    reports = []
    best = Incumbent(float, Limits(listener=lambda *pair: reports.append(pair)), offset=100)
    assert [best.offer(plan) for plan in (math.inf, math.nan, 7, 7, 9, 5)] == [False, False, True, False, False, True]
    best.prove(2)
    best.prove(1)
    assert reports == [(107, -math.inf), (105, -math.inf), (105, 102)]
    assert best.found() == Found(5, 105, 102)


def test_a_discarded_region_caps_later_proofs_until_it_is_reopened():
    best = Incumbent(float, Limits(gap=0.1))
    best.offer(100)
    assert not best.prunes(89) and best.prunes(92)
    best.prove(math.inf)
    assert best.is_settled and best.bound == 92
    best.reopen()
    best.prove(math.inf)
    assert best.bound == 100


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("proved", "bound"), [(7.5, 8), (9, 9), (9 + 1e-7, 9), (9.1, 10)])
def test_a_bound_rises_to_the_next_step_only_when_clearly_past_the_last(unit, proved, bound):
    best = exact(step=unit)
    best.offer(10 * unit)
    best.prove(proved * unit)
    assert best.bound / unit == pytest.approx(bound)
    assert best.is_settled == (bound == 10)


def test_a_step_that_rounding_blurs_is_not_used():
    best = exact(step=1.0)
    best.offer(Score(10.0, noise=1e-3))
    best.prove(9.5)
    assert best.bound == 9.5 and not best.is_settled


def test_noise_lets_a_value_of_zero_settle():
    best = exact()
    best.offer(Score(0.0, noise=1e-13))
    best.prove(-1e-14)
    assert best.is_settled and best.bound == 0


def test_a_bound_at_the_ceiling_proves_that_there_is_no_plan():
    best = exact(ceiling=50)
    best.prove(49)
    assert not best.is_settled and best.found() == Found(bound=49)
    best.prove(50)
    assert best.is_settled and best.found() == Found(bound=math.inf)


def test_a_guessed_value_prunes_nothing_and_yields_to_a_proved_one():
    best = exact()
    best.offer(Score(1.0, is_proved=False))
    assert not best.prunes(5) and not best.found().is_answer_proved
    assert best.offer(3.0) and not best.offer(Score(0.0, is_proved=False))
