"""Bisection with questions that go unanswered."""

import time
from collections import Counter

import pytest

import locant
from locant.engines.route import Outcome
from locant.runtime.thresholds import forced_open
from locant.solve.reductions.bottleneck import Bottleneck
from locant.solve.reductions.bracket import Bracket


def asked(size, answer, is_hard):
    """A hard question is answered the second time."""
    bracket, times, sizes = Bracket(size), Counter(), []
    while bracket.size:
        times[at := bracket.next()] += 1
        assert bracket.low <= at < bracket.high
        if is_hard(at) and times[at] == 1:
            bracket.undecided(at)
        else:
            (bracket.reached if at >= answer else bracket.refuted)(at)
        sizes.append(bracket.size)
    assert bracket.low == answer
    return sizes


@pytest.mark.parametrize("width", [0, 2, 40])
def test_it_ends_at_the_answer(width):
    for answer in range(34):
        asked(33, answer, lambda at, answer=answer: abs(at - answer) < width)


def test_a_hard_question_does_not_hold_up_the_easy_ones():
    assert asked(1001, 510, lambda at: abs(at - 510) < 20)[13] < 100


def test_a_step_that_runs_out_of_time_is_not_taken_for_a_proof(monkeypatch):
    model = "points T\nchoose 3 F from T\nmaximize min(dist(a, b) for a in F for b in F if a != b)"
    problem = locant.parse(model).bind(T={"x": [0, 1, 3, 7, 12, 20], "y": [0] * 6})
    solved, steps = Bottleneck._solved, []

    def stalling(reduction, stand_in):
        steps.append(stand_in)
        if len(steps) == 1:
            time.sleep(min(stand_in.limits.remaining(), 1.0))
            return Outcome()
        return solved(reduction, stand_in)

    monkeypatch.setattr(Bottleneck, "_solved", stalling)
    with forced_open():
        found = problem.solve(method="search")
    assert (found.status, found.objective) == ("optimal", 8) and len(steps) > 2
