"""A contest for clients, as arrays: Hakimi's (1983) centroid problem, and its regret and Stackelberg kin."""

from dataclasses import dataclass
from typing import Literal

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array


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
