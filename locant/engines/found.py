"""What a search returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import all_sites
from locant.data.ragged import Array
from locant.engines.route import CONTINUOUS_PRECISION, Outcome
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Found:
    opened: Array | None = None
    """A truth value for each site, or None if no plan was found."""
    value: float = math.inf
    bound: float = -math.inf
    """Proved: no plan costs less. Infinite if there is no plan at all."""


@dataclass(frozen=True)
class Played:
    """What a search of a game returns. Values are the leader's, as costs."""

    opened: Array | None = None
    answer: Array | None = None
    """The follower's answer to that plan: a truth value for each of its sites."""
    value: float = math.inf
    bound: float = -math.inf
    is_answer_proved: bool = False
    """Whether the answer is proved best for the follower and, among those, for the leader."""
    pool: tuple[Array, ...] = ()
    """The follower's answers that the proof used, from which a cut model can start."""


@dataclass(frozen=True)
class Placed:
    """What a search in continuous space returns."""

    positions: Array | None = None
    """A row for each facility."""
    value: float = math.inf
    bound: float = -math.inf


def site_outcome(lowered: Lowered, found: Found) -> Outcome:
    outcome = Outcome(bound=found.bound)
    if found.opened is not None:
        values = np.zeros(lowered.graph.size)
        values[all_sites(lowered).atoms] = found.opened
        plan = lowered.plan(values)
        outcome.offer(Outcome(plan, lowered.task.cost(plan)))
        if math.isclose(outcome.cost, found.value, rel_tol=1e-9, abs_tol=1e-9):
            outcome.bound += outcome.cost - found.value
    return outcome


def placed_outcome(
    lowered: Lowered, problem: object, offset: float, method: Callable[[Any, Limits], Placed], limits: Limits
) -> Outcome:
    task = lowered.task
    found = method(
        problem,
        replace(
            limits,
            gap=max(limits.gap, 0.9 * CONTINUOUS_PRECISION),
            listener=lambda value, bound: limits.report(value + offset, bound + offset),
        ),
    )
    outcome = Outcome(bound=found.bound + offset)
    if found.positions is not None:
        plan = {task.slots[0]: found.positions}
        outcome.offer(Outcome(plan, task.cost(plan)))
        if math.isclose(outcome.cost, found.value + offset, rel_tol=1e-9, abs_tol=1e-12 * abs(offset)):
            outcome.bound += outcome.cost - found.value - offset
    return outcome
