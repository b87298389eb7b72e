"""The limits of one solve, and the channel for its progress. Values are those of a minimisation."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

ROUNDING = 1e-9
OVERTIME_SECONDS = 1.5


@dataclass(frozen=True)
class Limits:
    gap: float = 1e-4
    seed: int = 0
    threads: int = 1
    """For the solver."""
    solver: str = "auto"
    deadline: float = math.inf
    """On the clock of `time.monotonic`."""
    cores: int = 1
    """For Locant's own loops."""
    interrupt: threading.Event = field(default_factory=threading.Event)
    listener: Callable[[float, float], None] | None = None
    is_wary: bool = False
    """Whether a claim has been refuted, so that programs go to the other solver, with no presolve and no big-Ms."""
    _is_overtime: bool = False
    _overtime_ends: dict[threading.Event, float] = field(default_factory=dict)
    """Shared by all copies, so that Ctrl-C is followed by one overtime and not by one for each check."""

    def remaining(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        return self.remaining() <= 0

    def cutoff(self, value: float) -> float:
        """The bound that proves a plan of this value optimal within the gap."""
        return value - max(self.gap, ROUNDING) * abs(value) if math.isfinite(value) else value

    def settled(self, value: float, bound: float) -> bool:
        return bound >= self.cutoff(value)

    def report(self, value: float = math.inf, bound: float = -math.inf) -> None:
        if self.listener is not None:
            self.listener(value, bound)

    def retract(self) -> None:
        """Takes back all that has been reported."""
        self.report(math.nan, math.nan)

    def overtime(self) -> "Limits":
        """For the small solves that check a plan: they get a moment even after the deadline or Ctrl-C."""
        if self._is_overtime or self.remaining() >= OVERTIME_SECONDS:
            return self
        deadline = min(self.deadline, time.monotonic()) + OVERTIME_SECONDS
        if self.interrupt.is_set():
            deadline = self._overtime_ends.setdefault(self.interrupt, deadline)
        return replace(self, deadline=deadline, interrupt=threading.Event(), _is_overtime=True)

    def inner(self, gap: float | None = None, seconds: float = math.inf) -> "Limits":
        """For a subproblem, whose values say nothing of the whole: silent, and perhaps with less time."""
        deadline = min(self.deadline, time.monotonic() + seconds)
        return replace(self, gap=self.gap if gap is None else gap, deadline=deadline, listener=None)


class OutOfTime(Exception):
    """The deadline passed inside a step that has no partial result."""
