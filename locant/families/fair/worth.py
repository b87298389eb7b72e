"""The utility for the compiled loops, which have no powers: a table, and a Taylor series from the knot below.

The series alternates and ends on a positive term, so it never falls short. It is right to about eleven digits.
"""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.problem import Fair
from locant.runtime.jit import Record

POLE = -1e290
_STEP = 0.03
_TERMS = 5


@dataclass(frozen=True, eq=False)
class Worths(Record):
    knot: Array
    """Loads, ascending from 0. No load lies between the first two."""
    table: Array
    """For each knot: its utility, the utility's slope, and 1 over the shifted load."""
    series: Array


def tabulated(problem: Fair) -> Worths:
    utility, least = problem.utility, problem.weight[problem.weight > 0].min()
    ends = np.array([least, max(least, problem.most_load.max())]) + utility.shift
    steps = math.ceil(math.log(ends[1] / ends[0]) * (1 + utility.alpha) / _STEP) if utility.alpha else 0
    knot = np.concatenate([[0.0, least], np.geomspace(ends[0], ends[1], steps + 1)[1:] - utility.shift])
    table = np.zeros((len(knot), 3))
    table[:, 0] = np.maximum(utility.of(knot), POLE)
    table[1:, 1], table[1:, 2] = utility.slope(knot[1:]), 1 / (knot[1:] + utility.shift)
    order = np.arange(_TERMS - 1)
    return Worths(knot, table, np.cumprod(-(utility.alpha + order) / (order + 2)))


def worth(worths: Worths, load: float) -> float:
    at, span, series = 0, len(worths.knot), worths.series
    while span > 1:
        half = span // 2
        at += half if worths.knot[at + half] <= load else 0
        span -= half
    beyond = load - worths.knot[at]
    t = beyond * worths.table[at, 2]
    bend = 1 + t * (series[0] + t * (series[1] + t * (series[2] + t * series[3])))
    return worths.table[at, 0] + worths.table[at, 1] * beyond * bend
