"""Fair covering (Blanco and Gázquez, 2022).

    maximise  sum_k ranks_k u(W_(k)),   where  W_j = the weight of the clients that facility j serves

and W_(1) <= … <= W_(p) are the loads in order. A client is served by at most one facility, which must reach it. The
utility u is concave and rises, and the ranks never rise, so the objective is concave in the loads.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class Utility:
    """With x the load plus `shift`: x^(1 - alpha) / (1 - alpha), or log x at alpha = 1. Neither is negative."""

    alpha: float = 0.0
    shift: float = 0.0

    @property
    def has_a_pole(self) -> bool:
        return self.alpha >= 1 and not self.shift

    def of(self, load: Array) -> Array:
        x, power = load + self.shift, 1 - self.alpha
        with np.errstate(all="ignore"):
            return np.asarray(x**power / power if power else np.log(x))

    def slope(self, load: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray((load + self.shift) ** -self.alpha)

    def load_at(self, worth: Array) -> Array:
        """The least load that is worth so much. It may be negative or infinite."""
        power = 1 - self.alpha
        with np.errstate(all="ignore"):
            x = np.maximum(worth * power, 0.0) ** (1 / power) if power else np.exp(worth)
        return np.asarray(x - self.shift)

    def load_sloping(self, slope: Array) -> Array:
        """The load up to which the utility rises faster than this."""
        if not self.alpha:
            return np.where(slope < 1, np.inf, 0.0)
        with np.errstate(all="ignore"):
            return np.asarray(np.maximum(slope, 0.0) ** (-1 / self.alpha) - self.shift)


@dataclass(frozen=True)
class Average:
    """The utilities, sorted ascending, times `ranks`, plus `offset`. Ranks never rise, from above 0 to 0 or more."""

    ranks: Array
    offset: float


@dataclass(frozen=True)
class Fair:
    """Open facilities at sites, and give each client to at most one, so as to maximise an average of their utilities.

    Site j reaches the clients `client[ptr[j]:ptr[j + 1]]`. A facility's load is its clients' weights, each 0 or more.
    """

    ptr: Array
    client: Array
    weight: Array
    utility: Utility
    averages: dict[int, Average]
    """One for each number of facilities that may open, from 1 up."""
    required: Array
    """A truth value for each site."""
    shares_sites: bool
    """Whether a site takes any number of facilities."""
    serves_all: bool

    @property
    def sites(self) -> int:
        return len(self.ptr) - 1

    @cached_property
    def site(self) -> Array:
        """Beside `client`."""
        return ragged.owners(self.ptr)

    @cached_property
    def holders(self) -> tuple[Array, Array]:
        """Pointers, and the sites that reach each client."""
        return ragged.grouped(self.client, len(self.weight)), self.site[np.argsort(self.client, kind="stable")]

    @cached_property
    def most_load(self) -> Array:
        return ragged.total(self.weight[self.client], self.ptr)

    def reach(self, sites: Array) -> Array:
        """For each of these sites, a truth value for each client."""
        ptr, at = ragged.select(self.ptr, sites)
        table = np.zeros((len(sites), len(self.weight)), dtype=bool)
        table[ragged.owners(ptr), self.client[at]] = True
        return table

    def loads(self, plan: "Clusters") -> Array:
        served = plan.owner >= 0
        return np.bincount(plan.owner[served], self.weight[served], len(plan.site)).astype(np.float64)

    def value(self, loads: Array) -> float:
        average, worth = self.averages[len(loads)], self.utility.of(np.sort(loads))
        return float(average.ranks @ worth) + average.offset if worth[0] > -np.inf else -np.inf


@dataclass(frozen=True)
class Clusters:
    site: Array
    """Of each facility."""
    owner: Array
    """Each client's facility, or -1."""
