"""Solves a task on each client's nearest sites alone, and lists more of them wherever the plan goes past them."""

import math
from dataclasses import replace
from functools import partial

from locant.compiler.lowering.spatial import TooManyListed
from locant.compiler.structure.reading import Mismatch
from locant.compiler.templates.short_lists import ShortLists
from locant.engines.route import Outcome, Route, Solve
from locant.evaluator.task import Task
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime

_FIRST_GAP = 0.01
_OWN_SHARE = 0.8
"""Of the gap, for the relaxation's solve. The rest is for the few clients that it undercharges."""


def short_list_routes(solve: Solve, task: Task) -> list[Route]:
    """None unless some nearest distance has too many pairs to list, and can do without the far ones."""
    try:
        horizons = ShortLists(task)
    except Mismatch:
        return []
    run = partial(_run, solve, task, horizons)
    lists = "on each client's nearest sites, with more of them wherever a plan goes farther"
    return [
        Route("search", f"the fastest method {lists}", partial(run, "auto")),
        Route("heuristic", f"the heuristic {lists}", partial(run, "heuristic")),
    ]


def _run(solve: Solve, task: Task, horizons: ShortLists, method: str, limits: Limits) -> Outcome:
    best, last_gap = Outcome(), limits.gap * (1.0 if horizons.are_final else _OWN_SHARE)
    # A proof is wasted on lists that turn out too short, so the gap narrows only as they stop undercharging.
    gap = last_gap if horizons.are_final else max(last_gap, _OWN_SHARE * _FIRST_GAP)

    def relay(value: float, bound: float) -> None:
        limits.report(value if horizons.are_final else math.inf, bound)

    while True:
        try:
            found = solve(in_time(horizons.relaxed, limits), replace(limits, gap=gap, listener=relay), method)
        except OutOfTime:
            return best
        except TooManyListed:
            if best.plan is None:
                raise
            return best
        best.bound = max(best.bound, found.bound)
        if found.plan is None:
            if found.cost == -math.inf and horizons.lift():
                continue
            return replace(best, cost=found.cost) if found.cost == -math.inf else best
        cost = task.cost(found.plan)
        best.offer(Outcome(found.plan, cost))
        limits.report(best.cost, best.bound)
        if limits.settled(best.cost, best.bound) or limits.expired():
            return best
        is_short, excess = horizons.widen(found.plan), (cost - found.cost) / (abs(cost) or 1.0)
        if (not is_short and gap <= last_gap) or (method == "heuristic" and excess <= _FIRST_GAP):
            return best
        gap = (
            max(last_gap, min(gap, excess / 10))
            if is_short and math.isfinite(excess)
            else gap
            if is_short
            else last_gap
        )
