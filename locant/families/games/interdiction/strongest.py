"""The strongest attack under the budgets alone, by a branch-and-bound that expands many nodes at once.

Split each set's weight in any way among its sites that are still undecided. An attack then gains at most the shares
of the sites that it adds, and a Lagrangian knapsack bounds those. The split follows a price on each site, which is
lowered where a site's share stands out, and which a node's children inherit. A batch of nodes costs a few
matrix products, which is why this is not the shared best-first tree.
"""

import numpy as np

from locant.data.ragged import Array
from locant.engines.rulebook import Rulebook
from locant.families.games.interdiction.damage import Damage
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_MOST_NODES = 100_000
_CELLS_A_BATCH = 60_000
_REPRICINGS = 3


def strongest_attack(damage: Damage, rules: Rulebook, start: Array, enough: float, limits: Limits) -> Array | None:
    """The best attack, or one that costs `enough`. None if the tree grows too large. Raises `OutOfTime`."""
    best, cost = start, float(damage.costs(start))
    if not len(rules.budget):
        return rules.rules.allowed.copy()
    free = rules.is_free & (damage.spread(damage.weight) > 0)
    stack = [(rules.rules.required[:, None].copy(), free[:, None].astype(np.float64))]
    width, nodes = max(8, threshold(_CELLS_A_BATCH, 0) // (len(damage.weight) + len(free) + 1)), 0
    while stack and cost < enough:
        if limits.expired():
            raise OutOfTime
        if nodes > threshold(_MOST_NODES, 3):
            return None
        hit, price = _batch(stack, width)
        nodes += hit.shape[1]
        is_lost = damage.tally(~hit) == 0
        costs = damage.base + damage.weight @ is_lost
        if costs.max() > cost:
            best, cost = hit[:, costs.argmax()].copy(), float(costs.max())
        children = _expand(damage, rules, hit, price, is_lost, cost - costs)
        if children[0].shape[1]:
            stack.append(children)
    return best


def _batch(stack: list[tuple[Array, Array]], width: int) -> tuple[Array, Array]:
    """Takes nodes off the top. A node is its hit sites, and a positive price for each undecided one."""
    hit, price = stack.pop()
    while stack and hit.shape[1] < width:
        hit, price = (np.hstack(pair) for pair in zip(stack.pop(), (hit, price)))
    if hit.shape[1] > width:
        stack.append((hit[:, :-width], price[:, :-width]))
    return hit[:, -width:], price[:, -width:]


def _expand(
    damage: Damage, rules: Rulebook, hit: Array, price: Array, is_lost: Array, needed: Array
) -> tuple[Array, Array]:
    """The children of the nodes that could gain more than is `needed`."""
    rooms = (rules.budget - hit.T @ rules.spend).T
    free = (price > 0) & (rules.spend[:, :, None] <= rooms).all(axis=1)
    is_live = ~is_lost & (damage.tally(~hit & ~free) == 0) & damage.within_reach(free, rules.spend, rooms)
    weight, price = is_live * damage.weight[:, None], price * free
    for _ in range(_REPRICINGS):
        share = price * damage.spread(weight / (damage.tally(price) + ~is_live))
        bound, level = _knapsack(share, rules.spend, rooms)
        # A site cannot join a better attack if its share falls too far short of its level.
        is_useful = (share > 0) & (bound + np.minimum(share - level, 0.0) > needed)
        price = price * np.divide(np.clip(level, share / 4, share * 4), share, out=np.ones_like(share), where=share > 0)
        price = np.clip(price, 1e-9, 1e9) * (price > 0)
        alive = np.flatnonzero(is_useful.any(axis=0))
        hit, price, weight, is_live, rooms, share, is_useful = (
            array[:, alive] for array in (hit, price, weight, is_live, rooms, share, is_useful)
        )
        needed = needed[alive]
        if not len(alive):
            return hit, price
    even_share = damage.spread(weight / (damage.tally(price > 0) + ~is_live))
    site, each = np.where(is_useful, even_share, -1.0).argmax(axis=0), np.arange(hit.shape[1])
    price = price * is_useful
    price[site, each] = 0.0
    taken = hit.copy()
    taken[site, each] = True
    return np.hstack([hit, taken]), np.hstack([price, price])


def _knapsack(share: Array, spends: Array, rooms: Array) -> tuple[Array, Array]:
    """The least of the budgets' bounds, and what that budget's multiplier charges each site."""
    each = np.arange(share.shape[1])
    least, levels = np.full(len(each), np.inf), np.zeros_like(share)
    for spend, room in zip(spends.T, rooms):
        ratio = np.divide(share, spend[:, None], out=np.zeros_like(share), where=spend[:, None] > 0)
        order = np.argsort(-ratio, axis=0)
        overflows = np.cumsum(spend[order], axis=0) > room
        multiplier = ratio[order[overflows.argmax(axis=0), each], each] * overflows[-1]
        level = spend[:, None] * multiplier
        bound = multiplier * room + np.maximum(share - level, 0.0).sum(axis=0)
        levels = np.where(bound < least, level, levels)
        least = np.minimum(least, bound)
    return least, levels
