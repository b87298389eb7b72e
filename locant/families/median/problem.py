"""The p-median and uncapacitated plant location, as the search takes them."""

from dataclasses import dataclass

from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


@dataclass(frozen=True)
class Median:
    """Minimise `offset`, plus the open sites' `opening` costs (of either sign), plus what all clients pay."""

    rules: SiteRules
    clients: Preferences
    opening: Array
    offset: float
