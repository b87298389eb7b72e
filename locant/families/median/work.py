"""Counts a search's work, which decides when compiled loops pay, and ends the search at its deadline."""

from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

ENTRIES_WORTH_COMPILING = 4e7
SMALLEST_COMPILED_PROBLEM = 200_000
"""In list entries. Below it, a pass is mostly Python's own time."""


class WorkMeter:
    def __init__(self, limits: Limits, problem_entries: int = 0) -> None:
        self.limits = limits
        self._may_compile = problem_entries >= threshold(SMALLEST_COMPILED_PROBLEM, 1)
        self._entries = 0.0

    def check(self) -> None:
        if self.limits.expired():
            raise OutOfTime

    def spend(self, entries: float) -> None:
        """Count passes of NumPy over list entries. A count, unlike a clock, keeps runs repeatable."""
        self._entries += entries
        self.check()

    @property
    def compiled(self) -> bool:
        """Whether the work so far has cost about as much as loading the compiled loops."""
        return self._may_compile and self._entries >= threshold(ENTRIES_WORTH_COMPILING, 0)
