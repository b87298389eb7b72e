"""Local search: open, close or swap a site, judged by the master's rows, with the followers asked only at the end."""

from functools import partial

import numpy as np

from locant.compiler.structure.rules import SiteRules
from locant.data.ragged import Array
from locant.engines.local_search import descend
from locant.engines.rulebook import Rulebook
from locant.families.games.controversial.master import ExposureMaster
from locant.families.games.controversial.restriction import restricted_rows
from locant.runtime.thresholds import threshold

_MOVABLE = 60
"""Of the open sites, and of the closed ones."""
_MOST_ANSWERS = 30


def improve(master: ExposureMaster, opened: Array, reluctance: Array) -> None:
    """Offers the oracle plans near this one, which may break the rules. Only the least reluctant sites move."""
    oracle, base = master.oracle, master.base
    order = np.argsort(reluctance, kind="stable")
    order = order[base.lower[order] < base.upper[order]]
    most = threshold(_MOVABLE, 1)
    movable = np.concatenate([order[opened[order]][:most], order[~opened[order]][:most]])
    for _ in range(_MOST_ANSWERS):
        opened = _descended(master, opened, movable)
        if not oracle.allows(opened):
            return
        known = len(master.part)
        master.score(opened)
        if len(master.part) == known or oracle.best.is_done:
            return
        assert oracle.best.plan is not None
        opened = oracle.best.plan.opened


def _descended(master: ExposureMaster, opened: Array, movable: Array) -> Array:
    rules, plan, none = master.oracle.problem.rules, opened.copy(), np.zeros(len(movable), dtype=bool)
    plan[movable] = False
    held = int(plan.sum())
    rest = SiteRules(none, ~none, rules.fewest - held, rules.most - held, restricted_rows(rules.rows, movable, plan))
    gains = partial(_gains, master, movable, master.slopes @ plan + master.heights)
    plan[movable] = descend(Rulebook(rest), opened[movable], gains, master.oracle.limits)
    return plan


def _gains(
    master: ExposureMaster, movable: Array, heights: Array, plan: Array, leaving: Array, entering: Array
) -> Array:
    opening, slopes = master.base.cost[movable], master.slopes[:, movable]
    cost, size = _after_moves(0.0, opening, leaving, entering), np.abs(opening).max(initial=0.0)
    now = slopes @ plan + heights
    for number, worth in enumerate(master.base.cost[master.count :]):
        rows = master.part == number
        cost += worth * _after_moves(now[rows, None, None], slopes[rows], leaving, entering).min(axis=0)
        size += abs(worth) * now[rows].max()
    return cost[-1, -1] - cost - 1e-13 * size


def _after_moves(now: Array | float, coefs: Array, leaving: Array, entering: Array) -> Array:
    """A linear function after each site leaves (one a line) and each enters."""
    padded = np.concatenate([coefs, np.zeros((*coefs.shape[:-1], 1))], axis=-1)
    return now - padded[..., leaving, None] + padded[..., None, entering]
