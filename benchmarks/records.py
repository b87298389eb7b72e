"""What to time, and what was measured."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

GAP = 1e-4


@dataclass(frozen=True)
class Job:
    """`given` and `tiny` map a model's names to values, paths or data as lists. `tiny` is for the warm-up."""

    contender: str
    model: str
    given: dict[str, Any]
    tiny: dict[str, Any]
    limit: float
    method: str = "auto"
    repeat: bool = True


@dataclass
class Run:
    """`status` is Locant's or, where it has no word for it, `done`, `stopped`, `killed`, `skipped` or `error`."""

    status: str
    seconds: float = 0.0
    limit: float = 0.0
    objective: float | None = None
    gap: float | None = None
    sense: str | None = None
    megabytes: float = 0.0
    startup: float = 0.0
    extras: dict[str, Any] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return self.status in ("optimal", "done")

    @property
    def failed(self) -> bool:
        """Every instance here has an optimum, so a claim that one has none is a fault."""
        return self.status in ("error", "infeasible", "unbounded")

    @property
    def counted(self) -> float:
        """A run stopped by its limit counts at it. One that gave up well before counts only the time it took."""
        return self.limit if not self.finished and self.seconds >= 0.95 * self.limit else self.seconds


def as_arrays(given: dict[str, Any]) -> dict[str, Any]:
    """Data reaches a worker as JSON: a table as lists of lists, and a set as a list for each column."""
    return {
        name: as_arrays(value) if isinstance(value, dict) else np.array(value) if isinstance(value, list) else value
        for name, value in given.items()
    }


def failure(message: str) -> Run:
    return Run("error", extras={"message": message})


def allowance(limit: float) -> float:
    """When a run is killed: a little past its limit, so that it can still hand back its best plan."""
    return 1.05 * limit + 2
