"""Interdiction with fortification as a bilinear game, after Pessoa, Poss and Roboredo (2013), section 3.2.

A client pays its first cost, plus the step to the next cost for each prefix of its list that is wholly lost. A prefix
is wholly lost when none of it is fortified (u) and none of it is spared (v), so the total is

    sum of first costs + sum over prefixes S of step_S * u_S * v_S.
"""

import math

import numpy as np

from locant.compiler.structure.costs import Preferences
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.games.interdiction.problem import Interdiction
from locant.families.games.minmax.formulation import Bilinear, BilinearSide
from locant.families.games.minmax.prefixes import PrefixLists


def cost_after(clients: Preferences, lost: Array) -> Array:
    """What each client pays when it has lost that many sites from the front of its list."""
    at = clients.ptr[:-1] + lost
    return np.where(at < clients.ptr[1:], np.append(clients.cost, 0.0)[at], clients.fallback)


def shortened(clients: Preferences, length: Array) -> Preferences:
    """Right for as long as no client loses more than `length` sites from the front of its list."""
    ptr, at = ragged.spans(clients.ptr[:-1], length)
    return Preferences(ptr, clients.site[at], clients.cost[at], cost_after(clients, length))


def interdiction_form(problem: Interdiction, attained: float = math.inf) -> Bilinear:
    """The fallbacks must be finite.

    Given a value that some plan attains, steps are capped where they alone would make a plan clearly worse. That
    changes neither the optimum nor the value of any plan as good.
    """
    clients = problem.clients
    filled = ragged.lengths(clients.ptr) > 0
    following = np.roll(clients.cost, -1).astype(np.float64)
    following[clients.ptr[1:][filled] - 1] = clients.fallback[filled]
    step = following - clients.cost
    least = float(cost_after(clients, np.zeros(len(filled), dtype=np.int64)).sum())
    if attained > least:
        step = np.minimum(step, 2 * (attained - least))
    rises = np.flatnonzero(step > 0)
    prefix = np.append(0, rises + 1)
    defence = BilinearSide(problem.defence, PrefixLists(clients.ptr, clients.site), prefix)
    attack = BilinearSide(problem.attack, PrefixLists(clients.ptr, clients.site, complemented=True), prefix)
    return Bilinear(defence, attack, np.append(least, step[rises]), least, least + float(step.sum()))
