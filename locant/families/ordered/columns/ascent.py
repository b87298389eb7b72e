"""A bound for a sum that is too large for the master program.

With prices u, let G(x) be the sum of (u - cost)+ over the clients of a facility at x. Then the sum of u, less p times
the greatest G, is a bound. Over a pool of sites, that maximum is smoothed to a log-sum-exp (Nesterov, 2005) and the
bound is climbed by L-BFGS. After each stage the exact pricer makes it true and adds the sites that the pool lacked, and
the smoothing is reduced.
"""

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.columns.boxes import BoxPricer
from locant.families.ordered.columns.generation import root
from locant.families.ordered.columns.pricing import ExactPricer, leaders
from locant.families.ordered.columns.relaxation import ClientPrices
from locant.families.ordered.costs import distances
from locant.families.ordered.geometry import inside
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.sites import choose_among

_STAGES = 16
_STEPS = 60
_COOLING = 0.6
_PRICING_CELLS = 4e8
_STALL = 0.05
"""The ascent ends when three stages close less than this share of the gap."""


def ascend(incumbent: OrderedIncumbent, exact: ExactPricer | None = None) -> ClientPrices:
    """Returns the prices of the best bound."""
    from scipy.optimize import Bounds, minimize

    problem, node, exact = incumbent.problem, root(incumbent), exact or BoxPricer(incumbent.problem, _PRICING_CELLS)
    relaxed, count, ceiling = node.levels.relaxed, problem.count, problem.weight * problem.cap
    sites = np.vstack([incumbent.plan, inside(problem.region, problem.points.T)])
    table = (problem.weight * distances(problem, sites)).astype(np.float32)
    cover, unit = node.prices.cover, incumbent.value / len(ceiling)
    best, highs = node.prices, [-np.inf] * 4
    blur = 0.02 * incumbent.value / count

    def objective(scaled: Array) -> tuple[float, Array]:
        if incumbent.limits.expired():
            return 0.0, np.zeros_like(scaled)  # which ends the climb
        gains = (scaled * unit).astype(np.float32) - table
        totals = np.maximum(gains, 0, out=gains).sum(axis=1, dtype=np.float64)
        odds = np.exp((totals - totals.max()) / blur)
        value = scaled.sum() * unit - count * (totals.max() + blur * np.log(odds.sum()))
        likely = np.flatnonzero(odds > 1e-9)
        served = (odds[likely] / odds.sum()).astype(np.float32) @ (gains[likely] > 0)
        return -value / unit, count * served.astype(np.float64) - 1

    for stage in range(_STAGES):
        if incumbent.is_done or highs[-1] < highs[-4] + _STALL * (incumbent.value - max(highs[-4], 0)):
            break
        limits, options = Bounds(0, ceiling / unit), {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 0}
        found = minimize(objective, cover / unit, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        cover = np.clip(found.x * unit, 0, ceiling)
        prices = ClientPrices(cover, node.prices.rank, 1.0)
        enough, slack = (incumbent.cutoff - cover.sum()) / count, 0.05 * incumbent.gap * incumbent.value / count
        least, sites = exact.search(relaxed, node.rules, prices, enough, slack, incumbent.limits)
        if (bound := cover.sum() + count * least) > highs[-1]:
            best = prices
            incumbent.prove(bound)
        highs.append(max(bound, highs[-1]))
        cost = problem.weight * distances(problem, sites)
        rows = leaders(node.rules, cost - cover, node.rules.least(cost - cover), 0.0)
        table, blur = np.vstack([table, cost[rows].astype(np.float32)]), blur * _COOLING
        if stage % 3 == 2 and not incumbent.is_done:  # the sites that good prices favour make good plans
            choose_among(incumbent, problem, relaxed.curve, np.vstack([incumbent.plan, sites[rows]]))
    return best
