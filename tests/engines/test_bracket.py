"""Bisection with questions that go unanswered."""

from collections import Counter

import pytest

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
