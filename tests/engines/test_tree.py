"""The tree, on the least of some numbers: a node is a range of them."""

from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pytest

from locant.engines.incumbent import Incumbent
from locant.engines.tree import BestFirst
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import forced_open

VALUES = np.random.default_rng(0).uniform(10, 50, 64)


class Span(NamedTuple):
    bound: float
    start: int
    stop: int


def span(start, stop):
    return Span(VALUES[start:stop].min() - (stop - start), start, stop)


def planted(fails_at=None):
    best, seen = Incumbent(VALUES.__getitem__, Limits(gap=0)), []

    def expand(node):
        seen.append(node.bound)
        if node.stop - node.start == 1:
            best.offer(node.start)
            return
        middle = (node.start + node.stop) // 2
        yield span(node.start, middle)
        if len(seen) == fails_at:
            raise OutOfTime
        yield span(middle, node.stop)

    return BestFirst([span(0, len(VALUES))], expand, best), best, seen


@pytest.mark.parametrize("memory", [nullcontext, forced_open], ids=["ample", "short"])
def test_the_bound_is_true_after_every_node_and_meets_the_optimum(memory):
    with memory():
        tree, best, seen = planted()
    while not best.is_done:
        tree.grow(1)
        assert best.bound <= VALUES.min()
    assert (best.plan, best.bound) == (VALUES.argmin(), VALUES.min())
    assert tree.expanded == len(seen) < 2 * len(VALUES) - 1
    assert (seen == sorted(seen)) == (memory is nullcontext)


def test_a_node_whose_expansion_fails_waits_as_before():
    tree, best, _ = planted(fails_at=1)
    with pytest.raises(OutOfTime):
        tree.grow()
    assert (len(tree), tree.weakest) == (1, span(0, len(VALUES)))
    tree.grow()
    assert best.bound == best.value == VALUES.min()


def test_growth_stops_on_request():
    tree, best, seen = planted()
    tree.grow(until=lambda: len(seen) == 3)
    assert tree.expanded == 3 and best.bound == tree.weakest.bound
