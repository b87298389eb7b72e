"""The p-center (Hakimi 1964): choose the open sites S to

    minimise  max_i min(g_i, min of c_ij over j in S),

where client i pays c_ij at site j, or its fallback g_i. S obeys a count, and any other linear rules.
"""

from dataclasses import dataclass

from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules


@dataclass(frozen=True)
class Center:
    rules: SiteRules
    clients: Preferences
