"""The choice among the methods. Each returns a plan and a true bound, even after the deadline."""

from collections.abc import Callable
from functools import partial

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.ordered.candidates import search_candidates, why_no_candidates
from locant.families.ordered.columns.tree import branch_and_price, why_no_columns
from locant.families.ordered.costs import ordered
from locant.families.ordered.heuristic import first_plan, improve_and_bound
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.joint import MOST_BOXES, is_low_dimensional, search_jointly
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.single import is_convex, solve_single
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_MOST_CLIENTS_TO_PROVE = 300
_BOXES_A_CLIENT = 2000


def _suits_columns(problem: OrderedMedian) -> bool:
    return why_no_columns(problem) is None and len(problem.weight) <= threshold(_MOST_CLIENTS_TO_PROVE, 5)


def solve_ordered(problem: OrderedMedian, limits: Limits) -> Found[Array]:
    """Where one route gives up, the next goes on from its plan and bound."""
    if is_convex(problem):
        return _run(problem, limits, solve_single)
    stages: list[Callable[[OrderedIncumbent], None]] = [first_plan]
    if why_no_candidates(problem) is None:
        stages.append(search_candidates)
    if is_low_dimensional(problem):
        # With few clients, columns are quick too, so a flat objective is not pursued far.
        stages.append(
            partial(search_jointly, most_boxes=min(threshold(_BOXES_A_CLIENT, 10) * len(problem.weight), MOST_BOXES))
        )
    return _run(problem, limits, *stages, branch_and_price if _suits_columns(problem) else improve_and_bound)


def ordered_heuristic(problem: OrderedMedian, limits: Limits) -> Found[Array]:
    """A strong plan after a limited amount of work, and whatever bound came with it."""
    return _run(problem, limits, *([solve_single] if is_convex(problem) else [first_plan, improve_and_bound]))


def solve_by_columns(problem: OrderedMedian, limits: Limits) -> Found[Array]:
    if reason := why_no_columns(problem):
        raise ValueError(reason)
    return _run(problem, limits, first_plan, branch_and_price)


def solve_by_candidates(problem: OrderedMedian, limits: Limits) -> Found[Array]:
    if reason := why_no_candidates(problem):
        raise ValueError(reason)
    return _run(problem, limits, first_plan, search_candidates)


def _run(problem: OrderedMedian, limits: Limits, *stages: Callable[[OrderedIncumbent], None]) -> Found[Array]:
    if not problem.count:
        value = ordered(problem, problem.weight * problem.cap) if np.isfinite(problem.cap).all() else np.inf
        return Found(np.zeros((0, len(problem.points))) if value < np.inf else None, value, value)
    incumbent = OrderedIncumbent(problem, limits)
    for stage in stages:
        if not incumbent.is_done:
            stage(incumbent)
    return incumbent.restored()
