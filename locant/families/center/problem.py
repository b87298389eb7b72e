"""The p-center, as the search takes it."""

from dataclasses import dataclass

from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules


@dataclass(frozen=True)
class Center:
    """Minimise the most that any client pays."""

    rules: SiteRules
    clients: Preferences
