"""The routes for linked covering."""

from collections.abc import Callable
from functools import partial

from locant.compiler.structure.parts import Structure
from locant.data.ragged import Array
from locant.engines.family import Match
from locant.engines.incumbent import Found
from locant.engines.placement import in_space, placement_outcome
from locant.engines.route import Outcome, Route
from locant.families.linked.match import find_linked
from locant.families.linked.problem import LinkedCover
from locant.runtime.limits import Limits


def matched(parts: Structure) -> Match:
    problem = find_linked(parts.lowered)
    from locant.families.linked.search import linked_heuristic, solve_linked, why_no_search

    def run(method: Callable[[LinkedCover, Limits], Found[Array]], limits: Limits) -> Outcome:
        return placement_outcome(parts.lowered, method(problem, in_space(limits)), problem.offset)

    exact = Route(
        "search", "local search, then branching on which facility covers each client", partial(run, solve_linked)
    )
    rough = Route("heuristic", "local search, with the bound of the unlinked problem", partial(run, linked_heuristic))
    return Match("linked covering", [rough] if why_no_search(problem) else [exact, rough])
