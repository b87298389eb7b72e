"""Solves a node's relaxation by column generation, with the prices smoothed towards the best so far (Wentges, 1997)."""

import math
from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.chords import Box, Chords
from locant.families.fair.ledger import Ledger
from locant.families.fair.master import Master, Solution
from locant.families.fair.node import Columns, Node
from locant.families.fair.pricing import Pricer
from locant.runtime.limits import OutOfTime

_SMOOTHING = 0.5
_NEAR_ENOUGH = 0.1
"""Generation ends once it can close no more than this share of the node's gap."""
_FIRST_EFFORT, _MOST_EFFORT = 2_000, 200_000
_MOST_PENALTY = 1e9
_KEPT_A_CLIENT = 3
_MOST_FRESH = 60


@dataclass(frozen=True)
class Relaxed:
    bound: float
    chords: Chords
    box: Box
    """What the prices leave of the node's."""
    used: Columns
    share: Array
    """Of each used cluster, descending."""
    kept: Columns
    """The clusters that came nearest to being used."""


def relax(ledger: Ledger, node: Node, is_alone: bool = False) -> Relaxed | None:
    """None if the node is pruned. The bound of a node that is alone goes to the ledger as it falls."""
    problem, count = ledger.problem, len(node.box.low)
    chords = Chords(node.box, problem.averages[count], problem.utility)
    master = Master(problem, node, chords, ledger.unit)
    pricer = Pricer(problem, ledger.worths, node, chords, ledger.limits)
    master.add(node.columns[node.admits(problem, node.columns) & chords.admits(node.columns.load)])
    penalty, effort, least = 2 * ledger.unit, _FIRST_EFFORT, math.inf
    center: Array | None = None
    master.penalise(penalty)
    while True:
        if ledger.limits.expired():
            raise OutOfTime
        solution = master.solve(ledger.limits)
        slack = max(0.05 * (ledger.cutoff - ledger.value), 0.02 * (solution.value - ledger.cutoff)) / count
        blends = [] if center is None else [_SMOOTHING * center + (1 - _SMOOTHING) * solution.prices]
        for prices in [*blends, solution.prices]:
            client, band, site = master.charges(prices)
            gains, limits = pricer.gains(client, band, site, slack, effort)
            if (bound := master.bound(prices, limits)) < least:
                least, center = bound, prices
            if is_alone:
                ledger.prove(bound)
            if (bound := min(least, node.bound)) <= ledger.cutoff:
                return None
            fresh = _fresh(pricer, master, np.where(node.allowed, gains - site, 0.0), solution, ledger.unit)
            if len(fresh):
                break
        is_near = bound - solution.value <= _NEAR_ENOUGH * (bound - ledger.cutoff)
        if len(fresh) and not solution.is_stalled and (solution.uses_slack or not is_near):
            master.add(fresh)
        elif not is_near and effort < _MOST_EFFORT and (limits > gains + 2 * slack).any():
            effort *= 10
        elif solution.uses_slack and penalty < _MOST_PENALTY * ledger.unit:
            master.penalise(penalty := 10 * penalty)
        else:
            order = np.lexsort((-solution.reduced, -solution.share))
            used = order[solution.share[order] > 1e-7]
            kept = master.columns[order[: _KEPT_A_CLIENT * len(problem.weight) + len(used)]]
            box = node.box if center is None else chords.narrowed(master.rise(center), least - ledger.cutoff)
            return Relaxed(bound, chords, box, master.columns[used], solution.share[used], kept)


def _fresh(pricer: Pricer, master: Master, profit: Array, solution: Solution, unit: float) -> Columns:
    """The clusters just priced that the master lacks, the best first."""
    sites = np.flatnonzero(profit > 0)
    found = pricer.clusters(sites[np.argsort(-profit[sites])[:_MOST_FRESH]])
    return found[master.reduced(found, solution.prices) > 2e-9 * unit]
