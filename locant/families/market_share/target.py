"""The cheapest sites that bring an attraction problem's value down to zero, by bisection on a budget."""

import math
from dataclasses import replace

import numpy as np

from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.families.market_share.problem import Attraction
from locant.families.market_share.search import solve_attraction
from locant.runtime.limits import Limits


def cheapest_to_reach(
    problem: Attraction, price: Array, offset: float, step: float, limits: Limits, is_exact: bool = True
) -> Found[Array]:
    """Every sum of prices is a whole multiple of `step`, unless that is 0. No price is negative."""
    slack = 1e-11 * (abs(problem.offset) + float(np.abs(problem.weight * problem.shape.value(problem.base)).sum()))
    best, budget = Incumbent[Array](lambda opened: float(price @ opened), limits, offset=offset, step=step), math.inf
    best.prove(0.0)
    while not best.is_done:
        found = solve_attraction(_within(problem, price, budget), limits.inner(), goal=slack)
        if found.plan is not None:
            best.offer(found.plan)
        elif found.bound > slack:
            best.prove(budget + step)
        else:
            break
        cost, bound = best.value, best.bound
        if best.is_settled or cost - bound <= 1e-7 * bound or (not is_exact and cost <= 1.1 * bound):
            break
        if step:
            budget = step * math.floor((bound + cost - step) / (2 * step) + 1e-6)
        else:
            # With no step, halving never ends, so a budget that fell short is followed by one just under the best.
            closing = cost - max(limits.gap * abs(cost + offset), 1e-7 * cost) / 2
            budget = closing if found.plan is None else min((bound + cost) / 2, closing)
    return best.found()


def _within(problem: Attraction, price: Array, budget: float) -> Attraction:
    rules = problem.rules
    if budget == math.inf:
        return problem
    if price[0] > 0 and (price == price[0]).all():
        return replace(problem, rules=replace(rules, most=min(rules.most, math.floor(budget / price[0] + 1e-6))))
    rows = Rows.stack("rules", [rules.rows, Rows.dense("budget", price[None], -np.inf, budget)])
    return replace(problem, rules=replace(rules, rows=rows))
