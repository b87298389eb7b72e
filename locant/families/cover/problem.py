"""Set covering (Toregas, Swain, ReVelle and Bergman 1971) and maximal covering (Church and ReVelle 1974).

    minimise    offset + sum_j f_j y_j + sum_i w_i z_i
    subject to  z_i + sum of y_j over the sites that cover i >= 1    for each client i
                fewest <= sum_j y_j <= most,  and any other linear rules on y

Site j opens if y_j = 1, and client i is left uncovered if z_i = 1. Set covering has infinite w, and maximal covering
has f = 0.
"""

from dataclasses import dataclass

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


@dataclass(frozen=True)
class Cover:
    """Client i is covered by any of `site[ptr[i]:ptr[i + 1]]`."""

    rules: SiteRules
    ptr: Array
    site: Array
    penalty: Array
    """The w_i, all positive."""
    opening: Array
    """The f_j, of either sign."""
    offset: float
