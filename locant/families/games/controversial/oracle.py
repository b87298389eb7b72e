"""Scores plans by the followers' own answers, and offers them to the incumbent."""

import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.builder import anything_but
from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent, Score
from locant.engines.rulebook import obeys
from locant.families.games.controversial.problem import Controversy
from locant.families.weber import PRECISION, Settled, solve_weber
from locant.runtime.guard import GRACE_SECONDS
from locant.runtime.limits import ROUNDING, Limits

_PROVED = 1e-7
MOST_EXCLUSIONS = 40
"""Plans that tie within a solver's tolerances can be countless. Past this many no-good rows, a bound stays as it is."""


@dataclass(frozen=True)
class AnsweredPlan:
    """The plan's true cost lies between `least` and `most`. It may be fractional."""

    opened: Array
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
        """The cost with the followers at their positions or, if those are not proved best, the most that it can be."""
        return self.least if self.is_proved else self.most


class WeberOracle:
    def __init__(self, problem: Controversy, limits: Limits) -> None:
        self.problem, self.limits = problem, limits
        self.best = Incumbent[AnsweredPlan](lambda plan: Score(plan.value, ROUNDING * plan.magnitude), limits)
        self.forbidden: list[Rows] = []
        """Rows against the excluded plans that break a rule. They hold for the problem itself."""
        self._points = [np.hstack([threat.candidates, threat.standing]) for threat in problem.threats]
        self._starts: list[Array | None] = [None] * len(problem.threats)
        self._scored: dict[bytes, AnsweredPlan] = {}

    def allows(self, opened: Array) -> bool:
        return obeys(self.problem.rules, opened)

    def answer(self, plan: Array, precision: float = PRECISION, limits: Limits | None = None) -> AnsweredPlan:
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
        return AnsweredPlan(plan, tuple(answers), fixed - reached, fixed - proved, magnitude)

    def score(self, opened: Array) -> AnsweredPlan:
        """A whole plan, which becomes the best if it is allowed and better."""
        key = np.packbits(opened).tobytes()
        if key not in self._scored:
            scored = self.answer(opened)
            if not scored.is_proved and self.limits.expired():
                # A solver hands over its best plan only at the limit, and a plan with no answer is of little use.
                grace = replace(self.limits, deadline=time.monotonic() + GRACE_SECONDS, interrupt=threading.Event())
                scored = self.answer(opened, limits=grace)
            self._scored[key] = scored
            if self.allows(opened):
                self.best.offer(scored)
        return self._scored[key]

    def exclude(self, opened: Array) -> None:
        """Accounts for a plan that a no-good row cuts off, and for which a solver's bounds then do not speak."""
        if self.allows(opened):
            self.best.discard(self.score(opened).least)
        else:
            self.forbidden.append(anything_but(np.arange(len(opened)), opened))

    def result(self) -> Found[AnsweredPlan]:
        return replace(self.best.found(), is_answer_proved=self.best.plan is None or self.best.plan.is_proved)
