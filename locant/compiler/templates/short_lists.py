"""Nearest distances with too many pairs to list, each cut off at a horizon for each client.

With min(dist(c, F), h_c) in place of dist(c, F), only the sites within h_c of c are listed. If no shorter distance can
raise the cost or break a requirement, that is a relaxation, and it is exact for the plans that serve every client
within its horizon (García, Labbé and Marín 2011).
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.trends import Trends
from locant.data.ragged import Array
from locant.evaluator.core import Evaluator
from locant.evaluator.frame import Frame
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.task import Task
from locant.evaluator.values import numbers_of
from locant.lang.diagnostics import LocantError
from locant.lang.model import ChosenSet, Objective, PlacedSet
from locant.lang.nodes import Node, Op, walk
from locant.runtime.thresholds import threshold

MANY_PAIRS = 20_000_000
FEWEST_LISTED = 24
FACILITIES_IN_SIGHT = 3.0
"""A first list holds this many open sites, on average."""
_MOST_FIRST_PAIRS, _FIRST_PAIRS_WITHOUT_A_COUNT = 25_000_000, 8_000_000
_ROOM, _MOST_GROWTH = 1.5, 2.0
"""A horizon grows to this multiple of its client's distance, but in one round by at most that factor."""


@dataclass(frozen=True)
class _Distance:
    clients: Array
    slots: list[Slot]

    @property
    def sites(self) -> int:
        return sum(slot.size for slot in self.slots)

    def first_length(self) -> int:
        if (most := sum(slot.most for slot in self.slots)) < self.sites:
            length = min(FACILITIES_IN_SIGHT * self.sites / max(most, 1), _MOST_FIRST_PAIRS / len(self.clients))
        else:
            length = min(self.sites / 16, _FIRST_PAIRS_WITHOUT_A_COUNT / len(self.clients))
        return threshold(max(FEWEST_LISTED, int(length)), 1)


class ShortLists:
    """Raises `Mismatch` unless some distance has many pairs, and the task never gains by a longer one."""

    def __init__(self, task: Task) -> None:
        self._task, self._distances = task, _wide_distances(task)
        if not self._distances:
            raise Mismatch("every pair can be listed")
        trends = _favouring_nearer(task, self._distances)
        self._horizons, self._graded = trends.limits, trends.graded
        self._is_guessed, self._farthest = False, dict.fromkeys(self._graded, 0.0)

    @property
    def are_final(self) -> bool:
        """Whether the distances are only compared with limits, all of which lie within the horizons."""
        return not self._graded

    def relaxed(self) -> Task:
        if not self._is_guessed:
            self._guess()

        @cache
        def capped(node: Node) -> Node:
            args = tuple(map(capped, node.args))
            if node in self._horizons:
                return Node(node.op, args, self._horizons[node], node.type, node.span)
            return node if args == node.args else Node(node.op, args, node.data, node.type, node.span)

        def aim(objective: Objective) -> Objective:
            return replace(objective, value=capped(objective.value))

        task = self._task
        return replace(
            task,
            requirements=tuple(replace(r, truths=capped(r.truths)) for r in task.requirements),
            objectives=tuple(map(aim, task.objectives)),
            limits=tuple((aim(objective), cost) for objective, cost in task.limits),
        )

    def _guess(self) -> None:
        geometry, self._is_guessed = self._task.evaluator({}).geometry, True
        for node in self._graded:
            distance, horizon = self._distances[node], self._horizons[node]
            sites = np.concatenate([slot.members for slot in distance.slots])
            radii = geometry.radii_holding(distance.clients, sites, distance.first_length())
            horizon[distance.clients] = np.maximum(horizon[distance.clients], radii)

    def widen(self, plan: Plan) -> bool:
        """Towards the plan's true distances. Whether any of them lay past its horizon."""
        observer = _Observer(self._task, plan, {node: np.zeros_like(self._horizons[node]) for node in self._graded})
        for root in _roots(self._task):
            observer(root)
        is_short = False
        for node, served in observer.served.items():
            horizon = self._horizons[node]
            is_short |= bool((served > horizon).any())
            # With no site open there is no distance to aim for, so the horizons double until they pass every site.
            most = np.where(horizon > 0, _MOST_GROWTH * horizon, np.inf)
            wider = np.maximum(horizon, np.minimum(_ROOM * served, most))
            self._farthest[node] = self._farthest[node] or _MOST_GROWTH**8 * horizon[horizon < np.inf].max(initial=0.0)
            self._horizons[node] = np.where(wider > self._farthest[node], np.inf, wider)
        return is_short

    def lift(self) -> bool:
        """Lists every site from now on. Whether that changes anything."""
        was_short = any((self._horizons[node] < np.inf).any() for node in self._graded)
        self._horizons |= {node: np.full_like(self._horizons[node], np.inf) for node in self._graded}
        return was_short


class _Observer(Evaluator):
    """Notes each client's greatest value of some distances."""

    def __init__(self, task: Task, plan: Plan, served: Mapping[Node, Array]) -> None:
        super().__init__(task.instance, {**task.fixed, **plan}, task.bindings)
        self.served = served

    def meaning_of(self, node: Node, frame: Frame) -> Any:
        value = super().meaning_of(node, frame)
        if node in self.served:
            np.maximum.at(self.served[node], numbers_of(self.value(node.args[0], frame)), value)
        return value


def _roots(task: Task) -> list[Node]:
    objectives = [*task.objectives, *(objective for objective, _ in task.limits)]
    return [*(requirement.truths for requirement in task.requirements), *(aim.value for aim in objectives)]


def _wide_distances(task: Task) -> dict[Node, _Distance]:
    data = task.instance.data
    found: dict[Node, _Distance] = {}
    is_discrete = not any(isinstance(slot.decision, PlacedSet) for slot in task.instance.slots)
    many_pairs = threshold(MANY_PAIRS, 20)
    if task.followers or task.pinned or not is_discrete or data.size**2 <= many_pairs:
        return {}
    for node in walk(_roots(task)):
        if node.op is Op.DIST and node.data is None and not node.args[0].decisions:
            slots = [
                slot for slot in task.slots if isinstance(slot.decision, ChosenSet) and slot.decision in node.decisions
            ]
            sets = [members for members in data.sets.values() if members.declaration in node.args[0].type.origins]
            if sum(map(len, sets)) * sum(slot.size for slot in slots) > many_pairs:
                clients = np.concatenate([members.first + np.arange(len(members)) for members in sets])
                distance = _Distance(clients, slots)
                is_worthwhile = 2 * distance.first_length() < distance.sites
                found |= {node: distance} if is_worthwhile else {}
    return found


def _favouring_nearer(task: Task, distances: Mapping[Node, _Distance]) -> Trends:
    for spares_limits in (False, True):
        trends = Trends(task, distances, spares_limits)
        # Data that only a decision's condition keeps from being read may be missing.
        with suppress(Mismatch, LocantError):
            costs = [
                (trends(aim.value) if aim.sign > 0 else trends(aim.value).opposite(), limit)
                for aim, limit in (*((aim, -np.inf) for aim in task.objectives), *task.limits)
            ]
            truths = [trends(requirement.truths) for requirement in task.requirements]
            if all(not cost.may_fall or -np.inf < cost.high <= limit < np.inf for cost, limit in costs) and all(
                truth.is_flat or (not truth.may_rise and truth.low >= 0) for truth in truths
            ):
                return trends
    raise Mismatch("a longer distance may be better somewhere")
