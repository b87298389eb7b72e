"""Improves a plan by adding, dropping or swapping one site at a time."""

import numpy as np

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.families.market_share.problem import Attraction
from locant.runtime.limits import Limits


def obeys(rules: SiteRules, opened: Array) -> bool:
    return rules.fewest <= opened.sum() <= rules.most and not rules.rows.broken(opened.astype(float)).any()


def improved(problem: Attraction, opened: Array, limits: Limits) -> Array:
    """The plan obeys the rules, before and after."""
    rules, cost, is_moving = problem.rules, problem.cost(opened), True
    while is_moving:
        is_moving = False
        for leaving in [None, *np.flatnonzero(opened & ~rules.required).tolist()]:
            if limits.expired():
                return opened
            rest = opened & (np.arange(len(opened)) != leaving)
            sites, reach = np.flatnonzero(rules.allowed & ~rest), problem.base + problem.pull @ rest
            added = (
                problem.weight @ problem.shape.value(reach[:, None] + problem.pull[:, sites]) + problem.opening[sites]
            )
            costs = np.append(added + problem.offset + problem.opening @ rest, problem.cost(rest))
            better = np.flatnonzero(costs < cost - 1e-11 * (abs(cost) + abs(problem.offset)))
            for at in better[np.argsort(costs[better], kind="stable")].tolist():
                tried = rest.copy()
                tried[sites[at : at + 1]] = True
                if obeys(rules, tried):
                    opened, cost, is_moving = tried, float(costs[at]), True
                    break
    return opened
