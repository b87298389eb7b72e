"""The utility, for the compiled loops."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.problem import Utility
from locant.runtime.jit import Record

POLE = -1e290
"""Stands for minus infinity, which a rank of 0 would turn into a NaN."""


@dataclass(frozen=True, eq=False)
class Worths(Record):
    shape: Array
    """The shift, and the power."""

    @staticmethod
    def of(utility: Utility) -> "Worths":
        return Worths(np.array([utility.shift, 1 - utility.alpha], dtype=np.float64))


def worth(worths: Worths, load: float) -> float:
    """The usual powers have quicker forms."""
    x, power = load + worths.shape[0], worths.shape[1]
    if x <= 0:
        return 0.0 if power > 0 else POLE
    if power == 1:
        return x
    if power == 0:
        return math.log(x)
    if power == 0.5:
        return 2 * math.sqrt(x)
    return max(-1 / x if power == -1 else x**power / power, POLE)
