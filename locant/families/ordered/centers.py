"""The center on the line or in the plane, by bisection over set covers.

A value can be reached just if p points hit every client's ball of that cost, and the maximal sets of balls that share a
point give the candidates. Only a growing subset of the clients is covered: if that fails, so would the whole (Chen and
Chen, 2009).
"""

from contextlib import suppress

import numpy as np

from locant.compiler.geometry.demands import STRETCH, Balls
from locant.compiler.templates.candidates import TooManyCandidates, dominating_points
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.cover.problem import Cover
from locant.families.cover.search import solve_cover
from locant.families.ordered.costs import nearest
from locant.families.ordered.ledger import Ledger, spread
from locant.families.ordered.polish import polish
from locant.families.ordered.sites import at_most
from locant.runtime.limits import OutOfTime
from locant.runtime.thresholds import threshold

_BLUR = 1e-7
"""The relative accuracy of the candidates' lists."""
_FEW_CLIENTS = 100
_NEAR = 0.02


def bisect_center(ledger: Ledger) -> None:
    problem = ledger.problem
    active = np.full(len(problem.weight), len(problem.weight) <= threshold(_FEW_CLIENTS, 0))
    _activate(ledger, ledger.plan, active, 0.0)
    is_fresh = True
    with suppress(OutOfTime, TooManyCandidates):
        while not ledger.is_over and ledger.bound < ledger.value * (1 - 4 * _BLUR):
            # A polished plan is often the best, which one failure just below it proves.
            closing = min(ledger.cutoff * (1 + 2 * _BLUR), ledger.value * (1 - 2 * _BLUR))
            halfway = max((ledger.bound + ledger.value) / 2, ledger.value * (1 - 5 * _NEAR))
            is_near = ledger.bound > ledger.value * (1 - _NEAR)
            level = closing if is_fresh or is_near else min(halfway, closing)
            before = ledger.value, ledger.bound
            _decide(ledger, level, active)
            if (ledger.value, ledger.bound) == before:
                return
            is_fresh = not is_fresh


def _decide(ledger: Ledger, level: float, active: Array) -> None:
    """Finds a plan of this value, or proves that there is none."""
    problem = ledger.problem
    while (plan := _cover(ledger, level, np.flatnonzero(active & (problem.weight * problem.cap > level)))) is not None:
        plan = spread(problem, plan, ledger.rng, ledger.limits)
        grew = _activate(ledger, plan, active, level)
        ledger.offer(plan)
        if not grew or nearest(problem, plan)[1].max() < 1.1 * ledger.value:
            ledger.offer(polish(problem, plan, ledger.limits, 1e-7 if not grew else 1e-2))
        if not grew or ledger.value <= level:
            ledger.offer(polish(problem, ledger.plan, ledger.limits))
            return


def _activate(ledger: Ledger, plan: Array, active: Array, level: float) -> bool:
    """Adds each facility's dearest other client, if it pays more than the level."""
    owner, cost = nearest(ledger.problem, plan)
    missed = np.flatnonzero((cost > level) & ~active)
    missed = missed[np.argsort(-cost[missed])]
    active[missed[np.unique(owner[missed], return_index=True)[1]]] = True
    return bool(len(missed))


def _cover(ledger: Ledger, level: float, clients: Array) -> Array | None:
    """Places that bring these clients within the level. If there are none, the ledger gets the bound."""
    problem = ledger.problem
    if not len(clients):
        return ledger.plan
    balls = Balls(problem.norm, problem.points[:, clients], level / problem.weight[clients] / (STRETCH + _BLUR))
    candidates = dominating_points(balls, problem.region, ledger.limits.expired)
    count = len(candidates.positions)
    site = ragged.owners(candidates.ptr)[np.argsort(candidates.ball, kind="stable")]
    ptr, musts = ragged.grouped(candidates.ball, len(clients)), np.full(len(clients), np.inf)
    cover = Cover(at_most(problem.count, count), ptr, site, musts, np.zeros(count), 0.0)
    found = solve_cover(cover, ledger.limits.inner())
    if found.opened is not None:
        return candidates.positions[found.opened]
    if found.bound == np.inf:
        ledger.prove(level * (1 - _BLUR))
    return None
