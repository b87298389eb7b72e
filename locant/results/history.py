"""How the best objective and the bound moved during a solve."""

import math
import time
from collections.abc import Callable

Progress = Callable[[float | None, float | None], None]
Moment = tuple[float, float | None, float | None]

_MOST_MOMENTS = 1000


class History:
    def __init__(self, sign: float, progress: Progress | None) -> None:
        self._sign, self._progress, self._start = sign, progress, time.perf_counter()
        self._best = (math.inf, -math.inf)
        self._moments: list[Moment] = []

    def note(self, cost: float, bound: float) -> None:
        if math.isnan(bound):
            self._best, self._moments = (math.inf, -math.inf), []
        before, self._best = self._best, (min(self._best[0], cost), max(self._best[1], bound))
        objective, proved = (float(self._sign * x) + 0.0 if math.isfinite(x) else None for x in self._best)
        if self._best != before:
            if len(self._moments) == _MOST_MOMENTS:
                del self._moments[1::2]
            self._moments.append((time.perf_counter() - self._start, objective, proved))
        if self._progress is not None:
            self._progress(objective, proved)

    def ended(self, objective: float | None, bound: float | None) -> list[Moment]:
        if self._progress is not None:
            self._progress(objective, bound)
        return [*self._moments, (time.perf_counter() - self._start, objective, bound)]
