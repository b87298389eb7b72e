"""A depth-first walk over one firm's plans, which can stop and go on.

A node is a plan S with candidate sites. It stands for S and for S with any candidates added. Its child adds one of
them; on the way back the node loses that candidate and is bounded again. So each plan is met once.

Every bound is linear, payoff <= base + the sum of the added sites' gains, and is maximised over each knapsack row by
dynamic programming. With best[c] the most gain within capacity c, site j can stay only if
base + gain[j] + best[capacity - size[j]] beats the floor.

It is not the shared best-first tree, since it runs inside compiled loops, where a node costs less than a Python call.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.rules import NUDGE, UNITS, FirmRules, most_added
from locant.runtime.jit import Record, kernel

DEPTH, WORK, STAGE = range(3)
"""The entries of `PlanTree.at`. Work counts steps. A stage is its driver's to use, and is 0 on reaching a node."""
FINISHED, PAUSED, FOUND = range(3)
"""Why a driver returns."""


@dataclass(frozen=True, eq=False)
class PlanTree(Record):
    at: Array
    opened: Array
    path: Array
    order: Array
    count: Array
    """The candidates at depth d are `order[:count[d]]`."""
    ceiling: Array
    """For each depth, a bound on the plans left there that beat the floor."""
    slack: Array
    scratch: Array


def new_tree(rules: FirmRules) -> PlanTree:
    sites, depths, rows = len(rules.required), most_added(rules) + 2, len(rules.limit)
    return PlanTree(
        np.zeros(3, dtype=np.int64),
        np.zeros(sites, dtype=bool),
        np.zeros(depths, dtype=np.int32),
        np.zeros(sites, dtype=np.int32),
        np.zeros(depths, dtype=np.int64),
        np.full(depths, np.inf),
        np.zeros(rows),
        np.zeros((2, max(rows, 2 * UNITS + 1))),
    )


@kernel(regroups=True)
def restart(tree: PlanTree, rules: FirmRules) -> None:
    for site in range(len(tree.opened)):
        tree.opened[site] = rules.required[site]
    for at in range(len(rules.free)):
        tree.order[at] = rules.free[at]
    tree.at[DEPTH] = tree.at[STAGE] = 0
    tree.count[0], tree.ceiling[0] = len(rules.free), np.inf


def admit(tree: PlanTree, rules: FirmRules) -> bool:
    """Works out the slacks, drops the candidates that cannot fit, and says whether the node's own plan is feasible."""
    depth, order, slack, room = tree.at[DEPTH], tree.order, tree.slack, tree.scratch[0]
    ptr, row, coef, count = rules.ptr, rules.row, rules.coef, tree.count[depth]
    for r in range(len(slack)):
        slack[r] = rules.limit[r]
    for level in range(depth):
        site = tree.path[level]
        for e in range(ptr[site], ptr[site + 1]):
            slack[row[e]] -= coef[e]
    feasible = True
    for r in range(len(slack)):
        room[r] = slack[r]
        feasible &= slack[r] >= 0
    if len(slack) > len(rules.knapsack):
        for at in range(count):
            site = order[at]
            for e in range(ptr[site], ptr[site + 1]):
                room[row[e]] -= min(coef[e], 0.0) * (1 + 1e-12)
    for r in range(len(slack)):
        if room[r] < 0:
            count = 0
    kept = 0
    for at in range(count):
        site, fits = order[at], True
        for e in range(ptr[site], ptr[site + 1]):
            fits &= coef[e] <= room[row[e]]
        order[at] = order[kept]
        order[kept] = site
        kept += fits
    tree.count[depth] = kept
    tree.at[WORK] += 50 + len(slack) + count * (4 + 2 * len(row) // len(ptr))
    return feasible


def fix_by_bound(tree: PlanTree, rules: FirmRules, base: float, gain: Array, floor: float) -> None:
    """Lowers the node's ceiling, and drops the candidates that are in no plan above the floor."""
    depth, order, best, idle = tree.at[DEPTH], tree.order, tree.scratch[0], tree.scratch[1]
    count = tree.count[depth]
    for which in range(max(1, len(rules.knapsack))):
        limited = which < len(rules.knapsack)
        capacity = 0
        if limited:
            capacity = int(tree.slack[rules.knapsack[which]] / rules.unit[which] + NUDGE * (count + 1))
            capacity = min(max(capacity, 0), 2 * UNITS)
        for c in range(capacity + 1):
            best[c] = idle[c] = 0.0
        for at in range(count):
            site = order[at]
            size, worth = rules.size[which, site] if limited else 0, gain[site]
            # Once an item changes nothing, neither does a later one of its size and no more worth.
            if size <= capacity and worth > idle[size]:
                changed = False
                for c in range(capacity, size - 1, -1):
                    total = best[c - size] + worth
                    changed |= total > best[c]
                    best[c] = max(total, best[c])
                if not changed:
                    idle[size] = worth
        tree.at[WORK] += 50 + count * 6 + capacity * 10
        tree.ceiling[depth] = min(tree.ceiling[depth], base + best[capacity])
        if tree.ceiling[depth] <= floor:
            count = 0
        kept = 0
        for at in range(count):
            site = order[at]
            left = capacity - (rules.size[which, site] if limited else 0)
            order[at] = order[kept]
            order[kept] = site
            kept += left >= 0 and base + gain[site] + best[max(left, 0)] > floor
        count = kept
    tree.count[depth] = count


def descend(tree: PlanTree, at: int) -> None:
    """Adds the candidate `order[at]`."""
    depth, site = tree.at[DEPTH], tree.order[at]
    last = tree.count[depth] - 1
    tree.order[at] = tree.order[last]
    tree.order[last] = tree.path[depth] = site
    tree.opened[site] = True
    tree.count[depth] = tree.count[depth + 1] = last
    tree.ceiling[depth + 1] = tree.ceiling[depth]
    tree.at[DEPTH], tree.at[STAGE] = depth + 1, 0
