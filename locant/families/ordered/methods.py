"""The methods, and the choice between them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from locant.engines.found import Placed
from locant.families.ordered.candidates import search_candidates, why_no_candidates
from locant.families.ordered.costs import ordered
from locant.families.ordered.heuristic import first_plan, search
from locant.families.ordered.joint import MOST_BOXES, is_low_dimensional, search_jointly
from locant.families.ordered.ledger import Ledger
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.single import is_convex, solve_single
from locant.families.ordered.tree import branch_and_price, why_no_columns
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_MOST_CLIENTS_TO_PROVE = 300
_BOXES_A_CLIENT = 2000


def best_method(problem: OrderedMedian) -> str:
    """The route of `solve_ordered`. A "search" proves its plan if the facilities have few coordinates between them."""
    if is_convex(problem):
        return "search"
    if why_no_candidates(problem) is None:
        return "candidates"
    return "columns" if _suits_columns(problem) and not is_low_dimensional(problem) else "search"


def _suits_columns(problem: OrderedMedian) -> bool:
    return why_no_columns(problem) is None and len(problem.weight) <= threshold(_MOST_CLIENTS_TO_PROVE, 5)


def solve_ordered(problem: OrderedMedian, limits: Limits) -> Placed:
    """Where one route gives up, the next goes on from its plan and bound."""
    if is_convex(problem):
        return _run(problem, limits, solve_single)
    stages: list[Callable[[Ledger], None]] = [first_plan]
    if why_no_candidates(problem) is None:
        stages.append(search_candidates)
    if is_low_dimensional(problem):
        # With few clients, columns are quick too, so a flat objective is not pursued far.
        stages.append(
            partial(search_jointly, most_boxes=min(threshold(_BOXES_A_CLIENT, 10) * len(problem.weight), MOST_BOXES))
        )
    return _run(problem, limits, *stages, branch_and_price if _suits_columns(problem) else search)


def ordered_heuristic(problem: OrderedMedian, limits: Limits) -> Placed:
    """A strong plan after a limited amount of work, and whatever bound came with it."""
    return _run(problem, limits, *([solve_single] if is_convex(problem) else [first_plan, search]))


def solve_by_columns(problem: OrderedMedian, limits: Limits) -> Placed:
    if reason := why_no_columns(problem):
        raise ValueError(reason)
    return _run(problem, limits, first_plan, branch_and_price)


def solve_by_candidates(problem: OrderedMedian, limits: Limits) -> Placed:
    if reason := why_no_candidates(problem):
        raise ValueError(reason)
    return _run(problem, limits, first_plan, search_candidates)


def _run(problem: OrderedMedian, limits: Limits, *stages: Callable[[Ledger], None]) -> Placed:
    if not problem.count:
        value = ordered(problem, problem.weight * problem.cap) if np.isfinite(problem.cap).all() else np.inf
        return Placed(np.zeros((0, len(problem.points))) if value < np.inf else None, value, value)
    ledger = Ledger(problem, limits)
    for stage in stages:
        if not ledger.is_over:
            stage(ledger)
    return ledger.placed()
