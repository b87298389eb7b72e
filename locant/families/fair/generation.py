"""Solves a node's relaxation by column generation, with the prices smoothed towards the best so far (Wentges, 1997)."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.chords import Chords, LoadBox
from locant.families.fair.incumbent import FairIncumbent
from locant.families.fair.master import FractionalPacking, PackingMaster
from locant.families.fair.node import ClusterColumns, FairNode
from locant.families.fair.pricing import KnapsackPricer
from locant.families.fair.problem import Fair
from locant.runtime.limits import OutOfTime
from locant.runtime.thresholds import threshold

_SMOOTHING = 0.5
_NEAR_ENOUGH = 0.1
"""Generation ends once it can close no more than this share of the node's gap."""
_FIRST_STEPS, _MOST_STEPS = 2_000, 200_000
_MOST_PENALTY = 1e9
_KEPT_A_CLIENT = 3
_MOST_FRESH = 60


@dataclass(frozen=True)
class RelaxedNode:
    bound: float
    chords: Chords
    box: LoadBox
    """What the prices leave of the node's."""
    used: ClusterColumns
    share: Array
    """Of each used cluster, descending."""
    kept: ClusterColumns
    """The clusters that came nearest to being used."""


def stored_numbers(problem: Fair) -> int:
    """About how many a relaxed node holds."""
    clients = len(problem.weight)
    return _KEPT_A_CLIENT * clients * (2 + clients // 64) + problem.sites // 4


def relax(incumbent: FairIncumbent, node: FairNode, is_alone: bool = False) -> RelaxedNode | None:
    """None if the node is pruned. The bound of a node that is alone goes to the incumbent as it falls."""
    problem, count = incumbent.problem, len(node.box.low)
    chords = Chords(node.box, problem.averages[count], problem.utility)
    master = PackingMaster(problem, node, chords, incumbent.unit)
    pricer = KnapsackPricer(problem, incumbent.worths, node, chords, incumbent.limits)
    master.add(node.columns[node.admits(problem, node.columns) & chords.admits(node.columns.load)])
    penalty, steps, least = 2 * incumbent.unit, threshold(_FIRST_STEPS, 2), math.inf
    center: Array | None = None
    master.penalise(penalty)
    while True:
        if incumbent.limits.expired():
            raise OutOfTime
        solution = master.solve(incumbent.limits)
        slack = max(0.05 * (incumbent.value - incumbent.cutoff), 0.02 * (solution.value - incumbent.target)) / count
        blends = [] if center is None else [_SMOOTHING * center + (1 - _SMOOTHING) * solution.prices]
        for prices in [*blends, solution.prices]:
            client, band, site = master.charges(prices)
            gains, limits = pricer.gains(client, band, site, slack, steps)
            if (bound := master.bound(prices, limits)) < least:
                least, center = bound, prices
            if is_alone:
                incumbent.prove(-bound)
            if (bound := min(least, node.bound)) <= incumbent.target:
                return None
            fresh = _fresh(pricer, master, np.where(node.allowed, gains - site, 0.0), solution, incumbent.unit)
            if len(fresh):
                break
        is_near = bound - solution.value <= _NEAR_ENOUGH * (bound - incumbent.target)
        if len(fresh) and not solution.is_stalled and (solution.uses_slack or not is_near):
            master.add(fresh)
        elif not is_near and steps < _MOST_STEPS and (limits > gains + 2 * slack).any():
            steps *= 10
        elif solution.uses_slack and penalty < _MOST_PENALTY * incumbent.unit:
            master.penalise(penalty := 10 * penalty)
        else:
            order = np.lexsort((-solution.reduced, -solution.share))
            used = order[solution.share[order] > 1e-7]
            kept = master.columns[order[: _KEPT_A_CLIENT * len(problem.weight) + len(used)]]
            box = node.box if center is None else chords.narrowed(master.rise(center), least - incumbent.target)
            return RelaxedNode(bound, chords, box, master.columns[used], solution.share[used], kept)


def _fresh(
    pricer: KnapsackPricer, master: PackingMaster, profit: Array, solution: FractionalPacking, unit: float
) -> ClusterColumns:
    """The clusters just priced that the master lacks, the best first."""
    sites = np.flatnonzero(profit > 0)
    found = pricer.clusters(sites[np.argsort(-profit[sites])[:_MOST_FRESH]])
    return found[master.reduced(found, solution.prices) > 2e-9 * unit]
