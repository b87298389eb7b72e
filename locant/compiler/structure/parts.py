"""The classic problems on one set of sites, as the searches take them. Each is a minimisation."""

from dataclasses import dataclass

from locant.compiler.program import Rows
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
