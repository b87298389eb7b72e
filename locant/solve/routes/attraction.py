"""The routes for market share, and its kin."""

from functools import partial

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.lowering.task import Lowered
from locant.compiler.templates.find_attraction import find_attraction
from locant.compiler.terms.threshold import grid_units
from locant.solve.route import Outcome, Route
from locant.solve.routes.single_level import site_outcome


def attraction_routes(lowered: Lowered) -> tuple[str, list[Route]]:
    problem, price = find_attraction(lowered)
    from locant.solve.searches.attraction import cheapest_to_reach, solve_attraction

    def run(is_exact: bool, watch: Watch) -> Outcome:
        if price is None:
            return site_outcome(lowered, solve_attraction(problem, watch, is_exact))
        step = float(grid_units(lowered.draft, lowered.cost.finite)[0])
        prices, offset = np.bincount(price.atom, price.coef, len(problem.opening)), float(price.const[0])
        return site_outcome(lowered, cheapest_to_reach(problem, prices, offset, step, watch, is_exact))

    name, summary = "a market share problem", "tangent bounds, fixing by reduced costs, and branching on sites"
    if price is not None:
        name, summary = "a target market share", f"bisection on the budget, over {summary}"
    return name, [
        Route("search", summary, partial(run, True)),
        Route("heuristic", "a rounded relaxation, improved by swaps", partial(run, False)),
    ]
