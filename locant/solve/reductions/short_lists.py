"""Solves a task on each client's nearest sites alone, and lists more of them wherever the plan goes past them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Self

from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.short_lists import ShortLists
from locant.engines.family import Match
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits
from locant.solve.reductions.reduction import Planner, Reduction, StandIn, bounds_only

_FIRST_GAP = 0.01
_OWN_SHARE = 0.8
"""Of the gap, for the relaxation's solve. The rest is for the few clients that it undercharges."""


class ShortListed(Reduction):
    def __init__(self, solve: Solve, task: Task, lists: ShortLists) -> None:
        super().__init__(solve, task)
        self._lists = lists

    @classmethod
    def accept(cls, solve: Solve, task: Task) -> Self | None:
        """If some nearest distance has too many pairs to list, and can do without the far ones."""
        try:
            return cls(solve, task, ShortLists(task))
        except Mismatch:
            return None

    def match(self, planner: Planner) -> Match:
        lists = "on each client's nearest sites, with more of them wherever a plan goes farther"
        routes = [
            Route("search", f"the fastest method {lists}", partial(self.run, "auto")),
            Route("heuristic", f"the heuristic {lists}", partial(self.run, "heuristic")),
        ]
        return Match("a model with too many pairs to list, in which nearer is better", routes)

    def apply(self, by: str | Route, best: Outcome, limits: Limits) -> Iterator[StandIn]:
        lists, last, cost = self._lists, Outcome(), math.inf
        last_gap = limits.gap * (1.0 if lists.are_final else _OWN_SHARE)
        # A proof is wasted on lists that turn out too short, so the gap narrows only as they stop undercharging.
        gap = last_gap if lists.are_final else max(last_gap, _OWN_SHARE * _FIRST_GAP)
        inner = limits if lists.are_final else bounds_only(limits, limits)

        def map_back(found: Outcome) -> Outcome:
            nonlocal last, cost
            last, cost = found, math.inf if found.plan is None else self.task.cost(found.plan)
            if found.cost == -math.inf and found.plan is None and not lists.lift():
                return Outcome(cost=-math.inf)
            return Outcome(found.plan, cost, found.bound)

        while True:
            yield StandIn(in_time(lists.relaxed, limits), by, replace(inner, gap=gap), map_back)
            if last.plan is None and last.cost == -math.inf:
                continue
            if last.plan is None or limits.expired():
                return
            is_short, excess = lists.widen(last.plan), (cost - last.cost) / (abs(cost) or 1.0)
            if (not is_short and gap <= last_gap) or (by == "heuristic" and excess <= _FIRST_GAP):
                return
            if not is_short:
                gap = last_gap
            elif math.isfinite(excess):
                gap = max(last_gap, min(gap, excess / 10))
