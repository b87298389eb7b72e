"""The routes for market share, and its kin."""

from functools import partial

import numpy as np

from locant.compiler.structure.parts import Structure
from locant.compiler.terms.threshold import grid_units
from locant.engines.family import Match, judged, site_plan
from locant.engines.route import Outcome, Route
from locant.families.market_share.match import find_attraction
from locant.runtime.limits import Limits


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    problem, price = find_attraction(lowered)
    from locant.families.market_share.search import solve_attraction
    from locant.families.market_share.target import cheapest_to_reach

    def run(is_exact: bool, limits: Limits) -> Outcome:
        if price is None:
            found = solve_attraction(problem, limits, is_exact)
        else:
            step = float(grid_units(lowered.graph, lowered.cost.finite)[0])
            prices, offset = np.bincount(price.atom, price.coef, len(problem.opening)), float(price.const[0])
            found = cheapest_to_reach(problem, prices, offset, step, limits, is_exact)
        return judged(lowered, None if found.plan is None else site_plan(lowered, found.plan), found.value, found.bound)

    name, summary = "a market share problem", "tangent bounds, fixing by reduced costs, and branching on sites"
    if price is not None:
        name, summary = "a target market share", f"bisection on the budget, over {summary}"
    return Match(
        name,
        [
            Route("search", summary, partial(run, True)),
            Route("heuristic", "a rounded relaxation, improved by swaps", partial(run, False)),
        ],
    )
