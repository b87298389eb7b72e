"""Maximal covering under a firm's rules: what either firm faces once the other's sites are known.

Coverage is submodular, so a plan grown from S covers at most f(S) plus its new sites' gains over S (Nemhauser, Wolsey
and Fisher, 1978). That is the linear bound of this tree.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.game import NOISE
from locant.families.games.competition.rules import FirmRules
from locant.families.games.competition.shares import UNREACHED, FirmLists, SiteReach
from locant.families.games.competition.tree import (
    DEPTH,
    WORK,
    PlanTree,
    admit,
    descend,
    fix_by_bound,
    new_tree,
    restart,
)
from locant.runtime.jit import Record, kernel

COVERED, BONUS = range(2)
"""The rows of `Covering.level`. A driver may set a node's bonus, which its bounds add and its children inherit."""
RECORD, FEASIBLE = range(2)
"""The entries of `Covering.state`: the value of `champion`, and whether the node's own plan obeys the rules."""
STAKE, LEFT = range(2)
"""The rows of `Covering.weight`: what each client is worth, and that or 0 as the node's plan leaves it or covers it."""


@dataclass(frozen=True, eq=False)
class Covering(Record):
    """A site covers the clients that it reaches at a rank below their `bar`."""

    tree: PlanTree
    rules: FirmRules
    reach: SiteReach
    bar: Array
    weight: Array
    end: Array
    client: Array
    """Site j covers `client[reach.ptr[j]:end[j]]`."""
    covered_at: Array
    level: Array
    gain: Array
    state: Array
    champion: Array


def new_covering(side: FirmLists, rules: FirmRules, stake: Array) -> Covering:
    tree, clients = new_tree(rules), len(stake)
    return Covering(
        tree,
        rules,
        side.reach,
        np.full(clients, UNREACHED, dtype=np.int32),
        np.array([stake, stake]),
        np.zeros(side.sites, dtype=np.int64),
        np.zeros_like(side.reach.client),
        np.zeros(clients, dtype=np.int32),
        np.zeros((2, len(tree.path))),
        np.zeros((len(tree.path), side.sites)),
        np.zeros(2),
        np.zeros(side.sites, dtype=bool),
    )


def nearest(reach: SiteReach, opened: Array, best: Array) -> None:
    for i in range(len(best)):
        best[i] = UNREACHED
    for site in range(len(opened)):
        if opened[site]:
            for e in range(reach.ptr[site], reach.ptr[site + 1]):
                best[reach.client[e]] = min(best[reach.client[e]], reach.rank[e])


def won(weight: Array, own: Array, rival: Array) -> float:
    total = 0.0
    for i in range(len(weight)):
        total += weight[i] * (own[i] < rival[i])
    return total


@kernel(regroups=True)
def begin(cover: Covering) -> None:
    """Goes to the root, under the present bars and stakes."""
    ptr, client, rank = cover.reach.ptr, cover.reach.client, cover.reach.rank
    left, covered = cover.weight[LEFT], 0.0
    restart(cover.tree, cover.rules)
    for i in range(len(left)):
        left[i], cover.covered_at[i] = cover.weight[STAKE, i], -1
    for site in range(len(cover.end)):
        end = ptr[site]
        for e in range(ptr[site], ptr[site + 1]):
            cover.client[end] = i = client[e]
            end += (rank[e] < cover.bar[i]) & (left[i] > 0)
        cover.end[site] = end
        if cover.rules.required[site]:
            for e in range(ptr[site], cover.end[site]):
                covered += left[cover.client[e]]
                left[cover.client[e]] = 0.0
    cover.level[COVERED, 0], cover.level[BONUS, 0] = covered, 0.0
    cover.state[RECORD], cover.state[FEASIBLE] = -np.inf, admit(cover.tree, cover.rules)
    cover.tree.at[WORK] += 2 * len(client) + len(left)


def step(cover: Covering, floor: float) -> bool:
    """Moves to the next node that may hold a plan above the floor, if there is one."""
    tree, rules, level, left = cover.tree, cover.rules, cover.level, cover.weight[LEFT]
    ptr, end, client, depth = cover.reach.ptr, cover.end, cover.client, tree.at[DEPTH]
    if depth > 0 and tree.count[depth] > 0:  # the parent's gains are too high, but cost nothing
        fix_by_bound(tree, rules, level[COVERED, depth] + level[BONUS, depth], cover.gain[depth - 1], floor)
    for at in range(tree.count[depth]):
        site, total = tree.order[at], 0.0
        for e in range(ptr[site], end[site]):
            total += left[client[e]]
        cover.gain[depth, site] = total
        tree.at[WORK] += 5 + end[site] - ptr[site]
    while True:
        if tree.count[depth] > 0:
            fix_by_bound(tree, rules, level[COVERED, depth] + level[BONUS, depth], cover.gain[depth], floor)
        if tree.count[depth] > 0:
            break
        if depth == 0:
            return False
        tree.at[DEPTH] = depth = depth - 1
        site = tree.path[depth]
        tree.opened[site] = False
        for e in range(ptr[site], end[site]):
            if cover.covered_at[client[e]] == depth:
                left[client[e]], cover.covered_at[client[e]] = cover.weight[STAKE, client[e]], -1
        admit(tree, rules)
    choice, best = 0, -1.0
    for at in range(tree.count[depth]):
        site = tree.order[at]
        ratio = cover.gain[depth, site] / (rules.size[0, site] + 0.5 if len(rules.knapsack) else 1.0)
        if ratio > best:
            choice, best = at, ratio
    site = tree.order[choice]
    descend(tree, choice)
    for e in range(ptr[site], end[site]):
        if left[client[e]] > 0:
            left[client[e]], cover.covered_at[client[e]] = 0.0, depth
    level[COVERED, depth + 1] = level[COVERED, depth] + cover.gain[depth, site]
    level[BONUS, depth + 1] = level[BONUS, depth]
    cover.state[FEASIBLE] = admit(tree, rules)
    return True


def crown(cover: Covering, value: float) -> None:
    cover.state[RECORD] = value
    for site in range(len(cover.champion)):
        cover.champion[site] = cover.tree.opened[site]


@kernel(regroups=True)
def maximise(cover: Covering, work: int) -> bool:
    """Looks for plans that beat the record. True once there are no more; never call it again after that."""
    at = cover.tree.at
    stop = at[WORK] + work
    while at[WORK] < stop:
        value = cover.level[COVERED, at[DEPTH]]
        if cover.state[FEASIBLE] > 0 and value > cover.state[RECORD]:
            crown(cover, value)
        if not step(cover, cover.state[RECORD] * (1 + NOISE)):
            return True
    return False
