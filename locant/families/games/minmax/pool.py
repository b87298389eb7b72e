"""The answers met so far, as rows of the master."""

import numpy as np

from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.families.games.minmax.formulation import MinMaxMaster
from locant.families.games.minmax.oracle import Reply


class AnswerPool:
    def __init__(self, master: MinMaxMaster) -> None:
        self.replies: list[Reply] = []
        self._master, self._rows = master, Rows.stack("answers", [])
        self._waiting: list[Rows] = []
        self._numbers: dict[tuple[bytes, float], int] = {}
        self._issued: set[int] = set()

    def add(self, reply: Reply) -> int:
        number = self._numbers.setdefault((reply.answer.tobytes(), reply.constant), len(self.replies))
        if number == len(self.replies):
            self.replies.append(reply)
            self._waiting.append(self._master.row(reply.answer, reply.constant))
        return number

    def values(self, plan: Array) -> Array:
        """What each reply gets against a plan, which may be fractional."""
        rows = self._all()
        return rows.lower - rows.activity(self._master.point(plan, 0.0))

    def issue(self, numbers: list[int]) -> Rows:
        """The rows of these replies, which from now on count as part of the proof."""
        self._issued.update(numbers)
        return self._all().take(np.array(numbers, dtype=np.int64))

    def issued_rows(self) -> Rows:
        return self.issue(sorted(self._issued))

    def issued_answers(self) -> list[Array]:
        return [self.replies[number].answer for number in sorted(self._issued)]

    def _all(self) -> Rows:
        if self._waiting:
            self._rows, self._waiting = Rows.stack("answers", [self._rows, *self._waiting]), []
        return self._rows
