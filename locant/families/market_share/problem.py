"""Market share, as the search takes it."""

from dataclasses import dataclass

from locant.compiler.structure.rules import SiteRules
from locant.compiler.terms.bent import Shape
from locant.data.ragged import Array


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
