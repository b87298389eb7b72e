"""The routes for clients assigned to sites."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from locant.compiler.lowering.task import Lowered
from locant.data.ragged import Array
from locant.engines.formulation import Formulation
from locant.engines.general import stopped_early
from locant.engines.route import Outcome, Route
from locant.families.allocation.match import find_allocation
from locant.families.allocation.problem import Allocation
from locant.runtime.limits import Limits

if TYPE_CHECKING:
    from locant.families.allocation.ledger import Ledger


def _described(problem: Allocation) -> tuple[str, str]:
    name = "plant location" if problem.opening.any() else "allocation"
    name = f"capacitated {name}" if problem.is_capacitated else name
    lists = "programs on each client's cheapest sites, with more where they run out"
    if problem.has_side_rules:
        return f"{name} with side constraints", lists
    if problem.is_capacitated:
        return name, f"Lagrangian bounds with a knapsack for each site, and branching; or {lists}"
    return name, "each client takes its cheapest open site, so this is a median problem"


def allocation_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    reading = find_allocation(lowered)
    from locant.families.allocation.search import allocation_heuristic, solve_allocation

    def run(search: Callable[[Allocation, Limits, Array | None], "Ledger"], limits: Limits) -> Outcome:
        start = lowered.task.start
        start = start and {slot: start[slot] for slot in lowered.task.slots if slot in start}
        is_feasible = start and len(start) == len(lowered.task.slots) and lowered.task.cost(start) < math.inf
        found = search(reading.problem, limits, reading.vector(start) if start and is_feasible else None)
        best = Outcome(bound=found.bound)
        if found.plan is not None:
            plan = reading.plan(found.plan)
            best.offer(Outcome(plan, lowered.task.cost(plan)))
            if math.isclose(best.cost, found.value, rel_tol=1e-7, abs_tol=1e-9):
                best.bound += best.cost - found.value
        is_enough = best.plan is not None and search is allocation_heuristic
        if is_enough or limits.expired() or limits.settled(best.cost, best.bound) or best.is_exact:
            return best
        # The evaluator saw a tie or a tolerance differently, or the model may be unbounded.
        whole = Route("compact", "", partial(Formulation(lowered, lowered.finite_graph()).run, known=best))
        return (whole if search is solve_allocation else stopped_early(whole)).run(limits)

    name, summary = _described(reading.problem)
    rough = "sites from a relaxation, and clients assigned by local search or a program"
    return name, [
        Route("search", summary, partial(run, solve_allocation)),
        Route("heuristic", rough, partial(run, allocation_heuristic)),
    ]
