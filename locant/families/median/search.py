"""The exact search: Lagrangian bounds and plans shrink the problem to a core, closed by listing, branching or a MILP.

With prices u and bound L, a plan in which client i pays d costs at least L + d - u_i. So lists can be cut as well as
sites fixed (Briant and Naddef 2004; Avella, Boccia, Salerno and Vasilyev 2012).
"""

import contextlib
import math
import random
from collections.abc import Callable

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.median.ascent import Ascent
from locant.families.median.core import Core
from locant.families.median.incumbent import MedianIncumbent
from locant.families.median.listing import close_by_listing
from locant.families.median.problem import Median
from locant.families.median.radii import close_by_milp, search_kernel
from locant.families.median.swaps import polish
from locant.families.median.tree import MedianTree, close_if_trivial
from locant.families.median.work import WorkMeter
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

FEW_FACILITIES = 20
"""Branching on sites suits few facilities. Many leave gaps in separate places, which a MILP's cuts close together."""
TRIAL_NODES = 10
_LEAST_NODES, _ENTRIES_PER_NODE = 200, 2
_STAGES = ((0.1, 8), (0.05, 12), (0.03, 20), (0.015, 40))
"""The newest step's weight in the ascent's averages, and the most rounds. Longer memories go slower and further."""
_KERNELS = ((0.1, 0.0), (0.01, 0.0), (0.01, 1.0), (0.01, 2.0))
"""How far a site's share must be from the best plan to be free, and how many of the sites that the bound is least sure
of are free too, for each open one."""
_QUICK_STAGES = 2
_FIRST_PASSES = 3
"""The first plan only sizes the ascent's steps. Better ones come more cheaply from the prices."""


def solve_median(problem: Median, limits: Limits) -> Found[Array]:
    """A plan within `limits.gap` of the optimum; or when time runs out, the best plan found and a true bound.

    `rules.rows` is ignored. With such rows this solves a relaxation: the bound holds, but the plan may break them.
    """
    return _run(problem, limits, _prove)


def median_heuristic(problem: Median, limits: Limits) -> Found[Array]:
    """A strong plan after a limited amount of work, and whatever bound came with it. Ignores `rules.rows`."""
    return _run(problem, limits, _guess)


def _run(problem: Median, limits: Limits, method: Callable[[MedianIncumbent], None]) -> Found[Array]:
    work = WorkMeter(limits, len(problem.clients.cost))
    try:
        whole = Core.of(problem, work)
    except OutOfTime:
        return Found()
    if math.isinf(whole.constant):
        return Found(bound=math.inf)
    incumbent = MedianIncumbent(whole, problem.offset, work)
    with contextlib.suppress(OutOfTime):
        if close_if_trivial(whole, incumbent):
            incumbent.prove(math.inf)
        else:
            method(incumbent)
    return incumbent.found()


def _guess(incumbent: MedianIncumbent) -> None:
    ascent = _root(incumbent, _QUICK_STAGES)
    if incumbent.plan is None and not incumbent.is_settled:
        search_kernel(ascent.core, ascent.share, incumbent, doubt=0.0)


def _prove(incumbent: MedianIncumbent) -> None:
    ascent = _root(incumbent, len(_STAGES))
    if incumbent.is_settled:
        return
    if incumbent.plan is not None:
        MedianTree(ascent, incumbent).grow(_node_limit(ascent))
    for doubt, breadth in _KERNELS:
        count = int(breadth * ascent.share.sum())
        if incumbent.plan is not None and not incumbent.is_settled and 3 * count < len(ascent.share):
            search_kernel(ascent.core, ascent.share, incumbent, doubt, np.argsort(ascent.flipped_bounds())[:count])
            ascent = _shrunk(ascent, incumbent)
    if not incumbent.is_settled:
        close_by_milp(ascent.core, ascent.price, incumbent)


def _node_limit(ascent: Ascent) -> float:
    """Ties can keep a tree alive that the simplex method's exact bound would end, and a small core is a quick MILP."""
    return max(_LEAST_NODES, len(ascent.core.cost) / _ENTRIES_PER_NODE) if _few_facilities(ascent) else TRIAL_NODES


def _few_facilities(ascent: Ascent) -> bool:
    return bool(ascent.share.sum() <= threshold(FEW_FACILITIES, 1))


def _root(incumbent: MedianIncumbent, stages: int) -> Ascent:
    ascent = _first_ascent(incumbent)
    for stage, (weight, rounds) in enumerate(_STAGES[:stages]):
        if incumbent.is_settled or (stage >= _QUICK_STAGES and _few_facilities(ascent)):
            break
        ascent.weight, ascent.stride = weight, max(ascent.stride, 0.02)
        for done in range(rounds):
            before = ascent.bound
            ascent.climb(incumbent.target, incumbent.cutoff)
            incumbent.prove(ascent.bound)
            if incumbent.is_settled or (
                done >= rounds // 4 and ascent.bound - before < 0.01 * (incumbent.target - before)
            ):
                break
        for plan in (ascent.rounded(), ascent.chosen):
            if not incumbent.is_settled:
                polish(ascent.core, plan, incumbent)
        ascent = _shrunk(ascent, incumbent)
        if not incumbent.is_settled and close_by_listing(ascent.core, ascent.price, incumbent):
            incumbent.prove(math.inf)
    return ascent


def _first_ascent(incumbent: MedianIncumbent) -> Ascent:
    core, work = incumbent.whole, incumbent.work
    width = len(core.sites)
    count = min(max(math.isqrt(width), core.fewest), core.most)
    opened = np.zeros(width, dtype=bool)
    opened[random.Random(incumbent.limits.seed).sample(range(width), count)] = True
    incumbent.offer(core.plan(opened))
    polish(core, opened, incumbent, _FIRST_PASSES)
    incumbent.find_step()
    if incumbent.plan is not None:
        opened = incumbent.plan[core.sites]
    reach = width // max(int(np.count_nonzero(opened)), 1)
    ascent = Ascent(core, np.minimum(core.cost_at(core.ptr[:-1] + (reach + 1) // 2), core.dearest()), work)
    incumbent.prove(ascent.bound)
    return ascent


def _shrunk(ascent: Ascent, incumbent: MedianIncumbent) -> Ascent:
    """The ascent on a smaller core. That still holds the best plan, which the MILPs start from."""
    if incumbent.plan is None or incumbent.is_settled:
        return ascent
    core, flipped = ascent.core, ascent.flipped_bounds()
    best = incumbent.plan[core.sites]
    fixed = (flipped >= incumbent.cutoff) & (ascent.chosen == best)
    if len(core.cost) > 5_000_000 and fixed.mean() < 0.2:
        return ascent
    incumbent.discard(float(flipped[fixed].min(initial=math.inf)))
    cap = ascent.price + 1.5 * (incumbent.value - ascent.bound)
    smaller = core.decide(fixed & best, fixed & ~best, incumbent.work, cap)
    if close_if_trivial(smaller, incumbent):
        incumbent.prove(math.inf)
        return ascent
    result = Ascent(
        smaller, ascent.price[np.searchsorted(core.clients, smaller.clients)], incumbent.work, ascent.stride
    )
    result.share = ascent.share[~fixed]
    incumbent.prove(result.bound)
    return result
