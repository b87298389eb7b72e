"""What a family tells the planner, and how its search's result becomes one of the model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.reading import all_sites
from locant.data.ragged import Array
from locant.engines.general import GeneralRoutes
from locant.engines.incumbent import Found
from locant.engines.route import Outcome, Route
from locant.evaluator.slots import Plan
from locant.lang.diagnostics import Span
from locant.runtime.limits import Limits

_AGREEMENT = 1e-7
Search = Callable[[Limits], Found[Array]]


@dataclass(frozen=True)
class Match:
    structure: str
    """As `explain` names it."""
    routes: list[Route]
    """The fastest first."""
    core: "MatchedCore | None" = None


@dataclass(frozen=True)
class MatchedCore:
    """A family has matched only a part of the model."""

    structure: str
    relation: Literal["exact", "relaxation", "guide"]
    """Whether the part's optimum is the model's, a bound on it, or only a start."""
    remainder: tuple[Span, ...]


def judged(lowered: Lowered, plan: Plan | None, value: float, bound: float, noise: float = 0.0) -> Outcome:
    """The evaluator's cost of a search's plan. If the search's value agrees, the gap that it proved is kept."""
    outcome = Outcome(bound=bound)
    if plan is not None:
        outcome.offer(Outcome(plan, lowered.task.cost(plan)))
        if math.isclose(outcome.cost, value, rel_tol=_AGREEMENT, abs_tol=max(noise, _cancellation(lowered))):
            outcome.bound = outcome.cost - (value - bound)
    return outcome


def _cancellation(lowered: Lowered) -> float:
    """What may be left of a cost of zero. It is capped, since a prohibitive cost that no plan pays leaves nothing."""
    cost, graph = lowered.cost.finite, lowered.graph
    reach = np.maximum(np.abs(graph.lower[cost.atom]), np.abs(graph.upper[cost.atom]))
    terms = np.abs(cost.coef) @ np.where(np.isfinite(reach), reach, 0.0)
    return min(1e-9, 1e-12 * float(terms + abs(cost.const[0])))


def site_plan(lowered: Lowered, opened: Array) -> Plan:
    values = np.zeros(lowered.graph.size)
    values[all_sites(lowered).atoms] = opened
    return lowered.plan(values)


def site_outcome(lowered: Lowered, found: Found) -> Outcome:
    return judged(lowered, None if found.plan is None else site_plan(lowered, found.plan), found.value, found.bound)


def finished_by_program(lowered: Lowered, best: Outcome, limits: Limits, is_exact: bool, is_lazy: bool) -> Outcome:
    """Takes over where a search stopped short, or where the evaluator saw a tie or a tolerance differently."""
    if (best.plan is not None and not is_exact) or limits.expired() or limits.settled(best.cost, best.bound):
        return best
    general = GeneralRoutes(lowered)
    if not is_exact:
        return general.heuristic(limits, best)
    return general.exact(limits, best, formulation=general.lazy if is_lazy else general.compact)


def site_routes(lowered: Lowered, summary: str, exact: Search, heuristic: Search) -> list[Route]:
    """For searches that choose sites, and heed all the model's rules."""

    def run(search: Search, limits: Limits) -> Outcome:
        best = site_outcome(lowered, search(limits))
        return best if best.plan is not None else finished_by_program(lowered, best, limits, search is exact, True)

    return [
        Route("search", summary, partial(run, exact)),
        Route("heuristic", "a greedy plan, improved by local search", partial(run, heuristic)),
    ]
