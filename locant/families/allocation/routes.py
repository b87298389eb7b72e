"""The routes for clients assigned to sites."""

import math
from collections.abc import Callable
from functools import partial

from locant.compiler.structure.parts import Structure
from locant.data.ragged import Array
from locant.engines.family import Match, finished_by_program, judged
from locant.engines.incumbent import Found
from locant.engines.route import Outcome, Route
from locant.families.allocation.match import find_allocation
from locant.families.allocation.problem import Allocation
from locant.runtime.limits import Limits


def _described(problem: Allocation) -> tuple[str, str]:
    name = "plant location" if problem.opening.any() else "allocation"
    name = f"capacitated {name}" if problem.is_capacitated else name
    lists = "programs on each client's cheapest sites, with more where they run out"
    if problem.has_side_rules:
        return f"{name} with side constraints", lists
    if problem.is_capacitated:
        return name, f"Lagrangian bounds with a knapsack for each site, and branching; or {lists}"
    return name, "each client takes its cheapest open site, so this is a median problem"


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    reading = find_allocation(lowered)
    from locant.families.allocation.search import allocation_heuristic, solve_allocation

    def run(search: Callable[[Allocation, Limits, Array | None], Found[Array]], limits: Limits) -> Outcome:
        start = lowered.task.start
        start = start and {slot: start[slot] for slot in lowered.task.slots if slot in start}
        is_feasible = start and len(start) == len(lowered.task.slots) and lowered.task.cost(start) < math.inf
        found = search(reading.problem, limits, reading.vector(start) if start and is_feasible else None)
        best = judged(lowered, None if found.plan is None else reading.plan(found.plan), found.value, found.bound)
        return best if best.is_exact else finished_by_program(lowered, best, limits, search is solve_allocation, False)

    name, summary = _described(reading.problem)
    rough = "sites from a relaxation, and clients assigned by local search or a program"
    return Match(
        name,
        [
            Route("search", summary, partial(run, solve_allocation)),
            Route("heuristic", rough, partial(run, allocation_heuristic)),
        ],
    )
