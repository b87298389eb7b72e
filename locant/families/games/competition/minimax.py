"""The worst-case and regret games: branch-and-cut on max over x of min over pooled y of f(x, y) + offset.

It is the relaxation of Pessoa, Poss and Roboredo (2013), with the clients projected out so that the programs are tiny.
A node adds cuts until its program falls to the floor, or a point turns up that no answer holds to the floor. The
multipliers mix the cuts into one linear bound, which is valid whatever they are.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.games.competition.game import Game
from locant.families.games.competition.pool import SIZE, ContestPool, separate
from locant.families.games.competition.rules import FirmRules, matrix, most_added
from locant.families.games.competition.simplex import Tableau, add_row, clear, new_tableau, solve
from locant.families.games.competition.tree import (
    DEPTH,
    FINISHED,
    FOUND,
    PAUSED,
    STAGE,
    WORK,
    PlanTree,
    admit,
    descend,
    fix_by_bound,
)
from locant.runtime.jit import Record, kernel

_CUTS, _SIDE_ROWS, _SHELVES = 96, 24, 24
_ROUNDS, _PASSES = 16, 6
_MARGIN = 0.02
"""An answer that holds a point less than this fraction below the floor is worth improving."""
POINT, CENTRE, PROBE = range(3)


@dataclass(frozen=True, eq=False)
class NodeRelaxation(Record):
    lp: Tableau
    scale: Array
    """One number, which brings the cuts to about 1."""
    side_row: Array
    side: Array
    """Some of the leader's rows, dense, each with the factor that scales it last."""
    cuts: Array
    """A shelf for each depth. All cuts hold everywhere, so the deepest nodes can share one."""
    held: Array
    points: Array
    gain: Array


def new_relaxation(game: Game) -> NodeRelaxation:
    rules, sites = game.leader, len(game.leader.required)
    others = np.setdiff1d(np.arange(len(rules.limit)), rules.knapsack)
    side_row = np.concatenate([rules.knapsack, others])[:_SIDE_ROWS]
    side = matrix(rules, side_row)
    largest = np.abs(side).max(axis=1, initial=1e-300)
    shelves = min(_SHELVES, most_added(rules) + 2)
    return NodeRelaxation(
        new_tableau(sites, _CUTS + _SIDE_ROWS),
        np.array([1 / (game.ours.weight.sum() or 1.0)]),
        side_row,
        np.ascontiguousarray(np.column_stack([side, 1 / largest])),
        np.zeros((shelves, _CUTS, sites + 1)),
        np.zeros(shelves, dtype=np.int64),
        np.zeros((3, sites)),
        np.zeros(sites),
    )


def _at_plan(tree: PlanTree, cut: Array) -> float:
    value = cut[len(tree.opened)]
    for site in range(len(tree.opened)):
        value += cut[site] * tree.opened[site]
    return value


def _add_cut(tree: PlanTree, relax: NodeRelaxation, cut: Array) -> None:
    relax.lp.entry[0] = 1.0
    for at in range(tree.count[tree.at[DEPTH]]):
        relax.lp.entry[at + 1] = cut[tree.order[at]] * relax.scale[0]
    add_row(relax.lp, _at_plan(tree, cut) * relax.scale[0] - 1)


def _cut_round(tree: PlanTree, relax: NodeRelaxation, pool: ContestPool, floor: float, stop: int) -> bool:
    """Solves the node's program, adding a batch of cuts. True if more of them might still close the node."""
    lp, count, shelf = relax.lp, tree.count[tree.at[DEPTH]], min(tree.at[DEPTH], len(relax.held) - 1)
    cuts, point, centre, probe = relax.cuts[shelf], relax.points[POINT], relax.points[CENTRE], relax.points[PROBE]
    clear(lp, count)
    for r in range(len(relax.side_row)):
        factor = relax.side[r, len(point)]
        lp.entry[0] = 0.0
        for at in range(count):
            lp.entry[at + 1] = -relax.side[r, tree.order[at]] * factor
        add_row(lp, tree.slack[relax.side_row[r]] * factor)
    for c in range(relax.held[shelf]):
        _add_cut(tree, relax, cuts[c])
    for site in range(len(point)):
        point[site] = tree.opened[site]
    for done in range(_ROUNDS + 1):
        tree.at[WORK] += solve(lp)
        for at in range(count):
            point[tree.order[at]] = lp.entry[at + 1]
        promised = (1 - lp.entry[0]) / relax.scale[0]
        if promised <= floor:
            return False
        if done == _ROUNDS or relax.held[shelf] == _CUTS or tree.at[WORK] > stop:
            break
        pull = 0.5 if done > 0 else 0.0
        for site in range(len(point)):
            centre[site] = probe[site] = pull * centre[site] + (1 - pull) * point[site]
        cut = cuts[relax.held[shelf]]
        value = separate(pool, probe, floor - _MARGIN * abs(floor), cut)
        tree.at[WORK] += 3 * len(pool.site) + 3 * len(pool.ahead) + len(pool.weight) * pool.at[SIZE] // 4
        if value > floor - 1e-9 * abs(floor):
            return False
        relax.held[shelf] += 1
        _add_cut(tree, relax, cut)
    return True


def _mix(tree: PlanTree, rules: FirmRules, relax: NodeRelaxation, floor: float) -> None:
    """Fixes sites by the multipliers' mixture, and keeps only the cuts that are in it."""
    shelf, gain, sides = min(tree.at[DEPTH], len(relax.held) - 1), relax.gain, len(relax.side_row)
    cuts, dual = relax.cuts[shelf], relax.lp.dual
    total, base, kept = 0.0, 0.0, 0
    for c in range(relax.held[shelf]):
        total += dual[1 + sides + c]
    for site in range(len(gain)):
        gain[site] = 0.0
    for c in range(relax.held[shelf]):
        if dual[1 + sides + c] > 0:
            share = dual[1 + sides + c] / total
            base += share * _at_plan(tree, cuts[c])
            for site in range(len(gain)):
                gain[site] += share * cuts[c, site]
            if kept < _CUTS - _ROUNDS:
                for site in range(len(gain) + 1):
                    cuts[kept, site] = cuts[c, site]
                kept += 1
    relax.held[shelf] = kept
    if total < 1e-3:
        return
    # The first knapsack does best left to the table, unless rounding its sizes loses too much: try both ways.
    for r in range(sides - 1, -2, -1):
        if r <= 0:
            fix_by_bound(tree, rules, base, gain, floor)
        if r >= 0 and dual[1 + r] > 0:
            price = dual[1 + r] * relax.side[r, len(gain)] / (relax.scale[0] * total)
            base += price * tree.slack[relax.side_row[r]]
            for site in range(len(gain)):
                gain[site] -= price * relax.side[r, site]


@kernel(regroups=True)
def next_unrefuted(
    tree: PlanTree, rules: FirmRules, relax: NodeRelaxation, pool: ContestPool, floor: float, work: int
) -> int:
    """Walks on to the next plan that no pooled answer holds to the floor."""
    at, point, centre, stop = tree.at, relax.points[POINT], relax.points[CENTRE], tree.at[WORK] + work
    while at[WORK] < stop:
        depth = at[DEPTH]
        shelf = min(depth, len(relax.held) - 1)
        feasible = admit(tree, rules)
        if at[STAGE] == 0:
            at[STAGE] = 1
            for site in range(len(point)):
                point[site] = tree.opened[site]
            relax.held[shelf] = min(relax.held[shelf] + 1, _CUTS)
            cut = relax.cuts[shelf, relax.held[shelf] - 1]
            value = separate(pool, point, floor, cut)
            at[WORK] += 2 * len(pool.site) + len(pool.weight) * pool.at[SIZE] // 8
            fix_by_bound(tree, rules, value, cut, floor)
            if feasible and value > floor:
                return FOUND
        if tree.count[depth] > 0:
            promising = _cut_round(tree, relax, pool, floor, at[WORK] + work)
            _mix(tree, rules, relax, floor)
            at[STAGE] += 1
            if promising and at[STAGE] <= _PASSES:
                continue
        if tree.count[depth] > 0:
            choice = 0
            for other in range(tree.count[depth]):
                if centre[tree.order[other]] > centre[tree.order[choice]]:
                    choice = other
            descend(tree, choice)
            if shelf + 1 < len(relax.held):
                relax.held[shelf + 1] = relax.held[shelf]
                for c in range(relax.held[shelf]):
                    for site in range(len(point) + 1):
                        relax.cuts[shelf + 1, c, site] = relax.cuts[shelf, c, site]
        elif depth == 0:
            return FINISHED
        else:
            at[DEPTH], at[STAGE] = depth - 1, 1
            tree.opened[tree.path[depth - 1]] = False
    return PAUSED
