"""The classic problems on one set of sites, as the searches take them. Each is a minimisation."""

from dataclasses import dataclass

from locant.compiler.program import Rows
from locant.compiler.terms.bent import Shape
from locant.data.ragged import Array


@dataclass(frozen=True)
class SiteRules:
    """Which subsets of the sites may open."""

    required: Array
    allowed: Array
    """Like `required`, a truth value for each site."""
    fewest: int
    most: int
    """The count includes the required sites."""
    rows: Rows
    """Any other linear requirements. Column j is site j."""


@dataclass(frozen=True)
class Preferences:
    """Client i pays for the first open site of `site[ptr[i]:ptr[i + 1]]`, or `fallback[i]` if none is open.

    Costs are finite, of either sign, and ascend within a list, which may be empty and names no site twice. The
    fallback is at least the last cost. An infinite one means that a listed site must open.
    """

    ptr: Array
    site: Array
    cost: Array
    fallback: Array


@dataclass(frozen=True)
class Median:
    """Minimise `offset`, plus the open sites' `opening` costs (of either sign), plus what all clients pay."""

    rules: SiteRules
    clients: Preferences
    opening: Array
    offset: float


@dataclass(frozen=True)
class Center:
    """Minimise the most that any client pays."""

    rules: SiteRules
    clients: Preferences


@dataclass(frozen=True)
class Cover:
    """Minimise `offset`, plus the open sites' `opening` costs (of either sign), plus the uncovered clients' penalties.

    Client i is covered by any of `site[ptr[i]:ptr[i + 1]]`. Penalties are positive; an infinite one means that the
    client must be covered.
    """

    rules: SiteRules
    ptr: Array
    site: Array
    penalty: Array
    opening: Array
    offset: float


@dataclass(frozen=True)
class Attraction:
    """Minimise `offset`, plus the open sites' `opening` costs, plus `weight[i] * shape(base[i] + pull[i] @ opened)`.

    Every such term is convex, and no pull is negative. Huff's market share is the case `shape(x) = 1 / x`.
    """

    rules: SiteRules
    shape: Shape
    weight: Array
    base: Array
    pull: Array
    opening: Array
    offset: float

    def cost(self, opened: Array) -> float:
        return float(
            self.offset + self.opening @ opened + self.weight @ self.shape.value(self.base + self.pull @ opened)
        )
