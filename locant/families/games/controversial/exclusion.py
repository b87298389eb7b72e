"""Bounds from a solver that is exact only to its tolerances, made safe by checking its plans.

A solver may return a plan that breaks a rule by a hair, or rate one a hair too well. Once scored, such a plan is cut
off alone. The solver's next bound speaks for the other plans, and the referee has the best of those cut off.
"""

import numpy as np

from locant.compiler.builder import anything_but
from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.families.games.controversial.referee import Referee

MOST_EXCLUSIONS = 40
"""Plans that tie within the tolerances can be countless. Past this many, the bound stays as it is."""


class Exclusions:
    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self.count, self.least = 0, np.inf
        """How many plans are cut off, and a bound on the allowed ones among them."""
        self.forbidden: list[Rows] = []
        """Rows against the plans that break a rule. They hold for the problem itself."""

    def add(self, opened: Array) -> None:
        self.count += 1
        if self._referee.allows(opened):
            self.least = min(self.least, self._referee.score(opened).least)
        else:
            self.forbidden.append(anything_but(np.arange(len(opened)), opened))
