"""What a search returns."""

import math
from dataclasses import dataclass

from locant.data.ragged import Array


@dataclass(frozen=True)
class Found:
    opened: Array | None = None
    """A truth value for each site, or None if no plan was found."""
    value: float = math.inf
    bound: float = -math.inf
    """Proved: no plan costs less. Infinite if there is no plan at all."""


@dataclass(frozen=True)
class Played:
    """What a search of a game returns. Values are the leader's, as costs."""

    opened: Array | None = None
    answer: Array | None = None
    """The follower's answer to that plan: a truth value for each of its sites."""
    value: float = math.inf
    bound: float = -math.inf
    is_answer_proved: bool = False
    """Whether the answer is proved best for the follower and, among those, for the leader."""
    pool: tuple[Array, ...] = ()
    """The follower's answers that the proof used, from which a cut model can start."""
