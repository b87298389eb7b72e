"""Capacitated facility location, with single sourcing or without (Balinski 1965; Cornuéjols, Sridharan and Thizy 1991).

    minimise    sum_j f_j y_j + sum_ij c_ij x_ij + the cost of any extra variables
    subject to  sum_j x_ij = 1                for each client i, or <= 1 if it is optional
                sum_i a_ij x_ij <= b_j y_j    for each site j
                x_ij <= y_j,  fewest <= sum_j y_j <= most,  and any side rows

The y are 0 or 1, and so are the x unless clients are split.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.compiler.program import Program
from locant.compiler.structure.rules import SiteRules
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array

ROUNDING = 1e-9
"""The share by which a load may pass a limit, as in any comparison of the language."""


def common(keys: Array, ptr: Array) -> Array:
    """The key that all of a list's entries have, or -1."""
    least = ragged.least(keys, ptr)
    return np.where(least == ragged.greatest(keys, ptr), least, -1).astype(np.int64)


@dataclass(frozen=True)
class Allocation:
    """Client i takes one of the pairs `ptr[i]:ptr[i + 1]` whose site is open, or shares of several.

    A plan is one vector: a 0 or 1 for each site, then the extra variables, then a share for each pair.
    """

    rules: SiteRules
    """Its rows are among the `side` rows instead."""
    opening: Array
    capacity: Array
    """The most that the loads at a site may add up to. Finite, and not negative."""
    ptr: Array
    site: Array
    cost: Array
    """Of either sign, and ascending within a client's list."""
    load: Array
    is_optional: Array
    is_split: bool
    extras: Program
    """Whatever else the model decides or defines, with no rows. It holds the objective's constant."""
    side: Affine
    """Any other requirements, as `… <= 0` over a plan's vector."""
    distance: Array | None = None
    """Each pair's, if the side rows allow a client only its nearest open site."""
    grid: float = 0.0
    """Plans' costs differ by multiples of this."""

    @property
    def sites(self) -> int:
        return len(self.opening)

    @property
    def clients(self) -> int:
        return len(self.is_optional)

    @property
    def first_pair(self) -> int:
        return self.sites + len(self.extras.cost)

    @cached_property
    def client(self) -> Array:
        return ragged.owners(self.ptr)

    @cached_property
    def is_capacitated(self) -> bool:
        return bool((np.bincount(self.site, self.load, self.sites) > self.capacity).any())

    @property
    def has_side_rules(self) -> bool:
        return bool(len(self.side) or len(self.extras.cost))

    @cached_property
    def rules_bear_on_pairs(self) -> bool:
        """Whether a side rule is left to obey once the sites are settled."""
        return bool(len(self.extras.cost) or (self.side.atom >= self.sites).any())

    @cached_property
    def demand(self) -> float:
        """The least total load of any plan."""
        least = ragged.least(self.load, self.ptr)
        return float(least[~self.is_optional & np.isfinite(least)].sum())

    @cached_property
    def fewest(self) -> int:
        """How many sites must open, by the rules and to hold the demand."""
        held = np.cumsum(np.append(0.0, np.sort(self.capacity[self.rules.allowed])[::-1]))
        return max(self.rules.fewest, int(np.searchsorted(held, self.demand * (1 - 2 * ROUNDING))))

    @property
    def dearest(self) -> float:
        """No plan costs more, but for the constant."""
        if self.extras.cost.any():
            return math.inf
        return float(np.abs(self.opening).sum() + np.maximum(ragged.greatest(self.cost, self.ptr), 0.0).sum())

    @property
    def cheapest(self) -> float:
        """No plan costs less, but for the constant."""
        if self.extras.cost.any():
            return -math.inf
        least = ragged.least(self.cost, self.ptr)
        return float(
            np.minimum(self.opening, 0.0).sum() + np.minimum(least, np.where(self.is_optional, 0, least)).sum()
        )

    @property
    def has_a_cost(self) -> bool:
        return bool(self.cost.any() or self.opening.any() or self.extras.cost.any())

    def value(self, plan: Array) -> float:
        opened, extra, shares = np.split(plan, [self.sites, self.first_pair])
        return float(self.opening @ opened + self.cost @ shares) + self.extras.value(extra)

    def plan(self, opened: Array, pairs: Array) -> Array:
        """With the extra variables at 0."""
        plan = np.zeros(self.first_pair + len(self.cost))
        plan[: self.sites], plan[self.first_pair + pairs] = opened, 1.0
        return plan
