"""The leader-follower games that have routes of their own, as arrays."""

from dataclasses import dataclass
from typing import Literal

from locant.compiler.templates.classic import Preferences, SiteRules
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.regions import Region


@dataclass(frozen=True)
class Ranks:
    """Client i can use the sites `site[ptr[i]:ptr[i + 1]]`, whose whole-number ranks ascend. Lists may be empty."""

    ptr: Array
    site: Array
    rank: Array


@dataclass(frozen=True)
class Share:
    """A firm wins client i's positive weight if it opens a listed site that ranks before all the rival's open ones.

    An own site never has the rank of a rival's, so the tie rule is in the ranks. A split tie is two clients.
    """

    weight: Array
    own: Ranks
    rival: Ranks


@dataclass(frozen=True)
class Contest:
    """The leader opens sites x, then the follower opens sites y. With f(x, y) the leader's share, its cost is

    - worst_case: max over y of -f(x, y);
    - regret: max over y of (max over x' of f(x', y)) - f(x, y), where x' also obeys the leader's rules;
    - stackelberg: -f(x, y), where y maximises the follower's share and, among those, f.
    """

    goal: Literal["worst_case", "regret", "stackelberg"]
    leader: SiteRules
    follower: SiteRules
    ours: Share
    theirs: Share | None = None
    """Only for stackelberg. Its `own` sites are the follower's."""


@dataclass(frozen=True)
class Interdiction:
    """The leader fortifies sites, then the follower hits sites. A site that is hit and not fortified is lost.

    Each client pays for the first site of its list that is not lost, or its fallback, which may be infinite. The
    follower maximises the total, and the leader minimises it. Both players' rules run over the same sites.
    """

    defence: SiteRules
    attack: SiteRules
    clients: Preferences


@dataclass(frozen=True)
class Threat:
    """A follower that settles at the point z with the least exposure: the sum of weight * norm(z - point).

    The sum runs over the standing points, and the candidates that the leader opens. Weights are not negative, and
    coordinates have a row for each dimension.
    """

    norm: Norm
    candidates: Array
    weight: Array
    standing: Array
    standing_weight: Array
    region: Region | None = None
    importance: float = 1.0
    """Positive: what a unit of this exposure is worth to the leader."""


@dataclass(frozen=True)
class Controversy:
    """The leader's cost is `offset`, plus the open sites' `opening` costs, less each threat's weighted exposure."""

    rules: SiteRules
    threats: tuple[Threat, ...]
    opening: Array
    offset: float
