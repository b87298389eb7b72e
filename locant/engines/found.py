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
