"""Scores plans by the followers' own answers, and keeps the best plan and the best bound."""

import math
import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from locant.data.ragged import Array
from locant.families.games.controversial.problem import Controversy
from locant.families.weber import PRECISION, Settled, solve_weber
from locant.runtime.guard import GRACE_SECONDS
from locant.runtime.limits import ROUNDING, Limits

_PROVED = 1e-7


@dataclass(frozen=True)
class Opposed:
    """Values are the leader's, as costs."""

    opened: Array | None = None
    """A truth value for each site, or None if no plan was found."""
    positions: tuple[Array, ...] = ()
    """Where each threat settles against that plan."""
    value: float = math.inf
    """The cost with the threats at those positions or, if they are not proved best, the most that it can be."""
    bound: float = -math.inf
    """Proved: no plan costs less. Infinite if there is no plan at all."""
    is_answer_proved: bool = False


@dataclass(frozen=True)
class Scored:
    """The plan's true cost lies between `least` and `most`. It may be fractional."""

    plan: Array
    answers: tuple[Settled, ...]
    least: float
    most: float
    magnitude: float
    """The sum of the sizes of the cost's terms, which may cancel. It sets the level of rounding."""

    @property
    def is_proved(self) -> bool:
        return self.most - self.least <= _PROVED * self.magnitude

    @property
    def value(self) -> float:
        return self.least if self.is_proved else self.most


class Referee:
    def __init__(self, problem: Controversy, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.best: Scored | None = None
        self.bound = -math.inf
        self._points = [np.hstack([threat.candidates, threat.standing]) for threat in problem.threats]
        self._starts: list[Array | None] = [None] * len(problem.threats)
        self._scored: dict[bytes, Scored] = {}

    @property
    def value(self) -> float:
        return math.inf if self.best is None else self.best.value

    def cutoff(self) -> float:
        """The bound that would end the search."""
        if self.best is None:
            return math.inf
        return min(self.limits.cutoff(self.value), self.value - ROUNDING * self.best.magnitude)

    def is_done(self) -> bool:
        return self.bound >= self.cutoff() or self.limits.expired()

    def allows(self, opened: Array) -> bool:
        rules = self.problem.rules
        if (rules.required & ~opened).any() or (opened & ~rules.allowed).any():
            return False
        return bool(rules.fewest <= opened.sum() <= rules.most and not rules.rows.broken(opened).any())

    def answer(self, plan: Array, precision: float = PRECISION, limits: Limits | None = None) -> Scored:
        problem, answers = self.problem, []
        for number, (threat, points) in enumerate(zip(problem.threats, self._points)):
            weight = np.concatenate([threat.weight * plan, threat.standing_weight])
            start = self._starts[number]
            answers.append(
                solve_weber(threat.norm, points, weight, threat.region, limits or self.limits, start, precision)
            )
            self._starts[number] = answers[-1].position
        fixed = problem.offset + float(problem.opening @ plan)
        reached = sum(threat.importance * answer.value for threat, answer in zip(problem.threats, answers))
        proved = sum(threat.importance * answer.bound for threat, answer in zip(problem.threats, answers))
        magnitude = abs(problem.offset) + float(np.abs(problem.opening) @ plan) + reached
        return Scored(plan, tuple(answers), fixed - reached, fixed - proved, magnitude)

    def score(self, opened: Array) -> Scored:
        """A whole plan, which becomes the best if it is allowed and better."""
        key = np.packbits(opened).tobytes()
        if key not in self._scored:
            scored = self.answer(opened)
            if not scored.is_proved and self.limits.expired():
                # A solver hands over its best plan only at the limit, and a plan with no answer is of little use.
                grace = replace(self.limits, deadline=time.monotonic() + GRACE_SECONDS, interrupt=threading.Event())
                scored = self.answer(opened, limits=grace)
            self._scored[key] = scored
            if scored.value < self.value and self.allows(opened):
                self.best = scored
                self._report()
        return self._scored[key]

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._report()

    def _report(self) -> None:
        self.limits.report(self.value, min(self.bound, self.value))

    def result(self) -> Opposed:
        if (best := self.best) is None:
            return Opposed(bound=self.bound)
        is_rounding = self.bound >= best.value - ROUNDING * best.magnitude
        positions = tuple(answer.position for answer in best.answers)
        return Opposed(best.plan, positions, best.value, best.value if is_rounding else self.bound, best.is_proved)
