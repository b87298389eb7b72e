"""The routes for the p-median and plant location."""

from dataclasses import replace
from functools import partial

import numpy as np

from locant.compiler.lowering.task import Lowered
from locant.compiler.structure.parts import Structure
from locant.engines.family import Match, Search, finished_by_program, site_outcome, site_routes
from locant.engines.route import Outcome
from locant.families.median.match import find_median
from locant.runtime.limits import Limits

_LOOSE = 0.003
_SUMMARY = "Lagrangian bounds, fixing by reduced costs, and branching on sites"


def matched(parts: Structure) -> Match | None:
    if (problem := find_median(parts)) is None:
        return None
    from locant.families.median.search import median_heuristic, solve_median

    name = "plant location" if problem.opening.any() else "a median problem"
    searches = partial(solve_median, problem), partial(median_heuristic, problem)
    exact, rough = site_routes(parts.lowered, _SUMMARY, *searches)
    if not len(problem.rules.rows) and np.isfinite(problem.clients.fallback).all():
        return Match(name, [exact, rough])
    run = partial(_with_side_constraints, parts.lowered, *searches)
    exact = replace(exact, summary=f"{_SUMMARY}; or Benders cuts, if a side constraint binds", run=partial(run, True))
    return Match(f"{name} with side constraints", [exact, replace(rough, run=partial(run, False))])


def _with_side_constraints(lowered: Lowered, exact: Search, rough: Search, is_exact: bool, limits: Limits) -> Outcome:
    """The search ignores side rows and is slow on tight covers. Where they do not bind, it is still the best."""
    best = site_outcome(lowered, rough(limits.inner(seconds=limits.remaining() / 4)))
    if is_exact and best.plan is not None and 0 < best.cost - best.bound < _LOOSE * abs(best.cost):
        again = site_outcome(lowered, exact(limits.inner(seconds=limits.remaining() / 2)))
        best.offer(again)
        best.bound = max(best.bound, again.bound)
    limits.report(best.cost, best.bound)
    return finished_by_program(lowered, best, limits, is_exact, is_lazy=True)
