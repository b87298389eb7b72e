"""Local search: open, close or swap a site, judged by the master's rows, with the followers asked only at the end."""

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.controversial.master import Master
from locant.runtime.thresholds import threshold

_MOVABLE = 60
"""Of the open sites, and of the closed ones."""
_MOST_MOVES = 200
_MOST_ANSWERS = 30


def improve(master: Master, opened: Array, reluctance: Array) -> None:
    """Offers the referee plans near this one, which may break the rules. Only the least reluctant sites move."""
    referee, base = master.referee, master.base
    order = np.argsort(reluctance, kind="stable")
    order = order[base.lower[order] < base.upper[order]]
    most = threshold(_MOVABLE, 1)
    movable = np.concatenate([order[opened[order]][:most], order[~opened[order]][:most]])
    search = _Search(master, movable)
    for _ in range(_MOST_ANSWERS):
        opened = search.descend(opened)
        if not referee.allows(opened):
            return
        known = len(master.part)
        master.score(opened)
        if len(master.part) == known or referee.is_done():
            return
        assert referee.best is not None
        opened = referee.best.plan


class _Search:
    def __init__(self, master: Master, movable: Array) -> None:
        self._master, self._movable = master, movable
        self._rules = rules = Rows.stack("", master.base.rows)
        place = np.full(master.count, -1)
        place[movable] = np.arange(len(movable))
        moves = place[rules.cols] >= 0
        self._touched, row = np.unique(ragged.owners(rules.ptr)[moves], return_inverse=True)
        self._matrix = np.zeros((len(self._touched), len(movable)))
        self._matrix[row, place[rules.cols[moves]]] = rules.coefs[moves]

    def descend(self, opened: Array) -> Array:
        """First to a plan that keeps the rules, then to one that no move improves."""
        opened = opened.copy()
        for _ in range(_MOST_MOVES):
            is_open = opened[self._movable]
            leaving, entering = np.flatnonzero(is_open), np.flatnonzero(~is_open)
            breach, cost = self._breaches(opened, leaving, entering), self._costs(opened, leaving, entering)
            is_least_breach = breach <= breach.min()
            best = np.unravel_index(np.where(is_least_breach, cost, np.inf).argmin(), cost.shape)
            if self._master.referee.limits.expired() or (is_least_breach[-1, -1] and cost[best] >= cost[-1, -1]):
                break
            opened[self._movable[leaving[best[0] : best[0] + 1]]] = False
            opened[self._movable[entering[best[1] : best[1] + 1]]] = True
        return opened

    def _breaches(self, opened: Array, leaving: Array, entering: Array) -> Array:
        rules, touched = self._rules, self._touched
        size, now = np.abs(self._matrix).max(axis=1, initial=0.0), rules.activity(opened)[touched]
        breach = np.zeros((len(leaving) + 1, len(entering) + 1))
        for row, activity, lower, upper, unit in zip(
            self._matrix, now, rules.lower[touched], rules.upper[touched], size
        ):
            if unit > 0:
                after = _after_moves(activity, row, leaving, entering)
                breach += np.maximum(np.maximum(lower - after, after - upper) / unit - 1e-10, 0.0)
        return breach

    def _costs(self, opened: Array, leaving: Array, entering: Array) -> Array:
        master, movable = self._master, self._movable
        cost = _after_moves(0.0, master.base.cost[movable], leaving, entering)
        now, slopes = master.slopes @ opened + master.heights, master.slopes[:, movable]
        for number, worth in enumerate(master.base.cost[master.count :]):
            rows = master.part == number
            cost += worth * _after_moves(now[rows, None, None], slopes[rows], leaving, entering).min(axis=0)
        return cost


def _after_moves(now: Array | float, coefs: Array, leaving: Array, entering: Array) -> Array:
    """A linear function after each site leaves (one a line) and each enters. In the last of either, none does."""
    padded = np.concatenate([coefs, np.zeros((*coefs.shape[:-1], 1))], axis=-1)
    return now - padded[..., np.append(leaving, -1), None] + padded[..., None, np.append(entering, -1)]
