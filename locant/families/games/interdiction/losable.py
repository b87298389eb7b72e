"""Rewrites an interdiction game with only the losses that can happen, and with finite costs."""

from dataclasses import replace

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.rulebook import Rulebook
from locant.families.games.interdiction.formulation import shortened
from locant.families.games.interdiction.problem import Interdiction
from locant.runtime.limits import Limits


def finite_game(problem: Interdiction, limits: Limits) -> Interdiction:
    """The same game, where a new rule of the defence protects each client that an attack could cut off.

    Raises `OutOfTime`.
    """
    clients, attack = problem.clients, Rulebook(problem.attack)
    length = _losable(problem, attack)
    is_exposed = (length == ragged.lengths(clients.ptr)) & np.isinf(clients.fallback)
    lifelines = {
        tuple(np.sort(clients.site[clients.ptr[i] : clients.ptr[i + 1]]).tolist()) for i in np.flatnonzero(is_exposed)
    }
    guards = []
    for sites in sorted(lifelines):
        marked = np.isin(np.arange(attack.nobody), sites)
        if attack.holding(marked, limits) is not None:
            guards.append(Rows.dense("", marked[None], 1.0, np.inf))
    # Guarded or out of the attacker's reach, such a client never loses its whole list.
    clients = shortened(clients, np.maximum(length - is_exposed, 0))
    # What is still infinite belongs to an empty list, whose guard no plan meets.
    clients = replace(clients, fallback=np.where(np.isinf(clients.fallback), 0.0, clients.fallback))
    rows = Rows.stack(problem.defence.rows.name, [problem.defence.rows, *guards])
    return Interdiction(replace(problem.defence, rows=rows), problem.attack, clients)


def _losable(problem: Interdiction, attack: Rulebook) -> Array:
    """For each client, a limit on how many sites it can lose from the front of its list."""
    clients, forced = problem.clients, problem.attack.required
    stops = (problem.defence.required | ~problem.attack.allowed)[clients.site]
    for spend, budget in zip(attack.spend.T, attack.budget - forced @ attack.spend):
        spent = (spend * ~forced)[clients.site]
        rounding = 4 * np.finfo(np.float64).eps * spent.sum() * ragged.lengths(clients.ptr).max(initial=0)
        stops |= ragged.running_total(spent, clients.ptr) > budget + rounding
    return ragged.first_marked(stops, clients.ptr) - clients.ptr[:-1]
