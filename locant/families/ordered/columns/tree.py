"""Branch-and-price, best bound first (Gázquez, 2022, section 2.3).

A node splits on a ranked cost (see `threshold` and `levels`) where the relaxed ranks account for much of its gap.
Otherwise it splits on a pair of clients by the θ rule, or on whether a client pays its cap.
"""

import math
from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.tree import BestFirst
from locant.families.ordered.columns.ascent import ascend
from locant.families.ordered.columns.boxes import BoxPricer
from locant.families.ordered.columns.generation import ColumnGeneration, OrderedNode, SitePool, root
from locant.families.ordered.columns.master import ServedSets
from locant.families.ordered.costs import distances, is_sum, nearest, value_of
from locant.families.ordered.descent import spread
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.local_search import finish, grouping, settle
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.thresholds import threshold

THETA = 0.7
"""The weight of a pair's fractionality, against its closeness."""
MOST_DIMENSIONS = 6
MOST_CLIENTS = 3000
MANY_CLIENTS = 100
"""From here on, a smoothed ascent finds good prices sooner than the master does."""
_FEW_CLIENTS = 14
"""Pairs alone settle so few."""


def why_no_columns(problem: OrderedMedian) -> str | None:
    if len(problem.points) > MOST_DIMENSIONS:
        return f"columns are priced over boxes, which is practical in at most {MOST_DIMENSIONS} dimensions"
    if len(problem.weight) > MOST_CLIENTS:
        return f"the master program has a row for each client, which is practical for at most {MOST_CLIENTS:,}"
    return None


def has_many_clients(problem: OrderedMedian) -> bool:
    return len(problem.weight) > threshold(MANY_CLIENTS, 3)


def branch_and_price(incumbent: OrderedIncumbent, nodes: float = math.inf, rounds: float = math.inf) -> None:
    """Perhaps with limits on the nodes, and on the rounds of pricing in each."""
    if incumbent.is_done:
        return
    pool, tried = SitePool(incumbent, BoxPricer(incumbent.problem)), set[bytes]()
    first = root(incumbent)
    if is_sum(incumbent.problem) and has_many_clients(incumbent.problem):
        first = replace(first, prices=ascend(incumbent), bound=incumbent.bound)

    def expand(node: OrderedNode) -> list[OrderedNode]:
        generation = ColumnGeneration(incumbent, pool, node)
        generation.run(rounds, is_alone=not tree)
        if (children := _successors(incumbent, generation, tried)) is None:
            incumbent.discard(generation.bound)
        return children or []

    tree = BestFirst([first], expand, incumbent, node_size=len(incumbent.problem.weight) ** 2, newest_first=True)
    tree.grow(nodes)


def _successors(
    incumbent: OrderedIncumbent, generation: ColumnGeneration, tried: set[bytes]
) -> list[OrderedNode] | None:
    """None if the node is closed, or must be left open."""
    if generation.bound >= incumbent.cutoff or generation.solution is None or incumbent.limits.expired():
        return None
    (columns, share), before = generation.support(), incumbent.value
    round_off(incumbent, columns, share, tried)
    if generation.bound >= incumbent.cutoff:
        return None
    if incumbent.value < before * (1 - 1e-9):
        return [generation.heir()]  # it was left too early for the new cutoff
    return _children(incumbent, generation.heir(), columns, share, generation.solution.staying)


def round_off(incumbent: OrderedIncumbent, columns: ServedSets, share: Array, tried: set[bytes]) -> None:
    """Takes the sets with the most uncovered share, each served from the mean of its sites (theorem 6)."""
    problem = incumbent.problem
    if not len(columns):
        return
    sets, number = np.unique(columns.members, axis=0, return_inverse=True)
    weights = (number.ravel() == np.arange(len(sets))[:, None]) * share
    total = weights.sum(axis=1)
    sites = weights @ columns.sites / total[:, None]
    chosen, uncovered = [], np.ones(sets.shape[1])
    for _ in range(min(problem.count, len(sets))):
        chosen.append(int((total * (sets @ uncovered) / np.maximum(sets.sum(axis=1), 1)).argmax()))
        uncovered[sets[chosen[-1]]] = 0
    plan = spread(problem, sites[sorted(set(chosen))], incumbent.rng, incumbent.limits)
    key = grouping(nearest(problem, plan)[0])
    if value_of(problem, plan) < incumbent.value * (1 - 1e-9):
        finish(incumbent, plan)
    elif key not in tried and len(tried) ** 2 <= 25 * len(problem.weight) * problem.count:
        settle(incumbent, plan)
    tried.add(key)


def _children(
    incumbent: OrderedIncumbent, node: OrderedNode, columns: ServedSets, share: Array, staying: Array
) -> list[OrderedNode] | None:
    """None if there is nothing to split on."""
    problem = incumbent.problem
    stayers = np.flatnonzero(staying > 1e-7)
    capped = np.where(stayers[:, None] == np.arange(len(staying)), problem.weight * problem.cap, 0.0)
    cost, shares, relaxed = np.vstack([columns.cost, capped]), np.append(share, staying[stayers]), node.levels.relaxed
    if not len(cost):
        return None
    loss, halves = node.levels.split(cost, shares, incumbent.value)
    pairs_suffice = relaxed.ranks is not None and not relaxed.adds and len(problem.weight) <= threshold(_FEW_CLIENTS, 0)
    if pairs_suffice or loss < 0.5 * (incumbent.cutoff - node.bound):
        if (pair := _pair(problem, columns, share)) is not None:
            return [replace(node, rules=rules) for rules in node.rules.on_pair(*pair)]
        torn = np.minimum(staying, share @ columns.members)
        if torn.max() > 1e-6:
            return [replace(node, rules=rules) for rules in node.rules.on_cap(int(torn.argmax()))]
    if loss <= 0.01 * incumbent.gap * incumbent.value:
        return None
    mean, children = shares @ cost, []
    for levels in halves:
        shift = node.prices.reduced(levels.relaxed, mean) - node.prices.reduced(relaxed, mean)
        prices = replace(node.prices, cover=np.maximum(node.prices.cover + shift, 0))
        children.append(replace(node, levels=levels, prices=prices))
    return children


def _pair(problem: OrderedMedian, columns: ServedSets, share: Array) -> tuple[int, int] | None:
    """Two clients that some column serves together, and another parts."""
    together = (columns.members.T * share) @ columns.members
    served = np.diag(together)
    doubt = np.minimum(together, np.maximum(served, served[:, None]) - together)
    a, b = np.nonzero(np.triu(doubt > 1e-6))
    if not len(a):
        return None
    length = distances(problem, problem.points.T)[a, b]
    closeness = 1 / (1 + length / max(length.mean(), 1e-12))  # bounded and free of units, unlike the thesis's
    best = (THETA * 2 * doubt[a, b] + (1 - THETA) * closeness).argmax()
    return int(a[best]), int(b[best])
