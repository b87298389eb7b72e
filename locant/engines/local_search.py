"""Descent by adding, dropping or swapping one site at a time (Teitz and Bart 1968), under any linear rules.

A move is a pair of a leaving and an entering site, either of which may be `Rulebook.nobody`.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from locant.data.ragged import Array
from locant.engines.rulebook import Rulebook
from locant.runtime.limits import Limits

_ROWS_AT_ONCE = 32
_LEAST_REPAIR = 1e-12


class Neighbourhood(Protocol):
    def __call__(self, plan: Array, leaving: Array, entering: Array, /) -> Array:
        """What each move gains, with a row for each leaving site and a column for each entering one.

        `entering` ends in `nobody`, which is `len(plan)`, and so may `leaving`. Rounding must never make a gain
        positive, or the descent could go round in circles.
        """


def descend(rulebook: Rulebook, start: Array, gains: Neighbourhood, limits: Limits, batch: float = math.inf) -> Array:
    """A legal plan that no move improves, if time allows. A start that breaks the rules is repaired first.

    If no legal plan is reached, the start comes back. Where scoring is dear, `batch` leaving sites are scored at a
    time, and the best move among them is made.
    """
    plan = start & rulebook.is_free | rulebook.rules.required
    turn, idle = 0, 0
    while not limits.expired():
        leaving = np.append(np.flatnonzero(plan & rulebook.is_free), rulebook.nobody)
        entering = np.append(np.flatnonzero(~plan & rulebook.is_free), rulebook.nobody)
        batches = max(math.ceil(len(leaving) / batch), 1)
        leaving, turn = leaving[turn % batches :: batches], turn + 1
        following = after_best_move(rulebook, plan, gains(plan, leaving, entering), leaving, entering)
        if following is not None:
            plan, idle = following, 0
        elif (idle := idle + 1) == batches:
            break
    return plan if rulebook.allows(plan) else start


def after_best_move(rulebook: Rulebook, plan: Array, gain: Array, leaving: Array, entering: Array) -> Array | None:
    """The plan after the legal move that gains most, or None if none gains. Repairs go before gains."""
    room = rulebook.room(plan)
    needs_repair = bool((room < 0).any())
    out, into = (_repairs if needs_repair else _legal_moves)(rulebook.use, room, gain, leaving, entering)
    worth = gain[out, into]
    for _ in range(len(worth)):
        best = worth.argmax()
        following = plan.copy()
        following[[site for site in (leaving[out[best]], entering[into[best]]) if site != rulebook.nobody]] ^= True
        if needs_repair or rulebook.has_every_row or rulebook.allows(following):
            return following
        worth[best] = -np.inf
    return None


def _legal_moves(use: Array, room: Array, gain: Array, leaving: Array, entering: Array) -> tuple[Array, Array]:
    out, into = np.nonzero(gain > 0)
    for rows in _blocks(len(room)):
        fits = (use[entering[into], rows] - use[leaving[out], rows] <= room[rows]).all(axis=1)
        out, into = out[fits], into[fits]
    return out, into


def _repairs(use: Array, room: Array, gain: Array, leaving: Array, entering: Array) -> tuple[Array, Array]:
    """The moves that leave the least breach, each row counted in its largest coefficient, if they help at all."""
    unit = np.abs(use).max(axis=0)
    unit[unit == 0] = np.inf
    change = np.zeros(gain.shape)
    for rows in _blocks(len(room)):
        excess = use[entering, rows] - use[leaving, rows][:, None] - room[rows]
        change += ((np.maximum(excess, 0.0) - np.maximum(-room[rows], 0.0)) / unit[rows]).sum(axis=2)
    least = change.min()
    out, into = np.nonzero(change <= least * (1 - 1e-9) if least < -_LEAST_REPAIR else (change <= 0) & (gain > 0))
    return out, into


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, rows, _ROWS_AT_ONCE))
