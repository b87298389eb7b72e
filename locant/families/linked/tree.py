"""Branch and bound on which facility covers a client, if any does.

Each facility has a polygon that holds its place: the balls of its clients, carried along the links. The polygons say
which clients it can still reach, and those give the bound. Facilities that a symmetry exchanges share one branch.

The polygons are never trusted with a plan: the caller places it, or adds a conflict.

A node takes microseconds and is undone in place, so this is a compiled depth-first tree and not the shared one.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.network import LinkGraph, find_orbits, has_conflict
from locant.families.linked.plane import PolygonScene
from locant.families.linked.polygons import copy_rows, cut, propagate
from locant.families.linked.relaxation import (
    OPEN,
    UNDECIDED,
    WORK,
    TeamRelaxation,
    find_losses,
    improve_prices,
    list_columns,
    new_relaxation,
)
from locant.families.linked.sets import CoverSets
from locant.runtime.jit import Record, kernel

FINISHED, PLAN, PAUSED = range(3)
DEPTH, IS_BOUNDED = range(2)
_NODE_WORK = 3000
_NODE_STEPS, _ROOT_STEPS, _ROOT_WORK = 12, 200, 100_000_000


@dataclass(frozen=True, eq=False)
class CoverTree(Record):
    plane: PolygonScene
    lagrange: TeamRelaxation
    state: Array
    owner: Array
    """A client's facility; `OPEN`; the count of facilities if it is covered anyway; one more if it is lost."""
    owned_at: Array
    barred: Array
    """By facility and client: 0, or like `owned_at` the depth from which it holds. The root's depth is 1."""
    waiting: Array
    changed: Array
    secured: Array
    """This and the rest are by depth."""
    polygons: Array
    anchor: Array
    price: Array
    client: Array
    orbit: Array
    child: Array
    promise: Array
    children: Array
    tried: Array


def new_tree(plane: PolygonScene, sets: CoverSets, weight: Array) -> CoverTree:
    count, clients, directions = len(sets.kinds), len(weight), len(plane.fan.ball)
    depths = clients + 3
    owner, owned_at = np.zeros((2, clients), dtype=np.int32)
    waiting, changed = np.zeros((2, count), dtype=bool)
    client, children, tried = np.zeros((3, depths), dtype=np.int64)
    anchor, orbit = np.zeros((2, depths, count), dtype=np.int64)
    price = np.zeros((depths, clients))
    price[1] = weight / 2
    return CoverTree(
        plane,
        new_relaxation(sets, weight),
        np.zeros(2, dtype=np.int64),
        owner,
        owned_at,
        np.zeros((count, clients), dtype=np.int32),
        waiting,
        changed,
        np.zeros(depths),
        np.zeros((depths, count, directions)),
        anchor,
        price,
        client,
        orbit,
        np.zeros((depths, count + 1), dtype=np.int64),
        np.zeros((depths, count + 1)),
        children,
        tried,
    )


def plant(tree: CoverTree) -> None:
    """Starts again at the root, with the prices that it had."""
    tree.owner[:], tree.owned_at[:], tree.barred[:], tree.waiting[:], tree.changed[:] = OPEN, 0, 0, False, True
    tree.anchor[1], tree.polygons[1] = -1, tree.plane.whole
    tree.state[DEPTH], tree.state[IS_BOUNDED] = 1, 0


@kernel(regroups=True)
def explore(tree: CoverTree, network: LinkGraph, goal: float, work: int) -> int:
    """Goes on looking for a plan that covers at least `goal`, which may only rise between calls."""
    state, spent = tree.state, tree.lagrange.counts
    spent[WORK] = 0
    while spent[WORK] < work:
        depth = state[DEPTH]
        if state[IS_BOUNDED] == 0:
            spent[WORK] += _NODE_WORK
            tree.children[depth], tree.tried[depth] = 0, 0
            if _is_hopeful(tree, network, goal) and tree.secured[depth] >= goal:
                return PLAN
            state[IS_BOUNDED] = 1
        elif tree.tried[depth] < tree.children[depth]:
            tree.tried[depth] += 1
            if tree.promise[depth, tree.tried[depth] - 1] >= goal and _descend(tree, depth):
                state[DEPTH], state[IS_BOUNDED] = depth + 1, 0
        elif depth > 1:
            state[DEPTH] = depth - 1
        else:
            return FINISHED
    return PAUSED


def _undo(tree: CoverTree, depth: int) -> None:
    for i in range(len(tree.owner)):
        if tree.owned_at[i] >= depth:
            tree.owner[i] = OPEN
    for j in range(len(tree.barred)):
        barred = tree.barred[j]
        for i in range(len(barred)):
            barred[i] = 0 if barred[i] >= depth else barred[i]


def _descend(tree: CoverTree, depth: int) -> bool:
    """Enters the next child, where no facility of an earlier child covers the client."""
    count, i, below, at = len(tree.barred), tree.client[depth], depth + 1, tree.tried[depth] - 1
    chosen = tree.child[depth, at]
    _undo(tree, below)
    copy_rows(tree.polygons[below], tree.polygons[depth])
    for other in range(len(tree.owner)):
        tree.price[below, other] = tree.price[depth, other]
    for j in range(count):
        tree.anchor[below, j], tree.waiting[j], tree.changed[j] = tree.anchor[depth, j], j == chosen, False
        for earlier in range(at + 1):
            is_passed = chosen == count or (earlier < at and tree.orbit[depth, j] == tree.child[depth, earlier])
            if is_passed and tree.barred[j, i] == 0:
                tree.barred[j, i] = below
    if chosen == count:
        return True
    tree.owner[i], tree.owned_at[i], tree.anchor[below, chosen] = chosen, below, i
    plane = tree.plane
    for u in range(len(plane.whole)):
        plane.fan.offered[u] = plane.along[i, u] + plane.outer[chosen, i] * plane.fan.ball[u]
    return cut(plane.fan, tree.polygons[below, chosen], plane.fan.offered) >= 0


def _is_hopeful(tree: CoverTree, network: LinkGraph, goal: float) -> bool:
    """Bounds the node. Unless it is pruned or covers enough already, lists its children."""
    depth, lagrange = tree.state[DEPTH], tree.lagrange
    if has_conflict(network, tree.owner):
        return False
    if not propagate(tree.plane.fan, network.reach, tree.polygons[depth], tree.waiting, tree.changed):
        return False
    for j in range(len(tree.barred)):
        if tree.changed[j] and not _review(tree, j, depth):
            return False
    secured, most = _settle(tree, depth), 0.0
    for i in range(len(tree.owner)):
        most += lagrange.weight[i] if tree.owner[i] == OPEN else 0.0
    if secured + most < goal or not list_columns(lagrange, tree.owner, tree.anchor[depth], tree.barred):
        return False
    if secured >= goal:
        return True
    steps = _NODE_STEPS
    if depth == 1:
        steps += min(_ROOT_STEPS, _ROOT_WORK // (1 + len(lagrange.sets.item)))
    needed = goal - secured
    bound = secured + improve_prices(lagrange, tree.price[depth], needed, needed - goal / len(tree.owner) / 2, steps)
    if bound < goal:
        return False
    find_losses(lagrange)
    find_orbits(network, tree.anchor[depth], tree.orbit[depth])
    _list_children(tree, depth, _choose_client(tree, depth, bound, goal), bound)
    return True


def _review(tree: CoverTree, j: int, depth: int) -> bool:
    """Bars the clients that the facility cannot reach, and secures those that it cannot miss."""
    plane, polygon, ball = tree.plane, tree.polygons[depth, j], tree.plane.fan.ball
    tree.changed[j] = False
    tree.lagrange.counts[WORK] += 8 * len(tree.owner)
    for i in range(len(tree.owner)):
        misses, escapes, outer, inner = 0, 0, plane.outer[j, i], plane.inner[j, i]
        for u in range(len(ball)):
            beyond = polygon[u] - plane.along[i, u]
            misses += beyond + outer * ball[u] < 0
            escapes += beyond > inner * ball[u]
        if tree.barred[j, i]:
            if escapes == 0:
                return False
        elif misses:
            tree.barred[j, i] = depth
        elif escapes == 0 and tree.owner[i] == OPEN:
            tree.owner[i], tree.owned_at[i] = len(tree.barred), depth
    return True


def _settle(tree: CoverTree, depth: int) -> float:
    """Gives up the clients that all facilities are barred from, and weighs those that are covered."""
    count, secured = len(tree.barred), 0.0
    for i in range(len(tree.owner)):
        if tree.owner[i] == OPEN:
            j = 0
            while j < count and tree.barred[j, i] > 0:
                j += 1
            if j == count:
                tree.owner[i], tree.owned_at[i] = count + 1, depth
        elif tree.owner[i] <= count:
            secured += tree.lagrange.weight[i]
    tree.secured[depth] = secured
    return secured


def _choose_client(tree: CoverTree, depth: int, bound: float, goal: float) -> int:
    """An outlying, heavy one, with few promising children. Bars, on the way, the pairs that the bound rules out."""
    lagrange, anchor, price = tree.lagrange, tree.anchor[depth], tree.price[depth]
    chosen, highest, least_size = -1, -1.0, 2 * goal / len(tree.owner)
    for at in range(lagrange.counts[UNDECIDED]):
        i = lagrange.undecided[at]
        room = bound - (lagrange.weight[i] - price[i]) - goal
        size, nearest = (room + least_size) / 2 if room >= 0 else 1e-9 * least_size, tree.plane.remote[i]
        for j in range(len(anchor)):
            if anchor[j] >= 0:
                nearest = min(nearest, tree.plane.apart[i, anchor[j]])
            if tree.barred[j, i] == 0:
                room = bound - lagrange.loss[lagrange.team[j], i] - goal
                if room < 0:
                    tree.barred[j, i] = depth
                elif tree.orbit[depth, j] == j:
                    size += room + least_size
        score = lagrange.weight[i] * nearest * tree.plane.remote[i] / size
        if chosen < 0 or score > highest:
            chosen, highest = i, score
    return chosen


def _list_children(tree: CoverTree, depth: int, chosen: int, bound: float) -> None:
    """A facility of each orbit, the most promising first; and last, none."""
    lagrange, count, orbit, price = tree.lagrange, len(tree.barred), tree.orbit[depth], tree.price[depth]
    child, promise, listed = tree.child[depth], tree.promise[depth], 0
    for j in range(count):
        if orbit[j] == j and tree.barred[j, chosen] == 0:
            value, at = bound - lagrange.loss[lagrange.team[j], chosen], listed
            while at > 0 and promise[at - 1] < value:
                child[at], promise[at] = child[at - 1], promise[at - 1]
                at -= 1
            child[at], promise[at] = j, value
            listed += 1
    child[listed], promise[listed] = count, bound - (lagrange.weight[chosen] - price[chosen])
    tree.client[depth], tree.children[depth] = chosen, listed + 1
