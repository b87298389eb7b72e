"""Maximal and set covering, as the search takes them."""

from dataclasses import dataclass

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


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
