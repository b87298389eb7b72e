"""The p-median (Hakimi 1964; ReVelle and Swain 1970) and uncapacitated plant location (Balinski 1965).

Site j opens (y_j = 1) at a cost f_j. Client i is served from one open site (x_ij = 1) at a cost c_ij, or goes without
(z_i = 1) and pays its fallback g_i, which may be infinite:

    minimise    offset + sum_j f_j y_j + sum_ij c_ij x_ij + sum_i g_i z_i
    subject to  sum_j x_ij + z_i = 1    for each client i
                x_ij <= y_j
                fewest <= sum_j y_j <= most

The p-median has f = 0 and fewest = most = p. Plant location leaves the count free. Given y, each client takes its
cheapest open site, so a plan is y alone, and the costs are kept as one ascending list for each client.
"""

from dataclasses import dataclass

from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


@dataclass(frozen=True)
class Median:
    rules: SiteRules
    """The count, and the sites that must or may not open. The search ignores its other rows."""
    clients: Preferences
    """The c_ij and g_i."""
    opening: Array
    """The f_j, of either sign."""
    offset: float
