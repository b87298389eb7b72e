"""Counts a search's work, which decides when compiled loops pay, and ends the search at its deadline."""

from types import ModuleType

from locant.backends.watch import Watch

ENTRIES_WORTH_COMPILING = 4e8


class OutOfTime(Exception):
    """Unwinds the search. What it had found is in its ledger."""


class Effort:
    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._entries = 0.0

    def check(self) -> None:
        if self._watch.expired():
            raise OutOfTime

    def spend(self, entries: float) -> None:
        """Count passes of NumPy over list entries. A count, unlike a clock, keeps runs repeatable."""
        self._entries += entries
        self.check()

    def compiled(self) -> ModuleType | None:
        """The compiled loops, once the work so far has cost about as much as loading them."""
        if self._entries < ENTRIES_WORTH_COMPILING:
            return None
        from locant.solve.searches.median import loops

        return loops
