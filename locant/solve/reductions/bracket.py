"""Bisection for the first position that can be reached, where a question may go unanswered.

The hard questions lie about the answer. So it closes in on those from both sides, and only then asks them again.
"""


class Bracket:
    """No position before `low` can be reached, and none from `high` on needs asking about."""

    def __init__(self, size: int) -> None:
        self.low, self.high = 0, size
        self._hard: list[int] = []
        self._steps, self._refuted_in_a_row = 0, 0

    @property
    def size(self) -> int:
        return self.high - self.low

    def reached(self, at: int) -> None:
        self.high, self._refuted_in_a_row = min(self.high, at), 0

    def refuted(self, at: int) -> None:
        self.low, self._refuted_in_a_row = at + 1, self._refuted_in_a_row + 1

    def undecided(self, at: int) -> None:
        self._hard.append(at)

    def next(self) -> int:
        self._steps += 1
        self._hard = [at for at in self._hard if self.low <= at < self.high]
        if self._hard:
            sides = [(self.low, min(self._hard)), (max(self._hard) + 1, self.high)]
            start, stop = max(sides, key=lambda side: side[1] - side[0])
            if 4 * (stop - start) >= self.size:
                return (start + stop) // 2
            self._hard = []
        # Just below the best plan is where the one proof that matters lies.
        if self._steps == 1 or self._refuted_in_a_row == 2:
            self._refuted_in_a_row = 0
            return self.high - 1
        return (self.low + self.high) // 2
