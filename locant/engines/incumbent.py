"""The best plan of a search so far, and the bound that is proved. Values are costs: less is better."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from locant.runtime.limits import Limits

P = TypeVar("P")
Q = TypeVar("Q", covariant=True)

_STEP_MARGIN = 1e-3
_STEP_OVER_NOISE = 1e4


class Score(NamedTuple):
    value: float
    """Infinite for a plan that breaks a rule."""
    noise: float = 0.0
    """What rounding may have done to it. Without this, a value near zero could never meet a relative gap."""
    is_proved: bool = True
    """False if it rests on a follower's answer that is only guessed."""


@dataclass(frozen=True)
class Found(Generic[Q]):
    """What a search returns."""

    plan: Q | None = None
    value: float = math.inf
    bound: float = -math.inf
    """Proved: no plan costs less. Infinite if there is no plan at all."""
    is_answer_proved: bool = True


class Incumbent(Generic[P]):
    """Any method may offer it a plan or prove a bound. It alone decides when the gap is closed, and reports progress.

    Its own values leave out `offset`, which would blur them. The gap, the reports and the result include it.
    """

    def __init__(
        self,
        judge: Callable[[P], float | Score],
        limits: Limits,
        *,
        offset: float = 0.0,
        step: float = 0.0,
        ceiling: float = math.inf,
    ) -> None:
        self._judge, self.limits, self.offset = judge, limits, offset
        self.step = step
        """Any two plans' values differ by a whole multiple of this, unless it is 0."""
        self.ceiling = ceiling
        """Every plan costs less, so a bound this high proves that there is none."""
        self.plan: P | None = None
        self.value, self.is_proved = math.inf, False
        self._noise, self._bound, self._discarded = 0.0, -math.inf, math.inf

    @property
    def cutoff(self) -> float:
        """A bound this high ends the search of its region."""
        if not self.is_proved:
            return self.ceiling
        cutoff = self._within_gap
        if margin := self._step_margin:
            steps = math.floor((self.value - cutoff) / self.step) + 1
            cutoff = min(cutoff, self.value - steps * self.step + margin)
        return min(cutoff, self.value - self._noise)

    @property
    def bound(self) -> float:
        """Raised to the next value that a plan can have."""
        if self._bound >= self.ceiling or not self.is_proved:
            return math.inf if self._bound >= self.ceiling and self.plan is None else min(self._bound, self.value)
        if self._bound >= self.value - self._noise:
            return self.value
        if (margin := self._step_margin) and math.isfinite(self._bound):
            steps = math.floor((self.value - self._bound + margin / 2) / self.step)
            return max(self._bound, self.value - steps * self.step)
        return self._bound

    @property
    def is_settled(self) -> bool:
        return self._bound >= self.cutoff

    @property
    def is_done(self) -> bool:
        return self.is_settled or self.limits.expired()

    @property
    def _within_gap(self) -> float:
        return self.limits.cutoff(self.value + self.offset) - self.offset

    @property
    def _step_margin(self) -> float:
        """How far a bound must be past one possible value to rule it out; 0 if rounding blurs the steps."""
        blur = _STEP_OVER_NOISE * self._noise + 1e-9 * abs(self.value)
        return 2 * (_STEP_MARGIN * self.step + blur) if self.step > 4 * blur else 0.0

    def offer(self, plan: P) -> bool:
        """Keeps the plan if it is the best yet, and says so. A proved value beats any guessed one."""
        judged = self._judge(plan)
        value, noise, is_proved = judged if isinstance(judged, Score) else (judged, 0.0, True)
        if not value < math.inf or (not is_proved, value) >= (not self.is_proved, self.value):
            return False
        self.plan, self.value, self._noise, self.is_proved = plan, float(value), noise, is_proved
        self._report()
        return True

    def prove(self, bound: float) -> None:
        """No plan costs less, among those that were not discarded and would beat the best."""
        if (bound := min(bound, self._discarded)) > self._bound:
            self._bound = float(bound)
            self._report()

    def discard(self, bound: float) -> None:
        """Gives up a region whose plans cost at least this, which no later proof may then exceed."""
        self._discarded = min(self._discarded, bound)

    def reopen(self) -> None:
        """Takes back all that was discarded, for a method that searches it afresh."""
        self._discarded = math.inf

    def prunes(self, bound: float) -> bool:
        """Whether a region with this bound is not worth searching. If so, it is discarded."""
        if is_pruned := bound >= self.cutoff:
            self.discard(bound)
        return is_pruned

    def found(self) -> Found[P]:
        value, bound = self.value + self.offset, self.bound + self.offset
        if self.is_proved and self.is_settled:
            bound = max(bound, self.limits.cutoff(value))  # adding the offset can lose the last digit
        return Found(self.plan, value, bound, self.is_proved or self.plan is None)

    def _report(self) -> None:
        if self.limits.listener is not None:
            found = self.found()
            self.limits.report(found.value if self.is_proved else math.inf, found.bound)
