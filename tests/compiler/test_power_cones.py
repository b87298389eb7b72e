import math
from fractions import Fraction

import numpy as np
import pytest

from locant.backends.sessions import open_session
from locant.compiler.encodings.power_cones import as_fraction, power_cones
from locant.compiler.program import Program
from locant.runtime.limits import Limits


@pytest.mark.parametrize("ratio", ["2", "3", "4", "3/2", "4/3", "7/5", "13/2", "101/100"])
def test_the_least_head_is_the_length(ratio):
    p, vectors = Fraction(ratio), np.array([[0.3, -0.8, 0.5], [-0.2, 0.0, 0.9]])
    added = power_cones("length", p, np.arange(2), np.arange(2, 8).reshape(2, 3), np.full(2, 3.0), 8)
    lower = np.concatenate([np.zeros(2), vectors.ravel(), added.lower])
    upper = np.concatenate([np.full(2, 3.0), vectors.ravel(), added.upper])
    cost = (np.arange(len(lower)) < 2) * 1.0
    program = Program(cost, lower, upper, np.zeros(len(cost), dtype=bool), added.rows, cones=added.cones)
    answer = open_session(program, "scip").solve(Limits(gap=1e-7))
    assert answer.x[:2] == pytest.approx(np.linalg.norm(vectors, float(p), axis=1), rel=1e-5)


def test_only_true_ratios_become_fractions():
    assert [as_fraction(p) for p in (4 / 3, 1.7, 5.0)] == [Fraction(4, 3), Fraction(17, 10), 5]
    assert [as_fraction(p) for p in (math.pi, math.sqrt(2), math.inf, 1e9)] == [None] * 4
