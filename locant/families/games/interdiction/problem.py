"""Interdiction with fortification, as the methods take it (Church and Scaparra 2007)."""

from dataclasses import dataclass

from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules


@dataclass(frozen=True)
class Interdiction:
    """The leader fortifies sites, then the follower hits sites. A site that is hit and not fortified is lost.

    Each client pays for the first site of its list that is not lost, or its fallback, which may be infinite. The
    follower maximises the total, and the leader minimises it. Both players' rules run over the same sites.
    """

    defence: SiteRules
    attack: SiteRules
    clients: Preferences
