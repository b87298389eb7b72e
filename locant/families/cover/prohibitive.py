"""Costs so large that they only say "never", beside which a solver's tolerances would hide all the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.cover.problem import Cover
from locant.runtime.limits import Limits

_PROHIBITIVE = 1e4


def without_prohibitive(
    search: Callable[[Cover, Limits], Found[Array]], problem: Cover, limits: Limits
) -> Found[Array]:
    """A cost that alone outweighs a known plan is never paid. If it is far larger, the search is run without it."""
    found = search(problem, limits)
    while found.plan is not None:
        rules, opening = problem.rules, problem.opening
        floor = problem.offset + opening[rules.required | (rules.allowed & (opening < 0))].sum()
        limit = _PROHIBITIVE * (found.value - floor)
        barred = rules.allowed & ~rules.required & (opening > limit)
        mandatory = np.isfinite(problem.penalty) & (problem.penalty > limit)
        if limit <= 0 or not (barred.any() or mandatory.any()):
            return found
        problem = replace(
            problem,
            rules=replace(rules, allowed=rules.allowed & ~barred),
            opening=np.where(barred, 0.0, opening),
            penalty=np.where(mandatory, np.inf, problem.penalty),
        )
        again = search(problem, limits)
        found = again if again.value <= found.value else replace(found, bound=min(again.bound, found.value))
    return found
