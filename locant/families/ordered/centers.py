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
from locant.families.ordered.descent import spread
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.polish import polish
from locant.families.ordered.sites import at_most
from locant.runtime.limits import OutOfTime
from locant.runtime.thresholds import threshold

_BLUR = 1e-7
"""The relative accuracy of the candidates' lists."""
_FEW_CLIENTS = 100
_NEAR = 0.02


def bisect_center(incumbent: OrderedIncumbent) -> None:
    problem = incumbent.problem
    active = np.full(len(problem.weight), len(problem.weight) <= threshold(_FEW_CLIENTS, 0))
    _activate(incumbent, incumbent.plan, active, 0.0)
    is_fresh = True
    with suppress(OutOfTime, TooManyCandidates):
        while not incumbent.is_done and incumbent.bound < incumbent.value * (1 - 4 * _BLUR):
            # A polished plan is often the best, which one failure just below it proves.
            closing = min(incumbent.cutoff * (1 + 2 * _BLUR), incumbent.value * (1 - 2 * _BLUR))
            halfway = max((incumbent.bound + incumbent.value) / 2, incumbent.value * (1 - 5 * _NEAR))
            is_near = incumbent.bound > incumbent.value * (1 - _NEAR)
            level = closing if is_fresh or is_near else min(halfway, closing)
            before = incumbent.value, incumbent.bound
            _decide(incumbent, level, active)
            if (incumbent.value, incumbent.bound) == before:
                return
            is_fresh = not is_fresh


def _decide(incumbent: OrderedIncumbent, level: float, active: Array) -> None:
    """Finds a plan of this value, or proves that there is none."""
    problem = incumbent.problem
    while (
        plan := _cover(incumbent, level, np.flatnonzero(active & (problem.weight * problem.cap > level)))
    ) is not None:
        plan = spread(problem, plan, incumbent.rng, incumbent.limits)
        grew = _activate(incumbent, plan, active, level)
        incumbent.offer(plan)
        if not grew or nearest(problem, plan)[1].max() < 1.1 * incumbent.value:
            incumbent.offer(polish(problem, plan, incumbent.limits, 1e-7 if not grew else 1e-2))
        if not grew or incumbent.value <= level:
            incumbent.offer(polish(problem, incumbent.plan, incumbent.limits))
            return


def _activate(incumbent: OrderedIncumbent, plan: Array, active: Array, level: float) -> bool:
    """Adds each facility's dearest other client, if it pays more than the level."""
    owner, cost = nearest(incumbent.problem, plan)
    missed = np.flatnonzero((cost > level) & ~active)
    missed = missed[np.argsort(-cost[missed])]
    active[missed[np.unique(owner[missed], return_index=True)[1]]] = True
    return bool(len(missed))


def _cover(incumbent: OrderedIncumbent, level: float, clients: Array) -> Array | None:
    """Places that bring these clients within the level. If there are none, the incumbent gets the bound."""
    problem = incumbent.problem
    if not len(clients):
        return incumbent.plan
    balls = Balls(problem.norm, problem.points[:, clients], level / problem.weight[clients] / (STRETCH + _BLUR))
    candidates = dominating_points(balls, problem.region, incumbent.limits.expired)
    count = len(candidates.positions)
    site = ragged.owners(candidates.ptr)[np.argsort(candidates.ball, kind="stable")]
    ptr, musts = ragged.grouped(candidates.ball, len(clients)), np.full(len(clients), np.inf)
    cover = Cover(at_most(problem.count, count), ptr, site, musts, np.zeros(count), 0.0)
    found = solve_cover(cover, incumbent.limits.inner())
    if found.plan is not None:
        return candidates.positions[found.plan]
    if found.bound == np.inf:
        incumbent.prove(level * (1 - _BLUR))
    return None
