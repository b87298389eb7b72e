"""Branch-and-price, best bound first (Gázquez, 2022, section 2.3).

A node splits on a ranked cost (see `threshold` and `levels`) where the relaxed ranks account for much of its gap.
Otherwise it splits on a pair of clients by the θ rule, or on whether a client pays its cap.
"""

import heapq
import math
from dataclasses import replace
from itertools import count

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.ascent import ascend
from locant.families.ordered.boxes import Boxes
from locant.families.ordered.costs import distances, is_sum, nearest, value_of
from locant.families.ordered.generation import Generation, Node, Pool, root
from locant.families.ordered.ledger import Ledger, spread
from locant.families.ordered.master import Columns
from locant.families.ordered.problem import OrderedMedian
from locant.families.ordered.shaking import finish, grouping, settle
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


def branch_and_price(ledger: Ledger, nodes: float = math.inf, rounds: float = math.inf) -> None:
    """Perhaps with limits on the nodes, and on the rounds of pricing in each."""
    if ledger.is_over:
        return
    pool, tickets, tried = Pool(ledger, Boxes(ledger.problem)), count(), set[bytes]()
    first = root(ledger)
    if is_sum(ledger.problem) and has_many_clients(ledger.problem):
        first = replace(first, prices=ascend(ledger), bound=ledger.bound)
    waiting = [(ledger.bound, next(tickets), first)]
    closed = math.inf  # the least bound of the nodes that were left
    while waiting and nodes > 0 and not ledger.is_over:
        node, nodes = heapq.heappop(waiting)[2], nodes - 1
        generation = Generation(ledger, pool, node)
        generation.run(rounds, is_alone=not waiting and math.isinf(closed))
        children = None
        if generation.bound < ledger.cutoff and generation.solution is not None and not ledger.limits.expired():
            columns, share = generation.support()
            before = ledger.value
            round_off(ledger, columns, share, tried)
            if generation.bound < ledger.cutoff and ledger.value < before * (1 - 1e-9):
                children = [generation.heir()]  # it was left too early for the new cutoff
            elif generation.bound < ledger.cutoff:
                children = _children(ledger, generation.heir(), columns, share, generation.solution.staying)
        if children is None:
            closed = min(closed, generation.bound)
        for child in children or []:
            heapq.heappush(waiting, (child.bound, -next(tickets), child))
        ledger.prove(min(closed, waiting[0][0] if waiting else math.inf, ledger.value))


def round_off(ledger: Ledger, columns: Columns, share: Array, tried: set[bytes]) -> None:
    """Takes the sets with the most uncovered share, each served from the mean of its sites (theorem 6)."""
    problem = ledger.problem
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
    plan = spread(problem, sites[sorted(set(chosen))], ledger.rng, ledger.limits)
    key = grouping(nearest(problem, plan)[0])
    if value_of(problem, plan) < ledger.value * (1 - 1e-9):
        finish(ledger, plan)
    elif key not in tried and len(tried) ** 2 <= 25 * len(problem.weight) * problem.count:
        settle(ledger, plan)
    tried.add(key)


def _children(ledger: Ledger, node: Node, columns: Columns, share: Array, staying: Array) -> list[Node] | None:
    """None if there is nothing to split on."""
    problem = ledger.problem
    stayers = np.flatnonzero(staying > 1e-7)
    capped = np.where(stayers[:, None] == np.arange(len(staying)), problem.weight * problem.cap, 0.0)
    cost, shares, relaxed = np.vstack([columns.cost, capped]), np.append(share, staying[stayers]), node.levels.relaxed
    if not len(cost):
        return None
    loss, halves = node.levels.split(cost, shares, ledger.value)
    pairs_suffice = relaxed.ranks is not None and not relaxed.adds and len(problem.weight) <= threshold(_FEW_CLIENTS, 0)
    if pairs_suffice or loss < 0.5 * (ledger.cutoff - node.bound):
        if (pair := _pair(problem, columns, share)) is not None:
            return [replace(node, rules=rules) for rules in node.rules.on_pair(*pair)]
        torn = np.minimum(staying, share @ columns.members)
        if torn.max() > 1e-6:
            return [replace(node, rules=rules) for rules in node.rules.on_cap(int(torn.argmax()))]
    if loss <= 0.01 * ledger.gap * ledger.value:
        return None
    mean, children = shares @ cost, []
    for levels in halves:
        shift = node.prices.reduced(levels.relaxed, mean) - node.prices.reduced(relaxed, mean)
        prices = replace(node.prices, cover=np.maximum(node.prices.cover + shift, 0))
        children.append(replace(node, levels=levels, prices=prices))
    return children


def _pair(problem: OrderedMedian, columns: Columns, share: Array) -> tuple[int, int] | None:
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
